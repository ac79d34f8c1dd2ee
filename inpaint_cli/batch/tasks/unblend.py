"""The task of ``inpaint unblend``."""

import json
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from inpaint_cli.batch.plan.outputs import check_outputs
from inpaint_cli.batch.plan.pairs import Pair
from inpaint_cli.batch.results.fingerprints import settings_of
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.batch.tasks.repair import PipelineTask
from inpaint_cli.errors import InpaintError, UsageError
from inpaint_cli.files import PIPE
from inpaint_cli.options import Options
from inpaint_cli.pipeline.find import MaskFinder
from inpaint_cli.pipeline.layer_source import LayerSource, sampled
from inpaint_cli.pipeline.load import FileOptions, Frame, Source
from inpaint_cli.pipeline.repair import Repairer
from inpaint_cli.pipeline.unblend import LayerFinder
from inpaint_cli.runtime import Level, note

NOT_THERE = "the layer does not show in it"


class UnblendTask(PipelineTask):
    """It can be planned and checked at once, and run once `prepare` has given it its layer."""

    name = "unblend"
    cost = 0.02

    def __init__(self, arguments: Options, files: FileOptions) -> None:
        self.masks, self.files = MaskFinder.of(arguments), files
        self.repairer = Repairer.of("auto", {})

    def prepare(self, source: LayerSource, pairs: Sequence[Pair], save: bool = True) -> None:
        if not source.kind and pairs[0].image == PIPE:
            raise UsageError("no layer can be learned from standard input; give files, or --layer")
        self.learn(source, partial(sampled, pairs, self._load), save)

    def learn(
        self, source: LayerSource, sample: Callable[[], Iterable[Frame]], save: bool = True
    ) -> None:
        (layer, reason), is_deep = source.obtain(sample, self.masks, self.files.max_pixels)
        if not layer:
            note(reason, Level.WARNING)
        elif source.kind in ("", "blank"):
            note(f"Found {layer.describe()}.")
        if save:
            source.save(layer, is_deep)
        # A warning has given the cure once, and each picture's note gives the cause.
        why = (reason or NOT_THERE) if layer else reason.split(";")[0]
        self.finder = LayerFinder(layer, self.masks, f"it is unchanged, as {why}")
        self.params = json.dumps({"source": source.kind or "learned", "layer": layer.digest})
        own = {"layer": layer.digest}
        self.settings = settings_of(self.name, own, self.masks.options, self.files)

    def _load(self, pair: Pair) -> Source:
        return replace(pair, reference="").load(self.files)


def without_layers(pairs: Sequence[Pair], source: LayerSource) -> list[Pair]:
    """A layer or a blank shot may lie among the pictures, and is none of them."""
    own = {os.path.realpath(path) for path in source.inputs}
    kept = [pair for pair in pairs if not own or os.path.realpath(pair.image) not in own]
    if source.save_as and os.path.exists(path := os.path.realpath(source.save_as)):
        others = [pair for pair in kept if os.path.realpath(pair.image) != path]
        kept = others if len(others) < len(kept) and source.replaces_a_layer() else kept
    if not kept:
        raise InpaintError("there is no picture besides the layer; name the pictures to restore")
    return kept


def check_layer_files(
    jobs: Sequence[Job], source: LayerSource, others: Sequence[tuple[str, str]]
) -> None:
    """No output may replace the file that gives the layer."""
    if source.inputs:
        check_outputs([*((job.output, job.pair.image) for job in jobs), *others], source.inputs)
