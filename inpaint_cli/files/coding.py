"""Ways in which files store pixels other than as they display. Each is undone exactly on writing.

``decode`` and ``encode`` work on whole H×W×C pictures. ``nearest`` rounds an N×C list of new
pixels to ones that the file can hold.
"""

from dataclasses import dataclass, replace

import numpy as np

from inpaint_cli.arrays import Array, Mask, chunks


@dataclass(frozen=True)
class Levels:
    """Samples from 0 to ``top``, as in a 4-bit PNG. Inverted ones have white at 0."""

    top: int
    inverted: bool = False

    def decode(self, samples: Array) -> Array:
        samples = samples.astype(np.min_scalar_type(self.top), copy=False)
        if samples.max() > self.top:
            raise ValueError(f"a sample exceeds the stated maximum of {self.top}")
        pixels = _rescale(samples, self.top, np.iinfo(samples.dtype).max)
        return ~pixels if self.inverted else pixels

    def encode(self, pixels: Array) -> Array:
        return _rescale(~pixels if self.inverted else pixels, np.iinfo(pixels.dtype).max, self.top)

    def nearest(self, pixels: Array) -> Array:
        return self.decode(self.encode(pixels)) if pixels.size else pixels


def _rescale(values: Array, old_top: int, new_top: int) -> Array:
    if old_top == new_top:
        return values
    if values.dtype.itemsize > 2:
        return np.rint(values * (new_top / old_top)).astype(values.dtype)
    table = np.rint(np.arange(old_top + 1) * (new_top / old_top)).astype(values.dtype)
    scaled: Array = table[values]
    return scaled


@dataclass(frozen=True)
class SignedChroma:
    """TIFF's Lab: a* and b* are signed numbers in an unsigned type, and would wrap around zero."""

    def decode(self, samples: Array) -> Array:
        pixels = samples.copy()
        pixels[..., 1:3] ^= 1 << 8 * samples.dtype.itemsize - 1
        return pixels

    encode = decode

    def nearest(self, pixels: Array) -> Array:
        return pixels


@dataclass(frozen=True)
class Palette:
    """Indices into a table of colours. Unchanged pixels keep their index, even among twins."""

    table: Array
    indices: Array
    #: The indices that stand for nodata, and that no new pixel may take.
    reserved: tuple[float, ...] = ()

    def avoiding(self, reserved: tuple[float, ...], holes: Mask, pixels: Array) -> "Palette":
        """For holes with these new pixels. None keeps a reserved index, even for its colour."""
        palette = replace(self, indices=self.indices.copy(), reserved=reserved)
        np.atleast_3d(palette.indices)[holes, 0] = palette._closest(pixels)
        return palette

    def decode(self, samples: Array) -> Array:
        pixels: Array = self.table[samples[..., 0]]
        return pixels

    def encode(self, pixels: Array) -> Array:
        indices = np.atleast_3d(self.indices).copy()
        changed = (self.decode(indices) != pixels).any(axis=2)
        indices[changed, 0] = self._closest(pixels[changed])
        return indices

    def nearest(self, pixels: Array) -> Array:
        closest: Array = self.table[self._closest(pixels)]
        return closest

    def _closest(self, pixels: Array) -> Array:
        # The wrong opacity is worse than any wrong colour.
        weights = np.array([1.0, 1.0, 1.0, 4.0])[: self.table.shape[1]]
        table = self.table * weights
        lengths = (table**2).sum(axis=1)
        if self.reserved:  # In a map, a class goes before an unused entry of the same colour.
            lengths[np.unique(self.indices)] -= 0.5
            lengths[np.isin(np.arange(len(table)), self.reserved)] = np.inf
        found = np.empty(len(pixels), np.intp)
        for part in chunks(len(pixels), (1 << 20) // len(table)):
            found[part] = np.argmin(lengths - 2 * (pixels[part] * weights) @ table.T, axis=1)
        return found


@dataclass(frozen=True)
class ColourKey:
    """One colour that stands for transparency, as in a PNG's tRNS. It displays as alpha."""

    key: Array
    levels: Levels

    def decode(self, samples: Array) -> Array:
        opaque = (samples != self.key).any(axis=2, keepdims=True)
        alpha = opaque.astype(samples.dtype) * self.levels.top
        return self.levels.decode(np.concatenate([samples, alpha], axis=2))

    def encode(self, pixels: Array) -> Array:
        samples = self.levels.encode(pixels)
        colours, opaque = samples[..., :-1].copy(), samples[..., -1] > self.levels.top // 2
        colours[opaque & (colours == self.key).all(axis=2), 0] ^= 1
        colours[~opaque] = self.key
        return colours

    def nearest(self, pixels: Array) -> Array:
        return self.decode(self.encode(pixels[None]))[0] if pixels.size else pixels


Coding = Levels | SignedChroma | Palette | ColourKey


def pack_rows(samples: Array, bits: int) -> Array:
    """H×W×C samples as H rows of big-endian bytes, each padded to a whole byte."""
    rows = samples.reshape(len(samples), -1)
    if bits >= 8:
        return np.ascontiguousarray(rows, f">u{bits // 8}").view(np.uint8)
    spread = np.unpackbits(rows[..., None], axis=2)[..., 8 - bits :]
    return np.packbits(spread.reshape(len(rows), -1), axis=1)
