"""Decode and encode one strip or tile, in the way that its directory says and libtiff does."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import imagecodecs
import numpy as np
from tifffile import TIFF

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.errors import InpaintError
from inpaint_cli.files import ifd
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.formats.tiff import fax, jpeg, lerc, tags
from inpaint_cli.files.formats.tiff.grid import Grid

PACKBITS = 32773
#: LZW, Deflate under three numbers, LZMA and Zstandard under two. libtiff heeds the tag for the
#: predictor under these alone.
PREDICTED = {5, tags.DEFLATE, 32946, 50013, 34925, 50000, 34926}
#: The compressions that see only bytes, and so cannot spoil a sample.
BYTE_CODECS = {tags.NONE, PACKBITS, *PREDICTED}
FLOAT_PREDICTORS = {3, 34894, 34895}
WEBP, JPEG_2000, JPEG_XL = {50001, 34927}, {33003, 33004, 33005, 34712}, {50002, 52546}
LOWEST_BIT_FIRST = 2


@dataclass(frozen=True)
class Codec:
    directory: ifd.Directory
    #: The file's byte order.
    order: ifd.Order

    @cached_property
    def grid(self) -> Grid:
        return Grid.of(self.directory)

    @cached_property
    def compression(self) -> int:
        return tags.compression(self.directory)

    @cached_property
    def predictor(self) -> int:
        return ifd.number(self.directory, tags.PREDICTOR, 1) if self.compression in PREDICTED else 1

    @cached_property
    def is_mirrored(self) -> bool:
        """Whether the bits of each coded byte run backwards."""
        is_asked = ifd.number(self.directory, tags.FILL_ORDER) == LOWEST_BIT_FIRST
        return is_asked and self.compression in BYTE_CODECS | set(fax.NAMES)

    @property
    def is_plain(self) -> bool:
        """Whether segments are the very bytes of an array in memory."""
        is_native = self.grid.dtype.newbyteorder(self.order).isnative and self.grid.is_whole_bytes
        return self.compression == tags.NONE and is_native and not self.is_mirrored

    def decode(self, segment: Any, shape: tuple[int, ...]) -> Array:
        """The samples of a window of this shape, without the padding around it."""
        grid, compression = self.grid, self.compression
        height, width, channels = shape
        if self.is_mirrored:
            segment = imagecodecs.bitorder_decode(bytes(segment))
        if compression in BYTE_CODECS:
            samples = self._from_bytes(self._decompressed(segment), height, width)
        elif compression in fax.NAMES:
            samples = fax.decode(segment, self.directory, height, grid.cell[1])
        elif compression in jpeg.COMPRESSIONS:
            samples = jpeg.decode(segment, self.directory, grid)
        elif compression == lerc.COMPRESSION:
            samples = lerc.decode(segment, grid, self.order)
        elif compression in WEBP:
            samples = imagecodecs.webp_decode(segment, hasalpha=channels == 4)
        elif compression in TIFF.IMAGE_COMPRESSIONS and compression in TIFF.DECOMPRESSORS:
            samples = TIFF.DECOMPRESSORS[compression](segment)
        else:
            raise InpaintError(
                f"its TIFF compression, {compression}, cannot be read; save it with LZW or Deflate"
            )
        # Some writers do not pad the tiles at the right edge.
        is_cropped = samples.size == height * width * channels
        samples = samples.reshape(-1, width if is_cropped else grid.cell[1], channels)
        if len(samples) < height:
            raise ValueError("a strip or tile is too short")
        return samples[:height, :width].astype(grid.dtype, copy=False)

    def _decompressed(self, segment: Any) -> Any:
        if self.compression == tags.NONE:
            return segment
        decompress = TIFF.DECOMPRESSORS[self.compression]
        try:
            return decompress(segment, out=self.grid.cell[0] * self.grid.row_bytes())
        except RuntimeError:  # It is corrupt, which will show again, or holds more than it must.
            return decompress(segment)

    def _from_bytes(self, data: Any, height: int, width: int) -> Array:
        grid = self.grid
        if len(data) != height * grid.row_bytes(width):
            width = grid.cell[1]
        if len(data) < (size := height * grid.row_bytes(width)):
            raise ValueError("a strip or tile is too short")
        raw: Any = memoryview(data)[:size]
        if not grid.is_whole_bytes:
            if self.predictor != 1:
                raise ValueError(f"a predictor does not go with {grid.bits} bits")
            if grid.dtype.kind == "f":
                return np.asarray(imagecodecs.float24_decode(raw, byteorder=self.order))
            run = width * grid.cell[2]
            return np.asarray(imagecodecs.packints_decode(raw, grid.dtype, grid.bits, runlen=run))
        samples = np.frombuffer(raw, self._held).reshape(height, width, -1)
        if self.predictor == 1:
            return samples
        native = samples.astype(self._held.newbyteorder("="), copy=False)
        return np.asarray(TIFF.UNPREDICTORS[self.predictor](native, axis=-2)).view(grid.dtype)

    @cached_property
    def _held(self) -> np.dtype[Any]:
        """The type of the numbers in a decompressed segment."""
        dtype = self.grid.dtype
        if self.predictor in FLOAT_PREDICTORS:
            return dtype  # They sort the bytes in an order of their own.
        # The other predictors take even floats for integers.
        kind = dtype.kind if self.predictor == 1 else "u"
        return np.dtype(f"{self.order}{kind}{dtype.itemsize}")

    def encode(self, samples: Array, old: Buffer, changed: Mask, quality: int | None) -> Buffer:
        """A window's samples as a segment, in place of ``old``. Only JPEG and a quality lose any.

        Raises `NotImplementedError`, or a codec's own error, if the compression cannot hold them.
        """
        compression, shape = self.compression, samples.shape
        if compression in jpeg.COMPRESSIONS and jpeg.is_lossy(old):
            return jpeg.encode(self._padded(samples), old, changed, self.directory, quality)
        segment: Buffer = self._encoded(self._padded(samples), old, quality)
        if self.is_mirrored:
            segment = bytes(imagecodecs.bitorder_encode(bytes(segment)))
        # Picture codecs differ in what they take, and some spoil the rest without a word.
        is_trusted = compression in BYTE_CODECS or (quality and compression in WEBP)
        if is_trusted or np.array_equal(self.decode(segment, shape), samples, equal_nan=True):
            return segment
        raise NotImplementedError

    def _padded(self, samples: Array) -> Array:
        if self.grid.is_tiled and samples.shape != self.grid.cell:
            missing = np.subtract(self.grid.cell, samples.shape)
            return np.pad(samples, [(0, count) for count in missing], "edge")
        return np.ascontiguousarray(samples)

    def _encoded(self, samples: Array, old: Buffer, quality: int | None) -> Any:
        compression = self.compression
        options: dict[str, Any] = {}
        if compression in BYTE_CODECS:
            rows = self._to_bytes(samples)
            if compression == tags.NONE:
                return rows.ravel().data
            # No run of PackBits may cross the end of a row.
            options = {"axis": -1} if compression == PACKBITS else {}
            return TIFF.COMPRESSORS[compression](rows, **options)
        if compression in fax.NAMES:
            return fax.encode(samples, self.directory)
        if compression in jpeg.COMPRESSIONS:
            return jpeg.encode_losslessly(samples, old)
        if compression == lerc.COMPRESSION:
            return lerc.encode(samples, self.directory, self.order)
        if compression in WEBP:
            options = {"lossless": not quality, "level": quality}
        elif compression in JPEG_2000:
            options = {"reversible": True, "codecformat": "j2k" if old[:1] == b"\xff" else "jp2"}
        elif compression in JPEG_XL:
            options = {"lossless": True}
        flat = samples[..., 0] if samples.shape[2] == 1 else samples
        return TIFF.COMPRESSORS[compression](flat, **options)

    def _to_bytes(self, samples: Array) -> Array:
        """A row of bytes for each row of samples."""
        grid = self.grid
        if grid.is_whole_bytes:
            samples = samples.view(self._held.newbyteorder("="))
            if self.predictor != 1:
                samples = TIFF.PREDICTORS[self.predictor](samples, axis=-2)
            return samples.astype(self._held, copy=False).view(np.uint8).reshape(len(samples), -1)
        if grid.dtype.kind == "f":
            packed = imagecodecs.float24_encode(samples, byteorder=self.order)
        else:
            packed = imagecodecs.packints_encode(samples, grid.bits, runlen=samples[0].size)
        return np.frombuffer(packed, np.uint8).reshape(len(samples), -1)
