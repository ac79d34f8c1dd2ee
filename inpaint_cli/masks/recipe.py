"""The mask options, and what they mark on one page."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from inpaint_cli.arrays import Mask
from inpaint_cli.engine.damage import Damage, Growth, assess
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.picture import Picture
from inpaint_cli.masks.descriptions import Rectangle, Rgb, painted
from inpaint_cli.masks.drawings import Shape, stretch
from inpaint_cli.masks.mask_values import picked
from inpaint_cli.masks.polarity import Holes, polarity
from inpaint_cli.runtime import Level, note

#: A mask whose proportions differ from the picture's by more than this share is another's.
SAME_PROPORTIONS = 0.02


@contextmanager
def blaming(role: str, path: str) -> Iterator[None]:
    """Say which of a picture's companion files an error is about."""
    try:
        yield
    except InpaintError as error:
        raise InpaintError(f"{role} {path}: {error}") from None


@dataclass(frozen=True)
class MaskFile:
    """A decoded mask. One page serves all pages of a picture; several pair up with them."""

    role: str
    path: str
    pages: list[Picture]

    @cached_property
    def shapes(self) -> list[Shape]:
        with blaming(self.role, self.path):
            return [Shape.of(page) for page in self.pages]

    def page_for(self, index: int, count: int) -> int:
        if len(self.pages) not in (1, count):
            raise InpaintError(
                f"{self.role} {self.path} has {len(self.pages)} pages and the picture {count}; "
                "give it one page, or one for each"
            )
        return index % len(self.pages)


@dataclass(frozen=True)
class MaskRecipe:
    """The options that say where the damage is. All their sources add up."""

    holes: Holes = "auto"
    mask_color: Rgb | None = None
    color_tolerance: float = 0
    mask_alpha: bool = False
    mask_rect: tuple[Rectangle, ...] = ()
    nodata: float | Literal["auto"] | None = None
    grow: Growth = 0
    resize_mask: bool = False
    max_hole: int | None = None
    #: Each as it was typed: see `inpaint_cli.masks.mask_values`.
    mask_value: tuple[str, ...] = ()
    enclosed: bool = False
    max_width: int | None = None

    @property
    def needs_file(self) -> bool:
        """Whether the damage cannot be told without a mask file."""
        described = self.mask_color or self.mask_alpha or self.mask_rect
        return bool(self.mask_value) or (not described and self.nodata is None)

    def drawn(self, page: Picture, mask: MaskFile | None, index: int, count: int) -> Mask:
        """The damage that the mask file and the rectangles mark."""
        if mask is None:
            drawn = np.zeros(page.pixels.shape[:2], bool)
        elif self.mask_color or self.mask_value:
            canvas = mask.pages[mask.page_for(index, count)]
            with blaming(mask.role, mask.path):
                named = self._named(canvas)
            drawn = self._fitted(named, page, mask)
        else:
            shape = mask.shapes[mask.page_for(index, count)]
            colour: str = self.holes
            if colour == "auto":
                colour = polarity(self._fitted(shape.white, page, mask), shape.stated, page.pixels)
            drawn = self._fitted(shape.side(colour), page, mask)
        if self.mask_color and mask is None:
            drawn = painted(page, self.mask_color, self.color_tolerance)
        if self.mask_rect:
            drawn = drawn.copy()
            for rectangle in self.mask_rect:
                rectangle.draw(drawn)
        return drawn

    def excluded(self, page: Picture, file: MaskFile, index: int, count: int) -> Mask:
        return self._fitted(file.shapes[file.page_for(index, count)].side("white"), page, file)

    def assess(
        self, page: Picture, marked: Mask, excluded: Mask | None, nodata: tuple[float, ...]
    ) -> Damage:
        """Widen and sift all that is marked, as the options say."""
        return assess(
            page.pixels,
            marked,
            exclude=excluded,
            grow=self.grow,
            max_hole=self.max_hole,
            enclosed=self.enclosed,
            max_width=self.max_width,
            nodata=nodata,
        )

    def _named(self, canvas: Picture) -> Mask:
        """The pixels of a mask file that have one of the given values, or the given colour."""
        named = np.zeros(canvas.pixels.shape[:2], bool)
        if self.mask_value:
            named |= picked(canvas, self.mask_value, self.color_tolerance)
        if self.mask_color:
            named |= painted(canvas, self.mask_color, self.color_tolerance)
        return named

    def _fitted(self, marks: Mask, page: Picture, file: MaskFile) -> Mask:
        if marks.shape == page.pixels.shape[:2]:
            return marks
        sizes = (
            f"the picture is {page.size} but its {file.role} {file.path} is "
            f"{marks.shape[1]}×{marks.shape[0]}"
        )
        if not self.resize_mask:
            raise InpaintError(f"{sizes}; use one of the same size, or add --resize-mask")
        if not _same_proportions(marks.shape, page.pixels.shape[:2]):
            note(
                f"{sizes}, so it was stretched out of shape; "
                "check that it is this picture's, and turned and cropped alike",
                Level.WARNING,
            )
        return stretch(marks, page.pixels.shape)


def _same_proportions(one: tuple[int, ...], other: tuple[int, ...]) -> bool:
    """Rounding may cost the smaller of two sizes a pixel on either side."""
    ratio = one[0] * other[1] / (one[1] * other[0])
    return max(ratio, 1 / ratio) <= 1 + SAME_PROPORTIONS + 1 / min(*one, *other)
