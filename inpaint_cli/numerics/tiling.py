"""Cut a box into tiles, each with a margin of context."""

from itertools import product
from typing import NamedTuple

from inpaint_cli.arrays import chunks

Box = tuple[slice, ...]


class Tile(NamedTuple):
    own: Box
    #: With its margin, which may reach beyond the picture's far sides.
    wide: Box
    #: Its own part of that.
    inner: Box

    @classmethod
    def around(cls, own: Box, margin: int) -> "Tile":
        wide = tuple(slice(max(part.start - margin, 0), part.stop + margin) for part in own)
        inner = (slice(a.start - b.start, a.stop - b.start) for a, b in zip(own, wide, strict=True))
        return cls(own, wide, tuple(inner))


def tiles(box: Box, area: int, margin: int) -> list[Tile]:
    """Squares of this area, or taller tiles in a narrow box."""
    width = min(box[1].stop - box[1].start, round(area**0.5))
    parts = (
        [slice(at.start + a.start, at.start + a.stop) for a in chunks(at.stop - at.start, side)]
        for at, side in zip(box, (area // width, width), strict=True)
    )
    return [Tile.around(own, margin) for own in product(*parts)]
