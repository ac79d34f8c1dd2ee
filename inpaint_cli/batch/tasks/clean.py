"""The task of ``inpaint clean``."""

import json
import os
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace

from inpaint_cli.batch.plan.outputs import Destination
from inpaint_cli.batch.plan.pairs import Pair
from inpaint_cli.batch.results.fingerprints import counted, fingerprint, settings_of
from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.tasks.repair import PipelineTask
from inpaint_cli.errors import OptionError
from inpaint_cli.files import PIPE
from inpaint_cli.files.atomic import written_first
from inpaint_cli.masks.options import MaskOptions
from inpaint_cli.masks.saved_mask import encode_masks, fit_one_png
from inpaint_cli.options import Options
from inpaint_cli.pipeline import process, repaired
from inpaint_cli.pipeline.detect import DETECT_OPTIONS, SCAN_FILL_OPTIONS, ScanFinder, scan_repairer
from inpaint_cli.pipeline.load import FileOptions, Source
from inpaint_cli.pipeline.repair import Repaired
from inpaint_cli.pipeline.save import save
from inpaint_cli.pipeline.scores import Figures

MASK_SUFFIX = "_mask"


class CleanTask(PipelineTask):
    name = "clean"
    cost = 0.6
    finder: ScanFinder

    def __init__(self, arguments: Options, files: FileOptions) -> None:
        """``arguments`` are those of the command, by their names in Python."""
        finder, repairer = ScanFinder.of(arguments), scan_repairer(arguments)
        self.finder, self.repairer, self.files = finder, repairer, files
        if (folder := arguments.get("save_masks")) in ("", PIPE):
            raise OptionError("save_masks", "needs a folder; name one")
        self.masks = Destination(os.path.abspath(folder), True, "png") if folder else None

        own = {**finder.options, **repairer.options, "grain": 0.0, **repairer.fill_options}
        own |= {"grow": finder.grow, "infrared": finder.infrared != "off"}
        own |= {} if finder.detect else {"detect": False}
        self.params = json.dumps(own)
        own = counted(DETECT_OPTIONS | SCAN_FILL_OPTIONS, own) | {"grain": own["grain"]}
        self.settings = settings_of(self.name, own, MaskOptions(), files)

    def fingerprint(self, digests: tuple[bytes, ...]) -> str:
        return fingerprint(self.settings, digests)

    def side_outputs(self, pair: Pair) -> list[str]:
        paths = self._mask_paths(pair)
        return [next(filter(os.path.exists, paths), paths[0])] if paths else []

    def process(self, pair: Pair, source: Source, output: str, row: Row) -> Figures:
        if not (paths := self._mask_paths(pair)):
            return super().process(pair, source, output, row)
        if source.is_video:
            return self._with_mask_video(pair, source, output, row)

        def with_masks() -> Iterator[Repaired]:
            marks = []
            for result in repaired(source.frames(), self.finder, self.repairer):
                self.preview(row, result)
                marks.append(result.found.regions.marked)
                yield result
            path = paths[not fit_one_png(marks)]
            unnamed.enter_context(written_first(path, encode_masks(path, marks)))

        # The mask is written before the picture, and named after it: both stand, or neither.
        with ExitStack() as unnamed:
            figures = save(source, with_masks(), output)
        self.record(pair, source, figures, row)
        return figures

    def _with_mask_video(self, pair: Pair, source: Source, output: str, row: Row) -> Figures:
        from inpaint_cli.files.video.masks import writing_masks
        from inpaint_cli.pipeline.video import VideoSource

        assert isinstance(source, VideoSource)
        with writing_masks(self._mask_paths(pair)[0], source.video.rate, source.shape) as add:

            def watch(result: Repaired) -> None:
                self.preview(row, result)
                add(result.found.regions.marked)

            figures = process(source, self.finder, self.repairer, output, watch)
        self.record(pair, source, figures, row)
        return figures

    def _mask_paths(self, pair: Pair) -> list[str]:
        """A PNG as a rule, a TIFF for pages of different sizes, and a video for a video."""
        if not self.masks:
            return []
        extensions = ("mkv",) if pair.frames else ("png", "tif")
        places = (replace(self.masks, extension=extension) for extension in extensions)
        return [place.output_for(pair, MASK_SUFFIX) for place in places]
