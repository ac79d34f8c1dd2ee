"""The task of every method's subcommand, and of ``compare``: take a pair down the pipeline."""

import json
import os
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from inpaint_cli.arrays import Mask
from inpaint_cli.batch.plan.pairs import Pair
from inpaint_cli.batch.results.fingerprints import counted, file_digest, settings_of
from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.tasks.job import Task, marks_share_of
from inpaint_cli.engine.damage import Damage
from inpaint_cli.files.picture import Picture
from inpaint_cli.masks.regions import Regions
from inpaint_cli.masks.saved_mask import read_masks
from inpaint_cli.methods import METHODS
from inpaint_cli.pipeline import process
from inpaint_cli.pipeline.find import Finder, Found, MaskFinder
from inpaint_cli.pipeline.load import FileOptions, Paths, Source, load
from inpaint_cli.pipeline.repair import Repaired, Repairer
from inpaint_cli.pipeline.scores import Figures


class PipelineTask(Task):
    """Any task whose output is its picture, repaired."""

    finder: Finder
    repairer: Repairer
    files: FileOptions
    #: The pair's files, if they have been loaded already.
    loaded: Source | None = None

    def perform(self, pair: Pair, output: str, row: Row) -> None:
        self.process(pair, self.loaded or pair.load(self.files), output, row)

    def process(self, pair: Pair, source: Source, output: str, row: Row) -> Figures:
        """The rest of the job, once its files are loaded."""
        figures = process(source, self.finder, self.repairer, output, partial(self.preview, row))
        self.record(pair, source, figures, row)
        return figures

    def preview(self, row: Row, result: Repaired) -> None:
        """A file's first pages are shown, but of a sequence those with the largest repairs."""
        if not self.previewer:
            return
        shown = row.previews
        if result.found.frame.footage and len(shown) == self.previewer.most_frames:
            least = min(shown, key=lambda preview: preview.get("share", 1))
            if least.get("share", 1) < result.found.regions.marked.mean():
                shown.remove(least)
        if len(shown) < self.previewer.most_frames:
            shown.append(self.previewer.draw(result))

    def previews(self, pair: Pair, output: str, row: Row) -> list[Any]:
        """The marks come from a saved mask, or else are found again: a JPEG does not show them."""
        if not self.previewer or pair.frames:
            return []
        most, saved = self.previewer.most_frames, self.side_outputs(pair)
        frames = list(islice(pair.load(self.files).frames(), most))
        after = [frame.picture for frame in islice(load(Paths(output), self.files).frames(), most)]
        if saved:
            marks = read_masks(saved[0])
        else:
            marks = [found.regions.marked for found in self.finder.find(frames)]
        if len(marks) == frames[0].count and not marks_share_of(marks, row):
            # Another version's detector did this picture, so only its changes can tell.
            marks = [_changed(old.picture, new) for old, new in zip(frames, after, strict=False)]
            if marks[0].mean() > (row.missing_fraction or 0) * len(marks):
                return []
        return [
            self.previewer.draw(Repaired(Found(frame, Regions(own), Damage(own, own)), picture))
            for frame, own, picture in zip(frames, marks, after, strict=False)
        ]

    def record(self, pair: Pair, source: Source, figures: Figures, row: Row) -> None:
        for column, figure in figures.items():
            setattr(row, column, figure)
        row.reference, row.fingerprint = pair.reference or "input", self.fingerprint(source.digests)


class RepairTask(PipelineTask):
    def __init__(self, finder: MaskFinder, repairer: Repairer, files: FileOptions) -> None:
        method, options = METHODS[repairer.method], {**repairer.options, **repairer.fill_options}
        self.name, self.cost, self.params = method.name, method.cost, json.dumps(options)
        # An option that names a file counts by its content, and must be found from any folder.
        paths = method.file_options(options)
        absolute = {name: os.path.abspath(path) for name, path in paths.items()}
        self.finder, self.files = finder, files
        self.repairer = replace(repairer, options={**repairer.options, **absolute})
        options |= {name: file_digest(path).hex() for name, path in paths.items()}
        own = counted(method.options, options)
        self.settings = settings_of(self.name, own, finder.options, files)


def _changed(before: Picture, after: Picture) -> Mask:
    changed = np.zeros(before.pixels.shape[:2], bool)
    for channel in range(min(before.pixels.shape[2], after.pixels.shape[2])):
        changed |= before.pixels[..., channel] != after.pixels[..., channel]
    return changed
