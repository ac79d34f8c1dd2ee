"""NumPy's ``.npy``: an H×W or H×W×C array of numbers, read without pickle."""

import io
import math
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy_format

from inpaint_cli.errors import InpaintError
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.picture import Colour, Picture


@dataclass(frozen=True)
class Native:
    shape: tuple[int, ...]
    dtype: np.dtype[Any]


def measure(stream: BinaryIO) -> tuple[int, int]:
    is_first_version = npy_format.read_magic(stream) == (1, 0)
    read = (
        npy_format.read_array_header_1_0 if is_first_version else npy_format.read_array_header_2_0
    )
    shape, _, dtype = read(stream)
    if len(shape) not in (2, 3) or dtype.kind not in "buif" or dtype.itemsize > 8:
        raise InpaintError(
            f"it holds {dtype} of shape {shape}; save an H×W or H×W×C array of real numbers"
        )
    return shape[0] * shape[1], math.prod(shape[2:]) * dtype.itemsize


def decode(data: bytes) -> list[Picture]:
    if math.prod(measure(io.BytesIO(data))) > len(data):
        raise ValueError("it ends early")
    array = np.load(stream := io.BytesIO(data), allow_pickle=False)
    lost = ("what follows the first array",) * bool(stream.read(1))
    pixels = np.atleast_3d(array).astype(array.dtype.newbyteorder("="), copy=False)
    native = Native(array.shape, array.dtype)
    channels = pixels.shape[2]
    # Nothing in the file says that a channel is opacity. Only four bytes a pixel commonly mean it.
    if channels == 4 and pixels.dtype == np.uint8:
        return [Picture.of(pixels, native=native, lost=lost)]
    colour: Colour = "grey" if channels == 1 else "RGB" if channels == 3 else "multi-band"
    return [Picture(pixels, colour, native=native, lost=lost)]


def encode(pages: list[Picture], quality: int | None) -> list[Buffer]:
    (page,) = pages
    array = page.stored()
    if page.native:
        array = array.reshape(page.native.shape).astype(page.native.dtype, copy=False)
    elif array.shape[2] == 1:
        array = array[..., 0]
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return [buffer.getbuffer()]
