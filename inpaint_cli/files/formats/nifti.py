"""NIfTI, read by nibabel. Its slices are the pages, and all before its voxels is kept as it is."""

import gzip
import math
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import nibabel
import numpy as np

from inpaint_cli.errors import InpaintError
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.formats import GZIP
from inpaint_cli.files.picture import Picture

#: The size of a header of version 2. Version 1's is less.
HEADER_BYTES = 540


@dataclass(frozen=True)
class Native:
    #: None for pages that were no NIfTI.
    header: Any = None
    #: The header and its extensions, as they lie in the file.
    prefix: bytes = b""
    is_gzipped: bool = False


def _header(head: bytes) -> Any:
    kind: Any = nibabel.Nifti2Header if head[4:7] == b"n+2" else nibabel.Nifti1Header
    header = kind(head[: kind.sizeof_hdr], check=False)
    dtype = header.get_data_dtype()
    if dtype.kind not in "uif" or dtype.itemsize > 8 or len(header.get_data_shape()) < 2:
        raise InpaintError(
            f"it holds {header.get_value_label('datatype')} of shape {header.get_data_shape()}; "
            "save a volume of real numbers"
        )
    return header


def measure(stream: BinaryIO) -> tuple[int, int]:
    is_gzipped = stream.read(len(GZIP)) == GZIP
    stream.seek(0)
    plain = gzip.GzipFile(fileobj=stream, mode="rb") if is_gzipped else stream
    header = _header(plain.read(HEADER_BYTES))
    return math.prod(header.get_data_shape()), header.get_data_dtype().itemsize


def decode(data: bytes) -> list[Picture]:
    """The first axis runs across a page, and the second down. The numbers are those stored."""
    is_gzipped = data.startswith(GZIP)
    data = gzip.decompress(data) if is_gzipped else data
    header = _header(data)
    shape, dtype = header.get_data_shape(), header.get_data_dtype()
    # Some writers leave the offset at 0, for "right after the header and its four spare bytes".
    offset = max(header.get_data_offset(), header.single_vox_offset)
    voxels = np.frombuffer(data, dtype, math.prod(shape), offset).astype(dtype.newbyteorder("="))
    native = Native(header, data[:offset], is_gzipped)
    return [
        Picture(page, "grey", native=native, native_only=("the NIfTI header",))
        for page in voxels.reshape(-1, shape[1], shape[0], 1)
    ]


def layout(pages: list[Picture], data: bytes) -> tuple[str, tuple[int, ...], tuple[float, ...]]:
    header = pages[0].native.header
    slices = (*header.get_data_shape(), 1)[2]
    return "TZ", (len(pages) // slices, slices), (*header.get_zooms(), 1)[2::-1]


def for_extension(pages: list[Picture], extension: str) -> list[Picture]:
    if len({(page.pixels.shape, page.pixels.dtype) for page in pages}) > 1:
        raise InpaintError("NIfTI cannot hold pages that differ; write TIFF")
    native, is_gzipped = pages[0].native or Native(), extension.endswith(".gz")
    if native.is_gzipped == is_gzipped:
        return pages
    return [replace(page, native=replace(native, is_gzipped=is_gzipped)) for page in pages]


def encode(pages: list[Picture], quality: int | None) -> list[Buffer]:
    native = pages[0].native or Native()
    voxels = np.array([page.stored()[..., 0] for page in pages])
    if native.header is None:
        image: Any = nibabel.Nifti1Image
        data = image(voxels.T, np.eye(4), dtype=voxels.dtype).to_bytes()
    else:
        data = native.prefix + voxels.astype(native.header.get_data_dtype(), copy=False).tobytes()
    return [gzip.compress(data, 6, mtime=0) if native.is_gzipped else data]
