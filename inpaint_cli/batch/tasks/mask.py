"""The tasks of ``inpaint mask from`` and ``inpaint mask detect``."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from inpaint_cli import files
from inpaint_cli.arrays import Mask
from inpaint_cli.batch.plan.outputs import Destination
from inpaint_cli.batch.plan.pairs import Pair
from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.tasks.clean import marks_of
from inpaint_cli.batch.tasks.job import Task
from inpaint_cli.files.display import MARK, Tones, as_seen
from inpaint_cli.files.picture import Picture
from inpaint_cli.masks.recipe import MaskRecipe
from inpaint_cli.masks.saved_mask import fit_one_png, write_masks
from inpaint_cli.restoration.scans import Inspection
from inpaint_cli.restoration.sources import Sources
from inpaint_cli.runtime import Level, note

OVERLAY_SUFFIX = "_overlay"


@dataclass
class Mark(Task):
    """Write a picture's mask, and on request an overlay to check it by."""

    overlay: Destination | None
    max_pixels: int

    name = "mask"

    @abstractmethod
    def mark(self, pair: Pair, sources: Sources) -> list[Mask]:
        """The damage of the first page, or of each."""

    def perform(self, pair: Pair, output: str, row: Row) -> None:
        sources = pair.load(self.max_pixels)
        masks, pages = self.mark(pair, sources), sources.document.pages
        masks = masks if fit_one_png(masks) else masks[:1]
        if sum(page.role == "page" for page in pages) > len(masks):
            note("the mask is that of the first page")
        mask = masks[0]
        if any(map(np.any, masks)):
            note(f"{mask.mean():.2%} of the pixels are marked", Level.DETAIL)
        else:
            note("nothing was marked, so the mask is empty")
        write_masks(output, masks)
        if self.overlay:
            shown = as_seen(pages[0], Tones.of(pages[0], mask))
            shown[mask] = MARK
            files.write_png(self.overlay.output_for(pair, OVERLAY_SUFFIX), Picture.of(shown))


@dataclass
class Describe(Mark):
    recipe: MaskRecipe

    def mark(self, pair: Pair, sources: Sources) -> list[Mask]:
        return [sources.damage(self.recipe)[0].holes]


@dataclass
class Detect(Mark):
    inspection: Inspection

    cost = 0.4

    def mark(self, pair: Pair, sources: Sources) -> list[Mask]:
        return marks_of(pair, sources, self.inspection, self.max_pixels)
