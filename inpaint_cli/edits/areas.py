"""Rectangles, and sets of pixels that cost memory and time by their outline, not their picture."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask


class Rect(NamedTuple):
    """The right and bottom sides lie just outside it."""

    left: int
    top: int
    right: int
    bottom: int

    @classmethod
    def whole(cls, shape: tuple[int, ...]) -> "Rect":
        return cls(0, 0, shape[1], shape[0])

    @property
    def shape(self) -> tuple[int, int]:
        return max(self.bottom - self.top, 0), max(self.right - self.left, 0)

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def inside(self, outer: "Rect") -> tuple[slice, slice]:
        """Where it lies in an array that covers ``outer``."""
        x, y = outer.left, outer.top
        return slice(self.top - y, self.bottom - y), slice(self.left - x, self.right - x)

    def widened(self, margin: int, shape: tuple[int, ...]) -> "Rect":
        """With a margin, as far as a picture of this shape reaches."""
        return Rect(
            min(max(self.left - margin, 0), shape[1]),
            min(max(self.top - margin, 0), shape[0]),
            max(min(self.right + margin, shape[1]), 0),
            max(min(self.bottom + margin, shape[0]), 0),
        )

    def reduced(self, factor: int) -> "Rect":
        """The rectangle that covers it in a picture that is so many times smaller."""
        left, top, right, bottom = self
        return Rect(left // factor, top // factor, -(right // -factor), -(bottom // -factor))

    def cells(self, side: int, shape: tuple[int, ...]) -> list["Rect"]:
        """The squares of a picture's grid that it meets."""
        left, top, right, bottom = self.reduced(side)
        return [
            Rect(x * side, y * side, (x + 1) * side, (y + 1) * side).widened(0, shape)
            for y in range(top, bottom)
            for x in range(left, right)
        ]

    def holds(self, other: "Rect") -> bool:
        across = self.left <= other.left and other.right <= self.right
        return across and self.top <= other.top and other.bottom <= self.bottom

    def meets(self, other: "Rect") -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.top < other.bottom and other.top < self.bottom


@dataclass(frozen=True, eq=False)
class Area:
    #: N×3, in reading order: the row, the first column and the length of each run of pixels.
    runs: Array

    @classmethod
    def of(cls, mask: Mask, rect: Rect | None = None) -> "Area":
        """The pixels of a mask that covers ``rect``, or else the whole picture."""
        framed = np.pad(mask, ((0, 0), (1, 1))).ravel()
        changes = np.flatnonzero(framed[1:] != framed[:-1])
        rows, starts = np.divmod(changes[::2], mask.shape[1] + 2)
        left, top = rect[:2] if rect else (0, 0)
        runs = np.column_stack([rows + top, starts + left, changes[1::2] - changes[::2]])
        return cls(runs.astype(np.int32))

    def __len__(self) -> int:
        return int(self.runs[:, 2].sum())

    @cached_property
    def rect(self) -> Rect:
        if not len(self.runs):
            return Rect(0, 0, 0, 0)
        rows, starts, lengths = self.runs.T
        return Rect(
            int(starts.min()), int(rows[0]), int((starts + lengths).max()), int(rows[-1] + 1)
        )

    def mask(self, rect: Rect) -> Mask:
        """Which pixels of ``rect`` it holds."""
        height, width = rect.shape
        starts, lengths, _ = self._clipped(rect)
        # The flat mask alternates between gaps and runs.
        edges = np.column_stack([starts, starts + lengths]).ravel()
        spans = np.diff(edges, prepend=0, append=height * width)
        return np.repeat(np.arange(len(spans)) % 2 == 1, spans).reshape(height, width)

    def locate(self, rect: Rect) -> tuple[Array, Array]:
        """For its pixels in ``rect``: their flat indices there, and their numbers in the area."""
        starts, lengths, numbers = self._clipped(rect)
        along = np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
        return np.repeat(starts, lengths) + along, np.repeat(numbers, lengths) + along

    def _clipped(self, rect: Rect) -> tuple[Array, Array, Array]:
        """For each run in ``rect``: its flat index there, its length, its first pixel's number."""
        first, last = np.searchsorted(self.runs[:, 0], (rect.top, rect.bottom))
        rows, starts, lengths = self.runs[first:last].T.astype(np.intp)
        numbers = self.runs[:first, 2].sum() + lengths.cumsum() - lengths
        low, high = np.maximum(starts, rect.left), np.minimum(starts + lengths, rect.right)
        flat = (rows - rect.top) * rect.shape[1] + low - rect.left
        inside = low < high
        return flat[inside], (high - low)[inside], (numbers + low - starts)[inside]


NOWHERE = Area(np.zeros((0, 3), np.int32))
