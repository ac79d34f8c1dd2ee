"""The little that the formats which Pillow decodes have in common."""

import io
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, UnidentifiedImageError

from inpaint_cli.arrays import Array
from inpaint_cli.files.atomic import Buffer

# --max-pixels is checked before Pillow sees a file. Its own lower limit would refuse real scans.
Image.MAX_IMAGE_PIXELS = None


def open_image(source: bytes | BinaryIO, name: str) -> Image.Image:
    try:
        return Image.open(io.BytesIO(source) if isinstance(source, bytes) else source, "r", [name])
    except UnidentifiedImageError:
        raise ValueError("its header cannot be read") from None


def measure_as(name: str, stream: BinaryIO) -> tuple[int, int]:
    image = open_image(stream, name)
    return image.width * image.height, 3 if image.mode == "P" else len(image.getbands())


def to_image(samples: Array, mode: str | None = None) -> Image.Image:
    height, width, channels = samples.shape
    mode = mode or ("L", "LA", "RGB", "RGBA")[channels - 1]
    return Image.frombytes(mode, (width, height), np.ascontiguousarray(samples).data)


def save(image: Image.Image, name: str, **options: Any) -> Buffer:
    buffer = io.BytesIO()
    image.save(buffer, name, **{key: value for key, value in options.items() if value is not None})
    return buffer.getbuffer()
