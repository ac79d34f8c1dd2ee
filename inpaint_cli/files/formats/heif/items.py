"""A HEIF file as its items: pictures, their tiles and their metadata, which refer to each other."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from inpaint_cli.files.boxes import Box
from inpaint_cli.files.picture import Picture

# The ways in which one item refers to another.
MADE_FROM = b"dimg"
AUXILIARY = b"auxl"
THUMBNAIL = b"thmb"
DESCRIBES = b"cdsc"
PREMULTIPLIED = b"prem"

#: The item that makes an HDR picture from a plain one and a gain map.
TONE_MAP = b"tmap"
OVERLAY = b"iovl"
ALPHA_NAMES = (b"urn:mpeg:hevc:2015:auxid:1\0", b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha\0")


class Property(NamedTuple):
    name: bytes
    body: bytes
    essential: bool = False


@dataclass(frozen=True)
class Item:
    kind: bytes
    data: bytes = b""
    #: Its name and, for metadata, its content type, each ending in a zero byte.
    label: bytes = b"\0"
    hidden: bool = False
    #: Whether its data stands among the descriptions, where some readers expect a grid's.
    inline: bool = False
    properties: tuple[Property, ...] = ()
    references: dict[bytes, list[int]] = field(default_factory=dict)

    def find(self, name: bytes, start: bytes | tuple[bytes, ...] = b"") -> bytes | None:
        found = (p.body for p in self.properties if p.name == name and p.body.startswith(start))
        return next(found, None)

    def targets(self, kind: bytes) -> list[int]:
        return self.references.get(kind, [])

    @property
    def area(self) -> int:
        """Its number of pixels, which is 0 if it is no picture."""
        size = self.find(b"ispe") or b""
        return int.from_bytes(size[4:8]) * int.from_bytes(size[8:12])

    @property
    def is_embedded_file(self) -> bool:
        return b"\0image/" in self.label or b"\0video/" in self.label

    @property
    def is_alpha(self) -> bool:
        return (self.find(b"auxC") or b"")[4:].startswith(ALPHA_NAMES)

    @property
    def orientation(self) -> int:
        """Its turns and flips as one of EXIF's orientations. In HEIF, EXIF's own has no say."""
        probe = Picture.of(np.arange(6).reshape(2, 3))
        shown = probe.pixels
        for name, body, _ in self.properties:
            if name == b"irot":
                shown = np.rot90(shown, body[0] & 3)
            elif name == b"imir":
                shown = np.flip(shown, body[0] & 1)
        turned = (replace(probe, orientation=number).upright() for number in range(1, 9))
        return next(page.orientation for page in turned if np.array_equal(page.pixels, shown))


class Group(NamedTuple):
    """Items that belong together, such as a stereo pair or the alternatives for one picture."""

    name: bytes
    flags: bytes
    number: int
    members: list[int]
    rest: bytes


@dataclass(frozen=True)
class Container:
    #: The body of the first box: the main brand, a version and the other brands.
    brands: bytes
    primary: int
    items: dict[int, Item]
    groups: list[Group] = field(default_factory=list)
    #: The boxes among the descriptions that tell of no item, and the names of the file's others.
    general: list[Box] = field(default_factory=list)
    beside: tuple[bytes, ...] = ()

    def referring(self, kind: bytes, target: int) -> list[int]:
        return [number for number, item in self.items.items() if target in item.targets(kind)]

    def alpha_of(self, number: int) -> list[int]:
        return [other for other in self.referring(AUXILIARY, number) if self.items[other].is_alpha]

    def parts_of(self, number: int) -> list[int]:
        """The item, and after it all that it takes to draw it: its tiles and its alpha."""
        found = [number]
        for part in found:
            more = [*self.items[part].targets(MADE_FROM), *self.alpha_of(part)]
            found += [other for other in dict.fromkeys(more) if other not in found]
        return found

    def pictures(self) -> Iterator[int]:
        """The items that are pictures in their own right, the main one first."""
        whole = [n for n, item in self.items.items() if item.area and item.kind != TONE_MAP]
        parts = {part for number in whole for part in self.parts_of(number)[1:]}
        for number in sorted(whole, key=lambda number: number != self.primary):
            if number == self.primary or number not in parts:
                yield number

    def only(self, numbers: set[int]) -> "Container":
        """Without the other items, and without all that refers to them."""
        items = {}
        for number, item in self.items.items():
            if number in numbers:
                kept = {k: [t for t in ts if t in numbers] for k, ts in item.references.items()}
                items[number] = replace(item, references={k: ts for k, ts in kept.items() if ts})
        gone = self.items.keys() - numbers
        groups = [group for group in self.groups if not gone.intersection(group.members)]
        return replace(self, items=items, groups=groups)

    def free_number(self) -> int:
        return max([*self.items, *(group.number for group in self.groups)]) + 1
