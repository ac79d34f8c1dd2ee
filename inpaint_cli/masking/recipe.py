"""The mask options, and what they mark on one page."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from inpaint_cli.arrays import Mask
from inpaint_cli.engine.damage import Damage, assess
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.picture import Picture
from inpaint_cli.masking.descriptions import Rectangle, Rgb, painted
from inpaint_cli.masking.drawings import Holes, Shape, damage_in, stretch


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
    grow: int = 0
    resize_mask: bool = False
    max_hole: int | None = None

    @property
    def needs_file(self) -> bool:
        """Whether nothing but a mask file could say where the damage is."""
        described = self.mask_color or self.mask_alpha or self.mask_rect
        return not described and self.nodata is None

    def drawn(self, page: Picture, mask: MaskFile | None, index: int, count: int) -> Mask:
        """The damage that the mask file and the rectangles mark."""
        if mask is None:
            drawn = np.zeros(page.pixels.shape[:2], bool)
        elif self.mask_color:
            canvas = mask.pages[mask.page_for(index, count)]
            drawn = self._fitted(painted(canvas, self.mask_color, self.color_tolerance), page, mask)
        else:
            shape = mask.shapes[mask.page_for(index, count)]
            white = self._fitted(shape.white, page, mask)
            drawn = damage_in(white, shape.stated, self.holes, page.pixels)
        if self.mask_color and mask is None:
            drawn = painted(page, self.mask_color, self.color_tolerance)
        if self.mask_rect:
            drawn = drawn.copy()
            for rectangle in self.mask_rect:
                rectangle.draw(drawn)
        return drawn

    def excluded(self, page: Picture, file: MaskFile, index: int, count: int) -> Mask:
        return self._fitted(file.shapes[file.page_for(index, count)].white, page, file)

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
            nodata=nodata,
        )

    def _fitted(self, marks: Mask, page: Picture, file: MaskFile) -> Mask:
        if marks.shape == page.pixels.shape[:2]:
            return marks
        if self.resize_mask:
            return stretch(marks, page.pixels.shape)
        raise InpaintError(
            f"the picture is {page.size} but its {file.role} {file.path} is "
            f"{marks.shape[1]}×{marks.shape[0]}; use one of the same size, or add --resize-mask"
        )
