"""Combine the mask options into the damage of each page of a picture."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from inpaint_cli.arrays import Mask
from inpaint_cli.engine.damage import Damage, assess, equal_to, not_finite
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.picture import Picture
from inpaint_cli.masking.deriving import Rectangle, Rgb, painted
from inpaint_cli.masking.reading import Holes, Shape, damage_in, stretch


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

    def damage(
        self, pages: list[Picture], mask: MaskFile | None, exclude: MaskFile | None
    ) -> Iterator[Damage]:
        """The damage of each page in turn."""
        main = [page for page in pages if page.role == "page"] or pages[:1]
        index, drawn, excluded = 0, None, None
        for page in pages:
            shape = page.pixels.shape[:2]
            if index < len(main) and page is main[index]:
                drawn = self._drawn(page, mask, index, len(main))
                if exclude:
                    white = exclude.shapes[exclude.page_for(index, len(main))].white
                    excluded = self._fitted(white, page, exclude)
                index += 1
                yield self._assess(page, drawn, excluded)
            elif page.role == "overview" and drawn is not None:
                barred = None if excluded is None else stretch(excluded, shape)
                yield self._assess(page, stretch(drawn, shape), barred)
            else:
                nothing = np.zeros(shape, bool)
                yield Damage(nothing, nothing)

    def _drawn(self, page: Picture, mask: MaskFile | None, index: int, count: int) -> Mask:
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

    def _fitted(self, marks: Mask, page: Picture, file: MaskFile) -> Mask:
        if marks.shape == page.pixels.shape[:2]:
            return marks
        if self.resize_mask:
            return stretch(marks, page.pixels.shape)
        raise InpaintError(
            f"the picture is {page.size} but its {file.role} {file.path} is "
            f"{marks.shape[1]}×{marks.shape[0]}; use one of the same size, or add --resize-mask"
        )

    def _assess(self, page: Picture, marked: Mask, excluded: Mask | None) -> Damage:
        """Add what the page's own samples mark, and apply --grow and --max-hole."""
        if self.mask_alpha:
            if page.alpha is None:
                raise InpaintError("it has no alpha channel for --mask-alpha; give a mask instead")
            marked = marked | (page.pixels[..., page.alpha] < page.white)
        value = page.nodata if self.nodata in ("auto", None) else float(self.nodata)
        if self.nodata == "auto" and value is None and not_finite(page.pixels) is None:
            raise InpaintError("it has no nodata tag for --nodata auto; give the value itself")

        voids = [v for v in dict.fromkeys((value, page.nodata)) if v is not None]
        for void in voids:
            holding = equal_to(page.samples(), void)
            if self.nodata is not None and void is value:
                marked = marked | holding
            excluded = holding if excluded is None else excluded | holding
        return assess(
            page.pixels,
            marked,
            exclude=excluded,
            grow=self.grow,
            max_hole=self.max_hole,
            nodata=() if page.coding else tuple(voids),
        )
