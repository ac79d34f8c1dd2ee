"""The mask options, and what they mark on one page."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from inpaint_cli.arrays import Mask
from inpaint_cli.engine.damage import Damage, Growth, assess
from inpaint_cli.errors import InpaintError, OptionError
from inpaint_cli.files.picture import Picture
from inpaint_cli.masks.colours import Rgb, painted, parse_colour
from inpaint_cli.masks.drawings import stretch
from inpaint_cli.masks.mask_file import MaskFile, blaming
from inpaint_cli.masks.mask_values import checked, picked
from inpaint_cli.masks.polarity import Holes
from inpaint_cli.masks.shapes import Circle, Line, Polygon, Rectangle
from inpaint_cli.options import About, options_of
from inpaint_cli.runtime import Level, note

#: A mask whose proportions differ from the picture's by more than this share is another's.
SAME_PROPORTIONS = 0.02


def _colour_names(_: str) -> list[str]:
    from PIL import ImageColor

    return list(ImageColor.colormap)


@dataclass(frozen=True)
class MaskOptions:
    """The options that say where the damage is. All their sources add up.

    Each field is an option of every command that takes a mask, and a keyword in Python.
    """

    holes: Annotated[Holes, About("Which colour of the mask is the damage.")] = "auto"
    mask_value: Annotated[
        tuple[str, ...],
        About(
            "Only these classes of the mask are the damage: numbers (2,5-7), bit flags (bit3) "
            "or colours (#fa3253). Repeatable.",
            metavar="VALUES",
            parse=checked,
            suggest=_colour_names,
        ),
    ] = ()
    mask_color: Annotated[
        Rgb | None,
        About(
            "The damage has this colour (a name, #rrggbb or r,g,b), in the mask file if there "
            "is one, else in the picture.",
            metavar="COLOR",
            parse=parse_colour,
            suggest=_colour_names,
        ),
    ] = None
    color_tolerance: Annotated[
        float,
        About(
            "Largest difference from that colour in any channel, up to 255.", 0, 255, metavar="N"
        ),
    ] = 0
    mask_alpha: Annotated[
        bool, About("The damage is whatever is not opaque. It comes out opaque.")
    ] = False
    keep_alpha: Annotated[
        bool, About("Spread colour under the clear pixels, and leave alpha as it is.")
    ] = False
    mask_rect: Annotated[
        tuple[Rectangle, ...],
        About(
            "A damaged rectangle, in pixels or percentages. Negative X or Y counts from the "
            "right or the bottom. Repeatable.",
            metavar="X,Y,W,H",
            parse=Rectangle.parse,
        ),
    ] = ()
    mask_line: Annotated[
        tuple[Line, ...],
        About(
            "A damaged line through two or more points, and its width. Repeatable.",
            metavar="X,Y,X,Y,...,WIDTH",
            parse=Line.parse,
        ),
    ] = ()
    mask_polygon: Annotated[
        tuple[Polygon, ...],
        About(
            "A damaged polygon, by its corners. Repeatable.",
            metavar="X,Y,X,Y,X,Y,...",
            parse=Polygon.parse,
        ),
    ] = ()
    mask_circle: Annotated[
        tuple[Circle, ...],
        About("A damaged disc. Repeatable.", metavar="X,Y,RADIUS", parse=Circle.parse),
    ] = ()
    nodata: Annotated[
        float | Literal["auto"] | None,
        About(
            "The damage has this value in all bands; auto reads the GeoTIFF tag. NaN and "
            "infinity are always damage.",
            metavar="VALUE|auto",
        ),
    ] = None
    within: Annotated[
        tuple[Rectangle, ...],
        About(
            "Change nothing outside this rectangle, whatever is marked. Repeatable.",
            metavar="X,Y,W,H",
            parse=Rectangle.parse,
        ),
    ] = ()
    grow: Annotated[
        Growth,
        About(
            "Widen the damage by N pixels, or each region over its own outline, halo or ringing.",
            0,
            metavar="N|auto",
        ),
    ] = 0
    resize_mask: Annotated[bool, About("Stretch a mask of another size to fit.")] = False
    max_hole: Annotated[
        int | None,
        About("Leave connected damage of more pixels than this as it is.", 1, metavar="AREA"),
    ] = None
    enclosed: Annotated[bool, About("Leave connected damage that reaches the border as it is.")] = (
        False
    )
    max_width: Annotated[
        int | None,
        About("Fill only gaps up to N pixels wide, even where they join a wider void.", 1),
    ] = None

    def __post_init__(self) -> None:
        if self.color_tolerance and not (self.mask_color or self.mask_value):
            raise OptionError("color_tolerance", "needs a colour to match; add --mask-color")
        if self.mask_value and self.holes == "black":
            raise OptionError(
                "mask_value", "and --holes black both say what the damage is; drop one"
            )

    @property
    def needs_file(self) -> bool:
        """Whether the damage cannot be told without a mask file."""
        described = self.mask_color or self.mask_alpha or self.keep_alpha or self._shapes
        return bool(self.mask_value) or (not described and self.nodata is None)

    def reads_pixels(self, mask: MaskFile | None) -> bool:
        """Whether the damage depends on what the picture shows."""
        by_alpha, by_colour = self.mask_alpha or self.keep_alpha, self.mask_color and mask is None
        return bool(by_alpha or by_colour) or self.nodata is not None or self.grow == "auto"

    @property
    def _shapes(self) -> tuple[Rectangle | Line | Polygon | Circle, ...]:
        return (*self.mask_rect, *self.mask_line, *self.mask_polygon, *self.mask_circle)

    def drawn(self, page: Picture, mask: MaskFile | None, index: int, count: int) -> Mask:
        """The damage that the mask file and the shapes mark."""
        if mask is None:
            drawn = np.zeros(page.pixels.shape[:2], bool)
        elif self.mask_color or self.mask_value:
            canvas = mask.pages[mask.page_for(index, count)]
            with blaming(mask.role, mask.path):
                named = self._named(canvas)
            drawn = self._fitted(named, page, mask)
        else:
            drawing = mask.drawings[mask.page_for(index, count)]
            colour: str = self.holes
            if colour == "auto":
                colour = mask.polarity(drawing, self._fitted(drawing.white, page, mask), page)
            drawn = self._fitted(drawing.side(colour), page, mask)
        if self.mask_color and mask is None:
            drawn = painted(page, self.mask_color, self.color_tolerance)
        for shape in self._shapes:
            drawn = drawn | shape.mask(drawn.shape)
        return drawn

    def excluded(self, page: Picture, file: MaskFile, index: int, count: int) -> Mask:
        return self._fitted(file.drawings[file.page_for(index, count)].side("white"), page, file)

    def assess(
        self, page: Picture, marked: Mask, excluded: Mask | None, nodata: tuple[float, ...]
    ) -> Damage:
        """Widen and sift all that is marked, as the options say."""
        boxes = [box.mask(marked.shape, "--within") for box in self.within]
        return assess(
            page.pixels,
            marked,
            exclude=excluded,
            grow=self.grow,
            max_hole=self.max_hole,
            enclosed=self.enclosed,
            max_width=self.max_width,
            nodata=nodata,
            within=np.logical_or.reduce(boxes) if boxes else None,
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


MASK_OPTIONS = options_of(MaskOptions)


def _same_proportions(one: tuple[int, ...], other: tuple[int, ...]) -> bool:
    """Rounding may cost the smaller of two sizes a pixel on either side."""
    ratio = one[0] * other[1] / (one[1] * other[0])
    return max(ratio, 1 / ratio) <= 1 + SAME_PROPORTIONS + 1 / min(*one, *other)
