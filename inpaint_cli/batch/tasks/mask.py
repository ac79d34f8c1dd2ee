"""The tasks of ``inpaint mask from`` and ``inpaint mask detect``."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from inpaint_cli import files
from inpaint_cli.arrays import Mask
from inpaint_cli.batch.plan.outputs import Destination
from inpaint_cli.batch.plan.pairs import Pair
from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.tasks.job import Task
from inpaint_cli.files.display import MARK, Tones, as_seen, to_rgb
from inpaint_cli.files.picture import Picture
from inpaint_cli.masking.detecting import detect
from inpaint_cli.masking.recipe import MaskRecipe
from inpaint_cli.masking.saved_mask import write_mask
from inpaint_cli.numerics.regions import dilate
from inpaint_cli.options import Options
from inpaint_cli.restoration.sources import Sources
from inpaint_cli.runtime import Level, note

OVERLAY_SUFFIX = "_overlay"
#: Even a filthy scan seldom has dust on this share of its pixels.
MORE_THAN_DUST = 0.03


@dataclass
class Mark(Task):
    """Write a picture's mask, and on request an overlay to check it by."""

    overlay: Destination | None
    max_pixels: int

    name = "mask"

    @abstractmethod
    def mark(self, sources: Sources) -> Mask:
        """The damage on the first page."""

    def perform(self, pair: Pair, output: str, row: Row) -> None:
        sources = pair.load(self.max_pixels)
        mask, pages = self.mark(sources), sources.document.pages
        if sum(page.role == "page" for page in pages) > 1:
            note("the mask is that of the first page")
        if mask.any():
            note(f"{mask.mean():.2%} of the pixels are marked", Level.DETAIL)
        else:
            note("nothing was marked, so the mask is empty")
        write_mask(output, mask)
        if self.overlay:
            shown = as_seen(pages[0], Tones.of(pages[0], mask))
            shown[mask] = MARK
            files.write_png(self.overlay.output_for(pair, OVERLAY_SUFFIX), Picture.of(shown))


@dataclass
class Describe(Mark):
    recipe: MaskRecipe

    def mark(self, sources: Sources) -> Mask:
        return sources.damage(self.recipe)[0].holes


@dataclass
class Detect(Mark):
    options: Options
    grow: int

    cost = 0.3

    def mark(self, sources: Sources) -> Mask:
        page = sources.document.pages[0]
        # Contrast is judged in grey levels, so a picture that fills its type is not stretched.
        tones = Tones.of(page)
        if tones.low >= 0 and page.white / 2 < tones.high <= page.white:
            tones = Tones(0, page.white)
        red, green, blue = np.moveaxis(to_rgb(page, tones), -1, 0)
        brightness = ((red.astype(np.uint16) + green + blue) // 3).astype(np.uint8)
        found = detect(brightness, **self.options)
        if found.mean() > MORE_THAN_DUST:
            note(
                f"{found.mean():.0%} of it was marked, and lines of drawings and text pass for "
                "scratches; check it with --overlay, or try --no-scratches",
                Level.WARNING,
            )
        return dilate(found, self.grow)
