"""Read and write the boxes that describe a HEIF file's items."""

import io
import struct
from collections.abc import Iterator
from dataclasses import replace

from inpaint_cli.errors import InpaintError
from inpaint_cli.files import boxes
from inpaint_cli.files.formats.heif.items import Container, Group, Item, Property

SEQUENCE_BRANDS = (b"avis", b"msf1", b"hevc", b"hevx")
_ABOUT_ITEMS = (b"pitm", b"iinf", b"iloc", b"iref", b"iprp", b"idat", b"grpl", b"free")
_FIRST_VERSION = bytes(4)


class _Reader(io.BytesIO):
    def number(self, size: int) -> int:
        if len(data := self.read(size)) < size:
            raise ValueError("it ends early")
        return int.from_bytes(data)


def parse(data: bytes) -> Container:
    top: dict[bytes, bytes] = {}
    try:
        top.update(boxes.split(data))
    except ValueError:
        top[b"????"] = b""  # Phones append things. Each item is checked for being whole.
    if top[b"ftyp"].startswith(SEQUENCE_BRANDS) and b"moov" in top:
        raise InpaintError("it is a film; export it as an animated WebP or PNG, and restore that")
    if b"meta" not in top:
        raise ValueError("it describes no picture")
    listed = list(boxes.split(top[b"meta"][4:]))
    meta = dict(listed)
    items = dict(_entries(meta[b"iinf"]))
    for number, inline, spans in _locations(meta[b"iloc"]):
        source = meta[b"idat"] if inline else data
        if any(start + length > len(source) for start, length in spans):
            raise ValueError("it ends early")
        parts = (source[start : start + length if length else None] for start, length in spans)
        if number in items:
            items[number] = replace(items[number], data=b"".join(parts), inline=inline)
    for number, properties in _properties(meta[b"iprp"]):
        if number in items:
            items[number] = replace(items[number], properties=items[number].properties + properties)
    references = meta.get(b"iref", _FIRST_VERSION)
    for kind, body in boxes.split(references[4:]):
        reader, size = _Reader(body), 4 if references[0] else 2
        number = reader.number(size)
        targets = [reader.number(size) for _ in range(reader.number(2))]
        if number in items:
            items[number].references.setdefault(kind, []).extend(t for t in targets if t in items)
    return Container(
        top[b"ftyp"],
        int.from_bytes(meta[b"pitm"][4:]),
        items,
        [_group(*box) for box in boxes.split(meta.get(b"grpl", b""))],
        [box for box in listed if box.name not in _ABOUT_ITEMS],
        tuple(top.keys() - {b"ftyp", b"meta", b"mdat", b"free", b"skip"}),
    )


def _entries(body: bytes) -> Iterator[tuple[int, Item]]:
    for _, entry in boxes.split(body[8 if body[0] else 6 :]):
        reader = _Reader(entry[4:])
        number, _ = reader.number(4 if entry[0] > 2 else 2), reader.number(2)
        yield number, Item(reader.read(4), label=reader.read(), hidden=bool(entry[3] & 1))


def _locations(body: bytes) -> Iterator[tuple[int, bool, list[tuple[int, int]]]]:
    version, reader = body[0], _Reader(body[6:])
    (offset, length), (base, index) = divmod(body[4], 16), divmod(body[5], 16)
    size = 4 if version > 1 else 2
    for _ in range(reader.number(size)):
        number, method = reader.number(size), reader.number(2 if version else 0) & 15
        if reader.number(2) or method > 1:
            raise ValueError("an item lies in another file or item")
        start, spans = reader.number(base), []
        for _ in range(reader.number(2)):
            reader.number(index if version else 0)
            spans.append((start + reader.number(offset), reader.number(length)))
        yield number, method == 1, spans


def _properties(body: bytes) -> Iterator[tuple[int, tuple[Property, ...]]]:
    (_, pool), *tables = boxes.split(body)
    listed = list(boxes.split(pool))
    for _, table in tables:
        reader, size = _Reader(table[4:]), 1 + (table[3] & 1)
        for _ in range(reader.number(4)):
            number = reader.number(4 if table[0] else 2)
            # The top bit of each index says whether the property is essential.
            uses = [divmod(reader.number(size), 1 << 8 * size - 1) for _ in range(reader.number(1))]
            yield number, tuple(Property(*listed[at - 1], bool(must)) for must, at in uses if at)


def _group(name: bytes, body: bytes) -> Group:
    reader = _Reader(body[4:])
    number = reader.number(4)
    members = [reader.number(4) for _ in range(reader.number(4))]
    return Group(name, body[:4], number, members, reader.read())


def packed(file: Container) -> bytes:
    def head(start: int) -> bytes:
        meta = _FIRST_VERSION + boxes.packed(_descriptions(file, start))
        return boxes.packed([(b"ftyp", file.brands), (b"meta", meta)])

    data = b"".join(item.data for item in file.items.values() if not item.inline)
    return head(len(head(0)) + 8) + boxes.packed([(b"mdat", data)])


def _descriptions(file: Container, start: int) -> Iterator[tuple[bytes, bytes]]:
    """``start`` is where the items' data will begin."""
    items, count = file.items, len(file.items).to_bytes(2)
    yield from file.general
    yield b"pitm", _FIRST_VERSION + file.primary.to_bytes(2)

    places, ends = [], {False: start, True: 0}
    for number, item in items.items():
        places.append(
            struct.pack(">4HII", number, item.inline, 0, 1, ends[item.inline], len(item.data))
        )
        ends[item.inline] += len(item.data)
    yield b"iloc", b"\1\0\0\0\x44\0" + count + b"".join(places)

    entries = (
        (b"infe", struct.pack(">B2x?H2x4s", 2, item.hidden, number, item.kind) + item.label)
        for number, item in items.items()
    )
    yield b"iinf", _FIRST_VERSION + count + boxes.packed(entries)
    if references := [
        (kind, struct.pack(f">HH{len(targets)}H", number, len(targets), *targets))
        for number, item in items.items()
        for kind, targets in item.references.items()
    ]:
        yield b"iref", _FIRST_VERSION + boxes.packed(references)
    yield b"iprp", _packed_properties(items)
    if ends[True]:
        yield b"idat", b"".join(item.data for item in items.values() if item.inline)
    if groups := [
        (name, flags + struct.pack(f">II{len(members)}I", number, len(members), *members) + rest)
        for name, flags, number, members, rest in file.groups
    ]:
        yield b"grpl", boxes.packed(groups)


def _packed_properties(items: dict[int, Item]) -> bytes:
    pool = list(dict.fromkeys(p[:2] for item in items.values() for p in item.properties))
    size, rows = 1 if len(pool) < 128 else 2, []
    for number, item in sorted(items.items()):
        if item.properties:
            uses = (p.essential << 8 * size - 1 | pool.index(p[:2]) + 1 for p in item.properties)
            row = struct.pack(">HB", number, len(item.properties))
            rows.append(row + b"".join(use.to_bytes(size) for use in uses))
    table = struct.pack(">II", size - 1, len(rows)) + b"".join(rows)
    return boxes.packed([(b"ipco", boxes.packed(pool)), (b"ipma", table)])
