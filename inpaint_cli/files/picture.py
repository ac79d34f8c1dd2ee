"""One page of a picture file: its pixels as they display, and all that must be written back."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.files.coding import Coding
from inpaint_cli.files.nodata import BandValues
from inpaint_cli.numerics.nodata import holding

Colour = Literal["grey", "RGB", "CMYK", "Lab", "multi-band"]
COLOUR_CHANNELS: dict[Colour, int] = {"grey": 1, "RGB": 3, "CMYK": 4, "Lab": 3, "multi-band": 1}

#: What a picture is to its file, and so what becomes of it when the pages are restored:
#:
#: - a page, or a frame of an animation, is filled;
#: - an overview is a small copy of a page, and is made anew from it;
#: - a mask says which pixels of a page or an overview have a value, and is cleared where filled;
#: - a gain map, or a companion such as a depth map, is filled under its page's damage, stretched;
#: - a scanner's infrared picture stays as it is, and so does any other, such as a slide's label.
Role = Literal["page", "overview", "mask", "gain map", "companion", "infrared", "other"]

#: For each EXIF orientation: whether to transpose, then the steps along rows and columns.
_ORIENTATIONS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}
_UPRIGHT = (False, 1, 1)


@dataclass(frozen=True)
class Metadata:
    """What can travel from one format to another."""

    icc: bytes | None = None
    #: A TIFF structure, without JPEG's ``Exif`` prefix.
    exif: bytes | None = None
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
    text: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Timing:
    """How a page of an animation plays."""

    milliseconds: float
    #: How often the whole animation plays, or 0 for ever.
    plays: int


@dataclass(frozen=True)
class Picture:
    #: H×W×C, upright, with palettes looked up and odd depths stretched to their type's range.
    pixels: Array
    colour: Colour
    #: The channel that holds opacity, if one does, and whether the colours are multiplied by it.
    alpha: int | None = None
    premultiplied: bool = False
    #: Whether the file says that this is a raw Bayer frame, with one colour in each pixel.
    mosaic: bool = False
    #: False if a lack of NaNs means that there is no damage, and not that a mask was forgotten.
    needs_mask: bool = True
    #: How the file stores the pixels, if not as they are.
    coding: Coding | None = None
    orientation: int = 1
    nodata: float | None = None
    #: In place of `nodata`, where the bands differ in it.
    band_nodata: BandValues | None = None
    role: Role = "page"
    #: The index of the picture that this one goes with, if that is not the last page before it.
    parent: int | None = None
    frame: Timing | None = None
    metadata: Metadata = field(default_factory=Metadata)
    #: What the format's own module needs to write the page back as it was.
    native: Any = None
    #: Names of what only the picture's own format can hold, and of what is lost in any case.
    native_only: tuple[str, ...] = ()
    lost: tuple[str, ...] = ()
    #: The pixels that were filled, upright, or None while the picture is as it was decoded.
    changed: Mask | None = None

    @classmethod
    def of(cls, array: Array, **fields: Any) -> "Picture":
        """A grey or RGB picture, with alpha if it has two or four channels."""
        pixels = np.atleast_3d(array)
        channels = pixels.shape[2]
        alpha = channels - 1 if channels in (2, 4) else None
        return cls(pixels, "grey" if channels < 3 else "RGB", alpha, **fields)

    @classmethod
    def decoded(cls, samples: Array, coding: Coding | None, **fields: Any) -> "Picture":
        """Like `of`, from samples as the file stores them."""
        samples = np.atleast_3d(samples)
        return cls.of(coding.decode(samples) if coding else samples, coding=coding, **fields)

    @property
    def size(self) -> str:
        return f"{self.pixels.shape[1]}×{self.pixels.shape[0]}"

    @property
    def white(self) -> float:
        """The value of full intensity and of full opacity."""
        return np.iinfo(self.pixels.dtype).max if self.pixels.dtype.kind in "iu" else 1

    @property
    def colours(self) -> Array:
        """The pixels without their alpha channel."""
        return self.pixels if self.alpha is None else np.delete(self.pixels, self.alpha, axis=2)

    @property
    def has_nodata(self) -> bool:
        return self.nodata is not None or self.band_nodata is not None

    def voids_in(self, samples: Array) -> Mask:
        """Which of these samples, with the bands in the last axis, stand for no data here."""
        if self.band_nodata and len(self.band_nodata.values) == samples.shape[-1]:
            return self.band_nodata.held_by(samples)
        return holding(samples, self.nodata)

    def with_nodata_of(self, page: "Picture") -> "Picture":
        """An overview need not repeat its page's values."""
        own = self if self.has_nodata else page
        return replace(self, nodata=own.nodata, band_nodata=own.band_nodata)

    def upright(self) -> "Picture":
        """Turn a freshly decoded picture the way it displays."""
        transpose, down, right = _ORIENTATIONS.get(self.orientation, _UPRIGHT)
        pixels = self.pixels.swapaxes(0, 1) if transpose else self.pixels
        return replace(self, pixels=np.ascontiguousarray(pixels[::down, ::right]))

    def samples(self) -> Array:
        """The numbers that the file stores for each displayed pixel."""
        if self.coding is None:
            return self.pixels
        return replace(self, pixels=self.stored()).upright().pixels

    def stored(self) -> Array:
        """The samples in the file's own row order."""
        pixels = np.ascontiguousarray(self.turned_back(self.pixels))
        return pixels if self.coding is None else self.coding.encode(pixels)

    def turned_back(self, array: Array) -> Array:
        """A view of an upright array, such as `changed`, in the file's own row order."""
        transpose, down, right = _ORIENTATIONS.get(self.orientation, _UPRIGHT)
        array = array[::down, ::right]
        return array.swapaxes(0, 1) if transpose else array

    def with_pixels(self, pixels: Array, changed: Mask) -> "Picture":
        """This picture with new pixels, of which the changed ones are rounded to its coding."""
        if not changed.any():
            return self
        if self.coding is not None:
            pixels[changed] = self.coding.nearest(pixels[changed])
        return replace(self, pixels=pixels, changed=changed)


def page_numbers(pictures: list[Picture]) -> list[int]:
    """Which of a file's pictures are pages proper, not overviews and the like. At least one is."""
    return [at for at, picture in enumerate(pictures) if picture.role == "page"] or [0]


def pages_proper(pictures: list[Picture]) -> list[Picture]:
    return [pictures[at] for at in page_numbers(pictures)]


def parents(pages: list[Picture]) -> list[int]:
    """For each picture of a file, the index of the one that it goes with. A page's is its own."""
    latest, found = page_numbers(pages)[0], []
    for index, page in enumerate(pages):
        latest = index if page.role == "page" else latest
        found.append(latest if page.parent is None else page.parent)
    return found
