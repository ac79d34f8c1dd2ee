"""The frames of an animated PNG."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.animation import Disposal, Layer, frames_of, repainted
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.coding import Coding, Palette
from inpaint_cli.files.formats.png.chunks import Stored
from inpaint_cli.files.formats.png.samples import Header, coding_of, deflated, inflated
from inpaint_cli.files.picture import Picture, Timing

#: A frame's control chunk, after its sequence number.
CONTROL = struct.Struct(">IIIIHHBB")
DISPOSALS = (Disposal.KEEP, Disposal.CLEAR, Disposal.RESTORE)
LARGEST_NUMBER = 0xFFFF
#: What a denominator of 0 stands for.
HUNDREDTHS = 100


@dataclass(frozen=True)
class Animation:
    stored: list[Stored]
    layers: list[Layer]
    coding: Coding | None

    @classmethod
    def of(cls, header: Header, stored: list[Stored], named: dict[bytes, bytes]) -> "Animation":
        layers: list[Layer] = []
        coding = None
        for control, pieces in stored:
            width, height, left, top, _, _, disposal, blends = CONTROL.unpack(control)
            if left + width > header.width or top + height > header.height:
                raise ValueError("a frame reaches beyond the picture")
            samples = inflated(header._replace(width=width, height=height), b"".join(pieces))
            coding = coding_of(header, samples, named)
            pixels = _decoded(samples, coding)
            layers.append(Layer(pixels, top, left, bool(blends and layers), DISPOSALS[disposal]))
        return cls(stored, layers, coding)

    def pages(self, header: Header, plays: int) -> Iterator[Picture]:
        frames = frames_of(self.layers, header.height, header.width)
        for pixels, (control, _) in zip(frames, self.stored, strict=True):
            numerator, denominator = CONTROL.unpack(control)[4:6]
            timing = Timing(1000 * numerator / (denominator or HUNDREDTHS), plays)
            yield Picture.of(pixels, frame=timing)

    def restored(self, header: Header, pages: list[Picture]) -> Iterator[Stored]:
        layers = repainted(self.layers, map(self._rounded, pages))
        for old, layer, stored in zip(self.layers, layers, self.stored, strict=True):
            delay = CONTROL.unpack(stored.control)[4:6]
            yield stored if layer is old else _stored(header, layer, self._samples(layer), delay)

    def _rounded(self, page: Picture) -> Array:
        if self.coding is None or page.changed is None:
            return page.stored()
        pixels = page.pixels.copy()
        pixels[page.changed] = _zero_where_clear(self.coding.nearest(pixels[page.changed]))
        return page.turned_back(pixels)

    def _samples(self, layer: Layer) -> Array:
        coding = self.coding
        if isinstance(coding, Palette):
            coding = replace(coding, indices=np.zeros(layer.pixels.shape[:2], np.uint8))
            coding = replace(coding, table=_zero_where_clear(coding.table))
        samples = coding.encode(layer.pixels) if coding else layer.pixels
        if coding and not np.array_equal(_decoded(samples, coding), layer.pixels):
            raise InpaintError(
                "a restored frame needs colours beyond its palette; add --format webp"
            )
        return samples


def _decoded(samples: Array, coding: Coding | None) -> Array:
    return _zero_where_clear(coding.decode(samples)) if coding else samples


def _zero_where_clear(pixels: Array) -> Array:
    """A palette or a key gives transparency some colour, where a cleared canvas has none."""
    return pixels if pixels.shape[-1] % 2 else np.where(pixels[..., -1:] > 0, pixels, 0)


def _stored(header: Header, layer: Layer, samples: Array, delay: tuple[int, ...]) -> Stored:
    height, width = samples.shape[:2]
    modes = (DISPOSALS.index(layer.disposal), layer.blends)
    control = CONTROL.pack(width, height, layer.left, layer.top, *delay, *modes)
    return Stored(control, deflated(header, samples))


def _fresh(header: Header, page: Picture) -> Stored:
    """A whole frame, for an animation that was no PNG."""
    seconds = Fraction(page.frame.milliseconds if page.frame else 0) / 1000
    seconds = seconds.limit_denominator(max(LARGEST_NUMBER // (int(seconds) + 1), 1))
    delay = (min(seconds.numerator, LARGEST_NUMBER), seconds.denominator)
    return _stored(header, Layer(page.pixels), page.stored(), delay)


def chunks_of(
    header: Header, pages: list[Picture], old: Animation | None, has_still: bool
) -> Iterator[tuple[bytes, Buffer]]:
    """Unless the file has a still picture for plain viewers, the first frame serves as that."""
    frames = old.restored(header, pages) if old else (_fresh(header, page) for page in pages)
    numbers = (number.to_bytes(4) for number in count())
    for index, (control, pieces) in enumerate(frames):
        yield b"fcTL", next(numbers) + control
        for piece in pieces:
            yield (b"fdAT", next(numbers) + piece) if index or has_still else (b"IDAT", piece)
