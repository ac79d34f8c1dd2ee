"""The task of ``inpaint mask from`` and ``inpaint mask detect``: load, find, and save the marks."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from inpaint_cli import files
from inpaint_cli.batch.plan.outputs import Destination
from inpaint_cli.batch.plan.pairs import Pair
from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.tasks.job import Task
from inpaint_cli.files.display import MARK, Tones, as_seen
from inpaint_cli.files.picture import Picture
from inpaint_cli.masks.saved_mask import fit_one_png, write_masks
from inpaint_cli.pipeline import stages_for
from inpaint_cli.pipeline.find import Finder, MaskFinder
from inpaint_cli.pipeline.load import FileOptions
from inpaint_cli.pipeline.repair import Repairer
from inpaint_cli.runtime import Level, note

OVERLAY_SUFFIX = "_overlay"


@dataclass
class MaskTask(Task):
    """Write a picture's mask, and on request an overlay to check it by."""

    finder: Finder
    files: FileOptions
    overlay: Destination | None

    name = "mask"
    makes_mask = True

    def __post_init__(self) -> None:
        self._is_described = isinstance(self.finder, MaskFinder)
        self.cost = 0 if self._is_described else 0.4

    def perform(self, pair: Pair, output: str, row: Row) -> None:
        source = pair.load(self.files)
        frames, finder, _ = stages_for(source.frames(), self.finder, Repairer.of("auto", {}))
        if source.is_video:
            note("the mask is that of the first frame; clean --save-masks writes those of all")
        found = list(islice(finder.find(frames), 1 if source.is_video else None))
        masks = [one.regions.marked for one in found]
        if len(masks) > 1 and (self._is_described or not fit_one_png(masks)):
            note("the mask is that of the first page")
            del masks[1:]
        page, mask = found[0].frame.picture, masks[0]
        if any(map(np.any, masks)):
            note(f"{mask.mean():.2%} of the pixels are marked", Level.DETAIL)
        else:
            note("nothing was marked, so the mask is empty")
        write_masks(output, masks)
        if self.overlay:
            shown = as_seen(page, Tones.of(page, mask))
            shown[mask] = MARK
            files.write_png(self.overlay.output_for(pair, OVERLAY_SUFFIX), Picture.of(shown))
