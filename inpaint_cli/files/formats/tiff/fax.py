"""The fax codings of bilevel pictures. imagecodecs reads them, and Pillow's libtiff writes them."""

import imagecodecs
import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.files import ifd
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.formats.tiff import tags

#: Pillow's names for the compressions.
NAMES = {2: "tiff_ccitt", 3: "group3", 4: "group4"}
GROUP_3_OPTIONS = 292


def decode(segment: bytes, directory: ifd.Directory, height: int, width: int) -> Array:
    name, options = NAMES[tags.compression(directory)], ifd.number(directory, GROUP_3_OPTIONS)
    if name == "group3":
        return np.asarray(imagecodecs.ccittfax3_decode(segment, height, width, t4options=options))
    read = imagecodecs.ccittfax4_decode if name == "group4" else imagecodecs.ccittrle_decode
    return np.asarray(read(segment, height, width))


def encode(samples: Array, directory: ifd.Directory) -> Buffer:
    from PIL import Image

    from inpaint_cli.files.pillow import save

    name, fields = NAMES[tags.compression(directory)], {tags.ROWS_PER_STRIP: len(samples)}
    if name == "group3":
        fields[GROUP_3_OPTIONS] = ifd.number(directory, GROUP_3_OPTIONS)
    data = save(Image.fromarray(samples[..., 0] > 0), "TIFF", compression=name, tiffinfo=fields)
    (written,) = ifd.read(data)
    start = ifd.number(written, ifd.STRIP_OFFSETS)
    return data[start : start + ifd.number(written, ifd.STRIP_SIZES)]
