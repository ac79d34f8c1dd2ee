"""A GIF as its blocks. Pillow codes the pixels, but would merge frames and drop extensions."""

import struct
from dataclasses import dataclass, replace

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.files.pillow import open_image, save, to_image

SCREEN = struct.Struct("<6sHHBBB")
DESCRIPTOR = struct.Struct("<cHHHHB")
CONTROL = struct.Struct("<3sBHBx")
EXTENSION, IMAGE, TRAILER = b"!", b",", b";"
CONTROL_LABEL, PLAIN_TEXT_LABEL, COMMENT_LABEL = b"!\xf9\x04", b"!\x01", b"!\xfe"
HAS_TABLE, INTERLACED, WAITS_FOR_INPUT = 0x80, 0x40, 2
COLOURS = 256
GREYS = np.arange(COLOURS, dtype=np.uint8).repeat(3).reshape(-1, 3)


@dataclass(frozen=True, eq=False)
class Image:
    left: int = 0
    top: int = 0
    width: int = 0
    height: int = 0
    #: Its own N×3 colours, if it does not use the file's.
    table: Array | None = None
    interlaced: bool = False
    #: The compressed indices.
    data: bytes = b""
    #: The index that is transparent, if any is.
    clear: int | None = None
    disposal: int = 0
    hundredths: int = 0
    waits: bool = False

    def indices(self) -> Array:
        bare = Image(0, 0, self.width, self.height, None, self.interlaced, self.data)
        alone = File(self.width, self.height, None, [bare])
        return np.asarray(open_image(alone.packed(), "GIF"))

    def with_indices(self, indices: Array) -> "Image":
        image = to_image(np.atleast_3d(indices), "P")
        image.putpalette(GREYS.tobytes())
        coded = save(image, "GIF", optimize=False, interlace=self.interlaced)
        (made,) = parse(bytes(coded)).images
        return replace(
            self, width=made.width, height=made.height, interlaced=made.interlaced, data=made.data
        )

    def packed(self) -> bytes:
        flags = self.disposal << 2 | WAITS_FOR_INPUT * self.waits | (self.clear is not None)
        control = CONTROL.pack(CONTROL_LABEL, flags, self.hundredths, self.clear or 0)
        size, table = _packed_table(self.table)
        place = (self.left, self.top, self.width, self.height)
        descriptor = DESCRIPTOR.pack(IMAGE, *place, size | INTERLACED * self.interlaced)
        return control * bool(flags or self.hundredths) + descriptor + table + self.data


@dataclass(frozen=True, eq=False)
class File:
    width: int
    height: int
    table: Array | None
    #: The images, and between them each extension as its bytes.
    blocks: list[Image | bytes]
    background: int = 0
    aspect: int = 0
    #: The bits of the screen's flags that say how deep the source was, and if the table is sorted.
    hints: int = 0x70
    trailer: bytes = b""

    @property
    def images(self) -> list[Image]:
        return [block for block in self.blocks if isinstance(block, Image)]

    def extension(self, start: bytes) -> bytes | None:
        found = (b for b in self.blocks if isinstance(b, bytes) and b.startswith(start))
        return next(found, None)

    def table_of(self, image: Image) -> Array:
        return next(table for table in (image.table, self.table, GREYS) if table is not None)

    def with_images(self, images: list[Image]) -> "File":
        new = iter(images)
        return replace(self, blocks=[next(new) if isinstance(b, Image) else b for b in self.blocks])

    def packed(self) -> bytes:
        size, table = _packed_table(self.table)
        fields = (self.width, self.height, size | self.hints, self.background, self.aspect)
        blocks = (block.packed() if isinstance(block, Image) else block for block in self.blocks)
        return b"".join([SCREEN.pack(b"GIF89a", *fields), table, *blocks, TRAILER])


def _packed_table(table: Array | None) -> tuple[int, bytes]:
    if table is None:
        return 0, b""
    bits = max((len(table) - 1).bit_length(), 1)
    return HAS_TABLE | bits - 1, table.tobytes().ljust(3 << bits, b"\0")


def _table(data: bytes, position: int, flags: int) -> tuple[Array | None, int]:
    if not flags & HAS_TABLE:
        return None, position
    length = 6 << (flags & 7)
    return np.frombuffer(data, np.uint8, length, position).reshape(-1, 3), position + length


def _end_of_pieces(data: bytes, position: int) -> int:
    """Data comes in pieces that each start with their length, up to an empty one."""
    while position < len(data) and data[position]:
        position += data[position] + 1
    if position >= len(data):
        raise ValueError("it ends early")
    return position + 1


def joined(pieces: bytes) -> bytes:
    parts, position = [], 0
    while length := pieces[position]:
        parts.append(pieces[position + 1 : position + 1 + length])
        position += length + 1
    return b"".join(parts)


def parse(data: bytes) -> File:
    _, width, height, flags, background, aspect = SCREEN.unpack_from(data)
    table, position = _table(data, SCREEN.size, flags)
    blocks: list[Image | bytes] = []
    control = b""
    while (kind := data[position : position + 1]) not in (TRAILER, b""):
        start = position
        if kind == IMAGE:
            image, position = _image(data, start, control)
            # Viewers widen a screen that is too small for a frame.
            width = max(width, image.left + image.width)
            height = max(height, image.top + image.height)
            blocks.append(image)
            control = b""
        elif kind == EXTENSION:
            position = _end_of_pieces(data, start + 2)
            block = data[start:position]
            if block.startswith(CONTROL_LABEL):
                control = block
            elif block.startswith(PLAIN_TEXT_LABEL):
                blocks.append(control + block)
                control = b""
            else:
                blocks.append(block)
        else:
            position += 1  # Some writers leave stray bytes between blocks.
    if not any(isinstance(block, Image) for block in blocks):
        raise ValueError("it has no pixels")
    return File(
        width, height, table, blocks, background, aspect, flags & 0x78, data[position + 1 :]
    )


def _image(data: bytes, position: int, control: bytes) -> tuple[Image, int]:
    _, left, top, width, height, flags = DESCRIPTOR.unpack_from(data, position)
    table, start = _table(data, position + DESCRIPTOR.size, flags)
    end = _end_of_pieces(data, start + 1)
    image = Image(left, top, width, height, table, bool(flags & INTERLACED), data[start:end])
    if not control:
        return image, end
    _, flags, hundredths, clear = CONTROL.unpack_from(control)
    return replace(
        image,
        clear=clear if flags & 1 else None,
        disposal=flags >> 2 & 7,
        hundredths=hundredths,
        waits=bool(flags & WAITS_FOR_INPUT),
    ), end
