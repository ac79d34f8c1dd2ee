"""A photograph with a red blot on it, and ways to tell that only the blot is gone."""

import io
import struct

import numpy as np
from PIL import Image, ImageCms

from tests.support import photo

RECT, HOLE = "--mask-rect 16,12,12,10", np.s_[12:22, 16:28]
#: Nothing in this picture is red.
CLEAN = np.dstack([photo(48, 64) // 3 + shade for shade in (10, 60, 110)])
BLOTTED = CLEAN.copy()
BLOTTED[HOLE] = (255, 0, 0)
ICC = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
XMP = b"<x:xmpmeta xmlns:x='adobe:ns:meta/'>note</x:xmpmeta>"


def has_red(pixels):
    pixels = np.asarray(pixels).astype(int)
    return bool((pixels[..., 0] > pixels[..., 2] + 60).any())


def assert_known_stay(before, after, hole=HOLE):
    assert (after.shape, after.dtype) == (before.shape, before.dtype)
    known = np.ones(before.shape[:2], bool)
    known[hole] = False
    np.testing.assert_array_equal(after[known], before[known])


def exif_with_thumbnail():
    """A maker's name, and a JPEG of the blotted picture in the second directory."""
    jpeg = io.BytesIO()
    Image.fromarray(BLOTTED).save(jpeg, "JPEG", quality=90)
    first = struct.pack("<HHHI4sI", 1, 271, 2, 4, b"Cam\0", 26)
    second = struct.pack("<HHHIIHHIII", 2, 513, 4, 1, 56, 514, 4, 1, jpeg.tell(), 0)
    return b"II*\0\x08\0\0\0" + first + second + jpeg.getvalue()


def thumbnail_in(exif):
    return Image.open(io.BytesIO(exif[exif.index(b"\xff\xd8\xff") :]))
