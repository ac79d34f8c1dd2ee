"""Masks that are typed: rectangles, lines, polygons and circles.

All take pixels or percentages, and a negative X or Y counts from the right or the bottom. A pixel
is marked if its centre lies in the shape.
"""

import math
import re
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, Self

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.errors import InpaintError, UsageError

_NUMBER = r"(\d+\.?\d*|\.\d+)"


@dataclass(frozen=True)
class Shape:
    """Its numbers as they were typed: points, and then ``sizes`` lengths."""

    parts: tuple[str, ...]

    #: What messages call it, and what they say of its syntax.
    option: ClassVar[str]
    syntax: ClassVar[str]
    points: ClassVar[range]
    sizes: ClassVar[int]
    pattern: ClassVar[str] = rf"-?{_NUMBER}%?"

    @classmethod
    def parse(cls, text: str) -> Self:
        parts = tuple(re.split(r"\s*,\s*|\s+", text.strip()))
        points, odd = divmod(len(parts) - cls.sizes, 2)
        is_valid = points in cls.points and not odd
        is_valid = is_valid and all(re.fullmatch(cls.pattern, part) for part in parts)
        if not is_valid or any(float(part.rstrip("%")) <= 0 for part in parts[2 * points :]):
            raise UsageError(f"{text!r} is no {cls.__name__.lower()}; give {cls.syntax}")
        return cls(parts)

    def mask(self, shape: tuple[int, ...], option: str = "") -> Mask:
        """If it marks nothing, its own option is blamed, or else the given one."""
        mask = np.zeros(shape[:2], bool)
        self._draw(mask)
        if not mask.any():
            raise InpaintError(
                f"{option or self.option} {','.join(self.parts)} lies outside the picture, "
                f"which is {shape[1]}×{shape[0]}; move it, or use percentages"
            )
        return mask

    def _draw(self, mask: Mask) -> None:
        raise NotImplementedError

    def _places(self, mask: Mask, centred: bool = False) -> Array:
        """N×2 X and Y. If ``centred``, a number of pixels names that pixel's centre."""
        places = []
        for index, part in enumerate(self.parts[: len(self.parts) - self.sizes]):
            side = mask.shape[1 - index % 2]
            place = _pixels(part, side)
            places.append(place + side * (place < 0) + 0.5 * (centred and "%" not in part))
        return np.reshape(places, (-1, 2))

    def _size(self, mask: Mask) -> float:
        """A percentage of it is of the shorter side."""
        return _pixels(self.parts[-1], min(mask.shape))


def _pixels(part: str, side: int) -> float:
    return float(part[:-1]) * side / 100 if part.endswith("%") else float(part)


class Rectangle(Shape):
    option = "--mask-rect"
    syntax = "X,Y,W,H in whole pixels or percentages, with W and H above 0"
    points, sizes, pattern = range(1, 2), 2, rf"-?(\d+|{_NUMBER}%)"

    def _draw(self, mask: Mask) -> None:
        box = []
        for first, length, side in zip(
            self._places(mask)[0], self.parts[2:], mask.shape[::-1], strict=True
        ):
            low, high = (math.floor(edge + 0.5) for edge in (first, first + _pixels(length, side)))
            box.append(slice(max(low, 0), max(high, low + 1, 0)))
        mask[box[1], box[0]] = True


class Line(Shape):
    option = "--mask-line"
    syntax = "two or more points and a width above 0, as X,Y,X,Y,WIDTH"
    points, sizes = range(2, 1 << 30), 1

    def _draw(self, mask: Mask) -> None:
        draw_line(mask, self._places(mask, centred=True), self._size(mask))


class Circle(Shape):
    option = "--mask-circle"
    syntax = "its centre and a radius above 0, as X,Y,RADIUS"
    points, sizes = range(1, 2), 1

    def _draw(self, mask: Mask) -> None:
        draw_line(mask, self._places(mask, centred=True), 2 * self._size(mask))


class Polygon(Shape):
    option = "--mask-polygon"
    syntax = "three or more corners, as X,Y,X,Y,X,Y"
    points, sizes = range(3, 1 << 30), 0

    def _draw(self, mask: Mask) -> None:
        draw_polygon(mask, [self._places(mask)])


def draw_line(mask: Mask, points: Array, width: float) -> None:
    """Mark a path of N×2 X and Y, with round ends. However thin it is, it has no gaps."""
    radius = max(width, 1) / 2 if len(points) > 1 else max(width / 2, math.sqrt(0.5))
    # Off the grid by a hair, so that a line of even width is not a pixel wider.
    points = points + 1e-6 * (len(points) > 1)
    for start, end in pairwise(points if len(points) > 1 else points.repeat(2, axis=0)):
        low = np.clip(np.minimum(start, end) - radius, 0, mask.shape[::-1]).astype(int)
        high = np.clip(np.maximum(start, end) + radius + 1, 0, mask.shape[::-1]).astype(int)
        x, way = np.arange(low[0], high[0]) + 0.5 - start[0], end - start
        # In bands, so that a long slanted line needs little memory.
        for top in range(low[1], high[1], 256):
            y = np.arange(top, min(top + 256, high[1]))[:, None] + 0.5 - start[1]
            along = np.clip((x * way[0] + y * way[1]) / (way @ way or 1), 0, 1)
            inside = (x - along * way[0]) ** 2 + (y - along * way[1]) ** 2 <= radius**2
            mask[top : top + len(y), low[0] : high[0]] |= inside


def draw_polygon(mask: Mask, rings: list[Array]) -> None:
    """Mark what lies inside an odd number of these rings of N×2 X and Y."""
    start = np.concatenate(rings)
    end = np.concatenate([np.roll(ring, -1, axis=0) for ring in rings])
    # Each edge crosses the centres of a run of rows, and flips all that lies right of it there.
    first, stop = np.sort(np.ceil([start[:, 1] - 0.5, end[:, 1] - 0.5]).clip(0, len(mask)), axis=0)
    counts = (stop - first).astype(int)
    if not counts.any():
        return
    edge = np.repeat(np.arange(len(start)), counts)
    rows = np.arange(len(edge)) + (first.astype(int) - counts.cumsum() + counts)[edge]
    (x, y), (right, down) = start[edge].T, (end - start)[edge].T
    columns = np.ceil(x + (rows + 0.5 - y) * right / down - 0.5).clip(0, mask.shape[1]).astype(int)
    top, left = rows.min(), columns.min()
    flips = np.zeros((rows.max() + 1 - top, columns.max() + 1 - left), bool)
    np.logical_xor.at(flips, (rows - top, columns - left), True)
    inside = np.logical_xor.accumulate(flips, axis=1)[:, :-1]
    mask[top : top + len(inside), left : left + inside.shape[1]] |= inside
