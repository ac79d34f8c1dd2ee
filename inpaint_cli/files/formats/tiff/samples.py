"""A picture as it lies in a TIFF, and its samples."""

from dataclasses import dataclass

import imagecodecs
import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.files import ifd
from inpaint_cli.files.formats.tiff import assembly, jpeg, tags
from inpaint_cli.files.formats.tiff.codec import BYTE_CODECS, Codec
from inpaint_cli.files.formats.tiff.tree import Node, Span
from inpaint_cli.numerics.nodata import representable


@dataclass(frozen=True)
class Native:
    #: The whole file, and this picture's index among its nodes.
    data: bytes
    index: int
    node: Node
    spans: list[Span]

    @property
    def codec(self) -> Codec:
        return Codec(self.node.directory, ifd.Layout.of(self.data).order)

    @property
    def segments(self) -> list[memoryview]:
        view = memoryview(self.data)
        return [view[start : start + size] for start, size in self.spans]


def is_subsampled(codec: Codec) -> bool:
    """Whether it is YCbCr with fewer samples of chroma, other than as JPEG handles that itself."""
    factors = ifd.values(codec.directory, tags.SUBSAMPLING).tolist() or [2, 2]
    is_ycbcr = tags.photometric(codec.directory) == tags.YCBCR and codec.grid.shape[2] == 3
    is_planar_jpeg = codec.compression in jpeg.COMPRESSIONS and codec.grid.cell[2] == 1
    return is_ycbcr and factors != [1, 1] and (codec.compression in BYTE_CODECS or is_planar_jpeg)


def samples_of(native: Native, codec: Codec, nodata: float | None) -> Array:
    """A page as H×W×C."""
    grid, (starts, sizes) = codec.grid, np.array(native.spans).T
    is_one_run = (starts[1:] == (starts + sizes)[:-1]).all() and grid.counts[1:] == [1, 1]
    is_one_run &= not grid.is_tiled and sizes.sum() == grid.shape[0] * grid.row_bytes()
    is_one_run &= (sizes[:-1] == grid.cell[0] * grid.row_bytes()).all()
    if codec.is_plain and is_one_run and starts[0] % grid.dtype.itemsize == 0:
        return np.ndarray(grid.shape, grid.dtype, native.data, int(starts[0]))

    samples = np.empty(grid.shape, grid.dtype)
    for window, segment in zip(grid.windows(), native.segments, strict=True):
        if segment:
            samples[window] = codec.decode(segment, window.shape)
        else:  # A sparse file leaves out the segments that hold only nodata.
            samples[window] = representable(nodata, grid.dtype) or 0
    return samples


def samples_by_libtiff(native: Native) -> Array:
    """It gets no tags but those of the coding, lest it turn the picture."""
    directory = native.node.directory
    bare = {tag: directory[tag] for tag in directory.keys() & (tags.ENCODING | tags.MEANING)}
    single = assembly.assemble([assembly.Entry(Node(bare), native.segments)], ifd.Layout())
    return np.asarray(imagecodecs.tiff_decode(b"".join(single), asrgb=True))[..., :3]
