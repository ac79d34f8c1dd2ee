"""Find the damage of each page of a scan, which comes with no mask, and fill it."""

from dataclasses import dataclass, replace

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.detection.infrared import looks_like_infrared
from inpaint_cli.detection.search import search
from inpaint_cli.engine.damage import Damage
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.display import Tones, to_rgb
from inpaint_cli.files.picture import COLOUR_CHANNELS, Picture, page_numbers, parents
from inpaint_cli.masks.recipe import MaskFile, MaskRecipe
from inpaint_cli.masks.saved_mask import mask_pages
from inpaint_cli.options import Options
from inpaint_cli.restoration.damage import damage_of
from inpaint_cli.runtime import Level, note, stage

NOTHING_FOUND = "no damage was found, so the picture is unchanged"
#: Even a filthy scan seldom has damage on this share of its pixels.
MORE_THAN_DUST = 0.03


def infrared_band(page: Picture) -> int | None:
    """The channel after the colours, if it is a scan. Scanners often label it as alpha."""
    band = COLOUR_CHANNELS[page.colour]
    if page.colour == "multi-band" and page.pixels.shape[2] == 4:
        band = 3
    elif page.colour not in ("grey", "RGB") or page.pixels.shape[2] != band + 1:
        return None
    return band if looks_like_infrared(page.pixels[..., band], page.white) else None


def _visible(page: Picture) -> Array:
    """One or three channels."""
    if page.colour == "CMYK":
        return to_rgb(page, Tones(0, page.white))
    is_colour = page.colour in ("RGB", "multi-band") and page.pixels.shape[2] >= 3
    return page.pixels[..., : 3 if is_colour else 1]


@dataclass(frozen=True)
class Inspection:
    """How to look at a scan."""

    #: Those of `search`, already settled.
    options: Options
    #: Only its ``grow`` counts.
    recipe: MaskRecipe
    use_infrared: bool = True

    def marks(
        self, pages: list[Picture], infrared: MaskFile | None, protect: MaskFile | None
    ) -> list[Mask]:
        """A mask for each page proper."""
        numbers, found = page_numbers(pages), []
        for index, number in enumerate(numbers):
            page = pages[number]
            plane = _own_infrared(pages, number) if self.use_infrared else None
            if infrared:
                plane = _fitted(infrared, infrared.page_for(index, len(numbers)), page)
            with stage(1 / (len(numbers) - index)):
                marks = search(_visible(page), plane, **self.options)
            if page.alpha is not None and page.alpha != infrared_band(page):
                marks &= page.pixels[..., page.alpha] != 0
            marks = self.recipe.assess(page, marks, None, ()).holes
            if protect:
                marks = marks & ~self.recipe.excluded(page, protect, index, len(numbers))
            found.append(marks)
        if (share := max(np.count_nonzero(marks) / marks.size for marks in found)) > MORE_THAN_DUST:
            note(
                f"{share:.0%} of it was marked, which may be more than damage; "
                "look at the marks, and try a lower --sensitivity or --no-scratches",
                Level.WARNING,
            )
        return found


def damage_under(pages: list[Picture], marks: list[Mask], protect: MaskFile | None) -> list[Damage]:
    """The damage of all that a file holds, as if ``marks`` had been given as a mask."""
    damages = list(damage_of(pages, MaskRecipe(), MaskFile("mask", "", mask_pages(marks)), None))
    for number, own in zip(page_numbers(pages), marks, strict=True):
        band, damage = infrared_band(pages[number]), damages[number]
        # Even a NaN stays where it is protected.
        holes = damage.holes & own if protect else damage.holes
        damages[number] = replace(damage, holes=holes, spared=() if band is None else (band,))
    return damages


def _own_infrared(pages: list[Picture], number: int) -> Array | None:
    page = pages[number]
    if (band := infrared_band(page)) is not None:
        return page.pixels[..., band]
    for other, parent in zip(pages, parents(pages), strict=True):
        if other.role == "infrared" and parent == number and other.size == page.size:
            return other.pixels[..., 0]
    return None


def _fitted(infrared: MaskFile, index: int, page: Picture) -> Array:
    own = infrared.pages[index]
    if own.size != page.size:
        raise InpaintError(
            f"the scan is {page.size} but its infrared picture {infrared.path} is {own.size}; "
            "give one of the same size, or add --infrared off"
        )
    band = infrared_band(own)
    return own.pixels[..., band or 0]
