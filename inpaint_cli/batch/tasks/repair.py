"""The task of every method's subcommand, and of ``compare``: take a pair down the pipeline."""

import json
import os
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, Protocol

from inpaint_cli.batch.plan.pairs import Pair
from inpaint_cli.batch.results.fingerprints import counted, file_digest, settings_of
from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.tasks.job import Task
from inpaint_cli.methods import METHODS
from inpaint_cli.pipeline import process, repaired
from inpaint_cli.pipeline.find import Finder, MaskFinder
from inpaint_cli.pipeline.load import FileOptions, Source
from inpaint_cli.pipeline.repair import Repaired, Repairer
from inpaint_cli.pipeline.scores import Figures


class Previewer(Protocol):
    """Draws what a report shows. It runs in the workers, which have the pixels."""

    @property
    def most_frames(self) -> int:
        """Only so many of a file's frames are shown."""

    def draw(self, result: Repaired) -> object:
        """In values that JSON can hold."""


class PipelineTask(Task):
    """Any task whose output is its picture, repaired."""

    finder: Finder
    repairer: Repairer
    files: FileOptions
    previewer: Previewer | None = None

    def perform(self, pair: Pair, output: str, row: Row) -> None:
        self.process(pair, pair.load(self.files), output, row)

    def process(self, pair: Pair, source: Source, output: str, row: Row) -> Figures:
        """The rest of the job, once its files are loaded."""
        figures = process(source, self.finder, self.repairer, output, partial(self.preview, row))
        self.record(pair, source, figures, row)
        return figures

    def preview(self, row: Row, result: Repaired) -> None:
        if self.previewer and len(row.previews) < self.previewer.most_frames:
            row.previews.append(self.previewer.draw(result))

    def previews(self, pair: Pair) -> list[Any]:
        if not self.previewer:
            return []
        results = repaired(pair.load(self.files).frames(), self.finder, self.repairer)
        return list(map(self.previewer.draw, islice(results, self.previewer.most_frames)))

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
