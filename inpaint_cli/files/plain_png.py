"""A PNG with no filtering, for where milliseconds count: the editor's tiles and masks."""

import struct
import zlib
from collections.abc import Sequence

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.formats.png.chunks import Chunk, packed


def plain_png(rows: Array, width: int, chunks: Sequence[Chunk] = ()) -> list[Buffer]:
    """H×W×3 bytes are stored as they are. Rows of packed bits are compressed."""
    depth, colour_type, level = (8, 2, 0) if rows.ndim == 3 else (1, 0, 1)
    header = struct.pack(">2I5B", width, len(rows), depth, colour_type, 0, 0, 0)
    lines = np.pad(rows.reshape(len(rows), -1), ((0, 0), (1, 0)))
    return packed([(b"IHDR", header), *chunks, (b"IDAT", zlib.compress(lines.data, level))])
