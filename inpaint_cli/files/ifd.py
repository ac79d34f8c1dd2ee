"""TIFF's directories of tags, which EXIF shares, read and written without interpreting them.

Libraries write back only the tags that they know, and tifffile no EXIF directory at all. Copying
the raw fields keeps every one.
"""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.files.atomic import Buffer

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, LONG8 = 1, 2, 3, 4, 5, 7, 16
WIDTH, HEIGHT = 256, 257
ORIENTATION, X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = 274, 282, 283, 296
INCH, CENTIMETRE = 2, 3
STRIP_OFFSETS, STRIP_SIZES, TILE_OFFSETS, TILE_SIZES = 273, 279, 324, 325
#: The EXIF, GPS and interoperability tags, which point to directories of their own.
NESTED = (34665, 34853, 40965)

#: For each type of field: its NumPy type, and how many of those make one value.
_TYPES = {
    **dict.fromkeys((BYTE, ASCII, UNDEFINED), ("u1", 1)),
    SHORT: ("u2", 1),
    LONG: ("u4", 1),
    RATIONAL: ("u4", 2),
    6: ("i1", 1),
    8: ("i2", 1),
    9: ("i4", 1),
    10: ("i4", 2),
    11: ("f4", 1),
    12: ("f8", 1),
    13: ("u4", 1),
    LONG8: ("u8", 1),
    17: ("i8", 1),
    18: ("u8", 1),
}


@dataclass(frozen=True)
class Field:
    kind: int
    values: Array

    @classmethod
    def of(cls, kind: int, values: bytes | Sequence[int]) -> "Field":
        dtype = _TYPES[kind][0]
        is_raw = isinstance(values, bytes)
        return cls(kind, np.array(bytearray(values) if is_raw else values, dtype))


Directory = dict[int, "Field | Directory"]
Order = Literal["<", ">"]
_ORDERS: dict[bytes, Order] = {b"II": "<", b"MM": ">"}


def values(directory: Directory, tag: int) -> Array:
    """A tag's values, of which there are none if it is absent."""
    entry = directory.get(tag)
    return entry.values if isinstance(entry, Field) else np.zeros(0, np.uint8)


def number(directory: Directory, tag: int, default: int = 0) -> int:
    found = values(directory, tag)
    return int(found[0]) if len(found) else default


@dataclass(frozen=True)
class Layout:
    """A file's byte order, and whether it is a BigTIFF with offsets of 64 bits."""

    order: Order = "<"
    big: bool = False

    @classmethod
    def of(cls, data: Buffer) -> "Layout":
        order = _ORDERS[bytes(data[:2])]
        return cls(order, struct.unpack_from(order + "H", data, 2)[0] == 43)

    @property
    def pointer(self) -> struct.Struct:
        return struct.Struct(self.order + ("Q" if self.big else "I"))

    @property
    def count(self) -> struct.Struct:
        return struct.Struct(self.order + ("Q" if self.big else "H"))

    @property
    def entry(self) -> struct.Struct:
        return struct.Struct(self.order + ("HHQ8s" if self.big else "HHI4s"))

    def header(self, first: int) -> bytes:
        version = (43, 8, 0) if self.big else (42,)
        mark = b"II" if self.order == "<" else b"MM"
        return (
            mark + struct.pack(self.order + "H" * len(version), *version) + self.pointer.pack(first)
        )


def read(data: Buffer, *, first_only: bool = False) -> list[Directory]:
    """The chain of directories. An unreadable nested one is left as the field that points to it."""
    return list(islice(chain(data, None, set()), 1 if first_only else None))


def chain(data: Buffer, start: int | None, seen: set[int]) -> Iterator[Directory]:
    """The directories from ``start`` on, or from the first, but for those that were ``seen``."""
    layout = Layout.of(data)
    position = layout.pointer.unpack_from(data, layout.pointer.size)[0] if start is None else start
    while position and position not in seen:
        seen.add(position)
        directory, position = _read_directory(data, layout, position, 0)
        yield directory


def _read_directory(data: Buffer, layout: Layout, start: int, level: int) -> tuple[Directory, int]:
    (count,) = layout.count.unpack_from(data, start)
    start += layout.count.size
    end = start + count * layout.entry.size
    if end > len(data):
        raise ValueError("a directory of tags runs past the end")
    directory: Directory = {}
    for tag, kind, length, inline in layout.entry.iter_unpack(data[start:end]):
        if kind not in _TYPES:
            continue
        name, parts = _TYPES[kind]
        dtype = np.dtype(layout.order + name)
        fits = length * parts * dtype.itemsize <= len(inline)
        source, offset = (inline, 0) if fits else (data, layout.pointer.unpack(inline)[0])
        directory[tag] = Field(kind, np.frombuffer(source, dtype, length * parts, offset).copy())
        if tag in NESTED and level < 2:
            try:
                nested = number(directory, tag)
                directory[tag] = _read_directory(data, layout, nested, level + 1)[0]
            except (ValueError, struct.error):
                continue
    following = bytes(data[end : end + layout.pointer.size]).ljust(layout.pointer.size, b"\0")
    return directory, layout.pointer.unpack(following)[0]


def differing(ours: Directory, theirs: Directory) -> set[int]:
    """The tags of ours that theirs lacks, or holds with other values."""

    def is_same(one: Field | Directory, other: Field | Directory | None) -> bool:
        if isinstance(one, Field):
            return isinstance(other, Field) and np.array_equal(one.values, other.values, True)
        return isinstance(other, dict) and not differing(one, other)

    return {tag for tag, entry in ours.items() if not is_same(entry, theirs.get(tag))}


def block(directory: Directory, order: Order) -> bytes:
    """One directory without pixels, as EXIF is."""
    layout = Layout(order)
    start = len(layout.header(0))
    return layout.header(start) + pack(directory, layout, start)


def pack(directory: Directory, layout: Layout, start: int, following: int = 0) -> bytes:
    """One directory, and after it the values that do not fit in its entries."""
    pointer = layout.pointer
    heap_start = start + layout.count.size + len(directory) * layout.entry.size + pointer.size
    table, heap = [layout.count.pack(len(directory))], b""
    for tag, entry in sorted(directory.items()):
        here = heap_start + len(heap)
        if not isinstance(entry, Field):
            heap += pack(entry, layout, here)
            entry = Field.of(LONG8 if layout.big else LONG, [here])
        name, parts = _TYPES[entry.kind]
        raw = entry.values.astype(layout.order + name).tobytes()
        if len(raw) > pointer.size:
            heap += raw + bytes(len(raw) % 2)
            raw = pointer.pack(here)
        table.append(layout.entry.pack(tag, entry.kind, len(entry.values) // parts, raw))
    return b"".join([*table, pointer.pack(following), heap])


def dpi(directory: Directory) -> tuple[float, float] | None:
    per_inch = {INCH: 1.0, CENTIMETRE: 2.54}.get(number(directory, RESOLUTION_UNIT, INCH), 0)
    ratios = [values(directory, tag).tolist() for tag in (X_RESOLUTION, Y_RESOLUTION)]
    dots = [per_inch * pair[0] / pair[1] for pair in ratios if len(pair) == 2 and pair[1]]
    return (dots[0], dots[1]) if len(dots) == 2 and min(dots) > 0 else None
