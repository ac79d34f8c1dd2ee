"""HEIC and AVIF: two codecs in one container, HEIF.

The libraries code one picture at a time, and write no depth map, gain map or matte. So each
picture is handed to them in a file of its own, and what they make takes its place in the original.
"""

from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np

from inpaint_cli.errors import InpaintError
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.coding import Levels
from inpaint_cli.files.formats.heif import container, metadata
from inpaint_cli.files.formats.heif.codecs import CODECS, SRGB, UNSTATED, Codec
from inpaint_cli.files.formats.heif.editing import pruned, with_pixels
from inpaint_cli.files.formats.heif.items import (
    AUXILIARY,
    MADE_FROM,
    OVERLAY,
    THUMBNAIL,
    TONE_MAP,
    Container,
)
from inpaint_cli.files.picture import Picture, Role
from inpaint_cli.runtime import note

DEPTHS = (10, 12)


@dataclass(frozen=True)
class Native:
    file: Container
    number: int


def _place(file: Container, number: int) -> tuple[Role, int]:
    """What a picture is, and the one that it goes with."""
    item = file.items[number]
    for other in file.referring(MADE_FROM, number):
        base, *gain_maps = file.items[other].targets(MADE_FROM)
        if file.items[other].kind == TONE_MAP and number in gain_maps:
            return "gain map", base
    if owners := item.targets(THUMBNAIL):
        return "overview", owners[0]
    if owners := item.targets(AUXILIARY):
        return "gain map" if b"gainmap" in (item.find(b"auxC") or b"") else "companion", owners[0]
    return "other" if item.hidden and number != file.primary else "page", number


def _configuration(file: Container, number: int) -> bytes:
    """How the picture is coded. A grid leaves that to its tiles."""
    parts = (file.items[part] for part in file.parts_of(number) if not file.items[part].is_alpha)
    found = (item.find(b"av1C") or item.find(b"hvcC") for item in parts)
    return next(filter(None, found), b"")


@dataclass(frozen=True)
class Heif:
    name: str
    codec: Codec

    def measure(self, stream: BinaryIO) -> tuple[int, int]:
        file = container.parse(stream.read())
        pictures = (n for n in file.pictures() if _place(file, n)[0] != "overview")
        return sum(file.items[number].area for number in pictures), 6

    def decode(self, data: bytes) -> list[Picture]:
        file = container.parse(data)
        places = {number: _place(file, number) for number in file.pictures()}
        pages: list[Picture] = []
        for number in (number for number, (role, _) in places.items() if role == "page"):
            pages.append(page := self._page(file, number))
            for other, (role, owner) in places.items():
                if owner == number != other:
                    pages += self._auxiliary(file, other, role, page)
        lost = ["a further picture that cannot be restored"] * (len(pages) < len(places))
        if any(file.items[number].kind == OVERLAY for number in places):
            lost.append("the separate layers (the picture was flattened)")
        if file.beside or any(item.is_embedded_file for item in file.items.values()):
            lost.append("what comes with the pictures, such as a film,")
        return [replace(pages[0], lost=tuple(lost)), *pages[1:]]

    def _picture(self, file: Container, number: int) -> Picture:
        alone = file.only(set(file.parts_of(number)))
        alone.items[number] = item = replace(alone.items[number], hidden=False)
        if item.find(b"auxC"):
            plain = tuple(p for p in item.properties if p.name != b"auxC")
            alone.items[number] = replace(item, properties=plain)
        data = container.packed(replace(alone, primary=number, groups=[]))
        picture = self.codec.decode(data, item.orientation, _configuration(file, number))
        return replace(picture, native=Native(file, number))

    def _page(self, file: Container, number: int) -> Picture:
        found, space = metadata.read(file, number), metadata.space_of(file, number)
        is_stated_otherwise = found.icc or space in (SRGB, UNSTATED)
        native_only = ("the colour space or HDR curve",) * (not is_stated_otherwise)
        return replace(self._picture(file, number), metadata=found, native_only=native_only)

    def _auxiliary(self, file: Container, number: int, role: Role, page: Picture) -> list[Picture]:
        try:
            picture = replace(self._picture(file, number), role=role)
        except (ValueError, IndexError, RuntimeError, OSError, SyntaxError, EOFError):
            return []  # It may be in any codec. It is left out, as it cannot be restored.
        is_wide = [p.pixels.shape[0] < p.pixels.shape[1] for p in (page, picture)]
        if picture.orientation == 1 and is_wide[0] == is_wide[1] and role != "overview":
            return [replace(picture, orientation=page.orientation)]  # It is turned with its page.
        return [picture]

    def for_extension(self, pages: list[Picture], extension: str) -> list[Picture]:
        return [p if p.native or p.pixels.dtype == np.uint8 else self._deep(p) for p in pages]

    def _deep(self, page: Picture) -> Picture:
        """16 bits that were stretched from fewer, as those of the other of these two formats."""
        known = page.pixels if page.changed is None else page.pixels[~page.changed]
        for levels in (Levels((1 << bits) - 1) for bits in DEPTHS):
            if np.array_equal(levels.nearest(known), known):
                return replace(page, coding=levels)
        raise InpaintError(
            f"{self.name} cannot hold 16 bits; keep the input's format, or write TIFF"
        )

    def encode(self, pages: list[Picture], quality: int | None) -> list[Buffer]:
        if quality is None:
            note(
                f"{self.name} was written losslessly, to keep its known pixels, which makes it "
                "large and needs a recent viewer; add --quality 60 for a small, ordinary file"
            )
        first = pages[0]
        if first.native is None:
            space = UNSTATED if first.metadata.icc else SRGB
            file = container.parse(self.codec.encode(first, space, quality))
            metadata.write(file, file.primary, first.metadata)
            return [container.packed(file)]

        old: Container = first.native.file
        file = replace(old, items=dict(old.items))
        for page in pages:
            number = page.native.number
            if quality or page.changed is not None or page.role == "overview":
                space = metadata.space_of(old, number)
                made = container.parse(self.codec.encode(page, space, quality))
                keeps_range = page.colour == "grey" and self.codec.keeps_grey_range
                file = with_pixels(file, number, made, self.codec.outdated, keeps_range)
            metadata.write(file, number, page.metadata)
        return [container.packed(pruned(file, [page.native.number for page in pages]))]


def codec_for(name: str) -> Heif:
    return Heif(name, CODECS[name])
