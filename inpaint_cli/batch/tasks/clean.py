"""The task of ``inpaint clean``."""

import json
import os
import time
from dataclasses import dataclass, replace
from functools import partial

from inpaint_cli import files
from inpaint_cli.arrays import Mask
from inpaint_cli.batch.plan.outputs import Destination
from inpaint_cli.batch.plan.pairs import Pair
from inpaint_cli.batch.results.fingerprints import file_digest, fingerprint
from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.tasks.job import Task
from inpaint_cli.batch.tasks.restore import record, settings_of
from inpaint_cli.engine.damage import Damage
from inpaint_cli.engine.restore import restore
from inpaint_cli.files.picture import Picture, pages_proper
from inpaint_cli.masks.recipe import MaskFile, blaming
from inpaint_cli.masks.saved_mask import fit_one_png, write_masks
from inpaint_cli.methods import METHODS
from inpaint_cli.options import Options
from inpaint_cli.restoration.file import Handling, restore_file
from inpaint_cli.restoration.scans import NOTHING_FOUND, Inspection, damage_under
from inpaint_cli.restoration.sources import Sources
from inpaint_cli.runtime import note, stage

MASK_SUFFIX = "_mask"


def marks_of(pair: Pair, sources: Sources, inspection: Inspection, max_pixels: int) -> list[Mask]:
    infrared = None
    if pair.infrared:
        with blaming("infrared picture", pair.infrared):
            pages = files.read(pair.infrared, max_pixels).pages
        infrared = MaskFile("infrared picture", pair.infrared, pages_proper(pages))
    return inspection.marks(sources.document.pages, infrared, sources.exclude)


@dataclass
class Clean(Task):
    inspection: Inspection
    #: Those of ``auto``, already settled.
    options: Options
    grain: float
    handling: Handling
    #: The folder for ``--save-masks``, by its absolute path.
    masks: Destination | None

    name = "clean"
    cost = 0.6

    def __post_init__(self) -> None:
        inspection = self.inspection
        own = {**inspection.options, **self.options, "grain": self.grain}
        own |= {"grow": inspection.recipe.grow, "infrared": inspection.use_infrared}
        self.params = json.dumps(own)
        self.settings = settings_of(self.name, own, self.handling)

    def digests(self, pair: Pair) -> tuple[bytes, ...]:
        return (*super().digests(pair), file_digest(pair.infrared))

    def side_outputs(self, pair: Pair) -> list[str]:
        paths = self._mask_paths(pair)
        return [next(filter(os.path.exists, paths), paths[0])] if paths else []

    def _mask_paths(self, pair: Pair) -> list[str]:
        """A PNG as a rule, and a TIFF for pages of different sizes."""
        if not self.masks:
            return []
        places = (replace(self.masks, extension=extension) for extension in ("png", "tif"))
        return [place.output_for(pair, MASK_SUFFIX) for place in places]

    def perform(self, pair: Pair, output: str, row: Row) -> None:
        self.clean_pair(pair, output, row)

    def clean_pair(
        self, pair: Pair, output: str, row: Row
    ) -> list[tuple[Picture, Damage, Picture]]:
        """Do the job. Returns each page before, its damage, and the page after."""
        sources, started = pair.load(self.handling.max_pixels), time.perf_counter()
        pages = sources.document.pages
        with stage(0.6):
            marks = marks_of(pair, sources, self.inspection, self.handling.max_pixels)
        damages = damage_under(pages, marks, sources.exclude)
        searching = time.perf_counter() - started
        if not any(damage.holes.any() for damage in damages):
            note(NOTHING_FOUND)

        fill = partial(restore, method=METHODS["auto"], options=self.options, grain=self.grain)
        outcome = restore_file(sources, damages, fill, output, self.handling)
        if paths := self._mask_paths(pair):
            write_masks(paths[not fit_one_png(marks)], marks)
        record(row, pair, outcome)
        row.seconds = round(searching + (row.seconds or 0), 6)
        row.fingerprint = fingerprint(self.settings, (*sources.digests, file_digest(pair.infrared)))
        return list(zip(pages, damages, outcome.pages, strict=True))
