"""Stack windows of one width into sheets, so that thousands of specks take a few method calls."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.engine.windows import CELL, TILE_AREA, Windows, any_in_cells, plan_windows
from inpaint_cli.methods.spec import Footprint

#: Up to this many pixels, planning would cost more than it saves.
SMALL_PICTURE = 1 << 17
#: A picture of one tile is taken whole when this share of its cells is damaged.
CROWDED = 0.25
#: A stack of this many pixels hides the cost of a call, and still fits the cache.
STACK_AREA = 1 << 17


class WholePicture:
    """The sheet that is the picture itself."""

    area = 1

    def cut(self, array: Array) -> Array:
        return array

    def locate(self, damage: Mask) -> tuple[Array, Array]:
        index = np.flatnonzero(damage)
        return index, index


@dataclass(frozen=True)
class Stack:
    """Windows of one width, one above the other. Each array has an entry per row of the sheet."""

    rows: Array
    lefts: Array
    window: Array
    width: int
    owner: Array

    @property
    def area(self) -> int:
        return len(self.rows) * self.width

    def cut(self, array: Array) -> Array:
        """The sheet's part of an H×W or H×W×C array."""
        runs = np.moveaxis(sliding_window_view(array, self.width, axis=1), -1, 2)
        sheet: Array = runs[self.rows, self.lefts]
        return sheet

    def locate(self, damage: Mask) -> tuple[Array, Array]:
        """Flat positions of the damage that this sheet answers for: in it, and in the picture."""
        index = np.flatnonzero(self.cut(damage))
        line = index // self.width
        rows, columns = self.rows[line], self.lefts[line] + index - line * self.width
        mine = self.owner[rows // CELL, columns // CELL] == self.window[line]
        return index[mine], (rows * damage.shape[1] + columns)[mine]


Sheet = WholePicture | Stack


def plan_sheets(damage: Mask, missing: Mask, footprint: Footprint) -> list[Sheet]:
    """Sheets that share out ``damage``. ``missing`` also has the pixels that are no source."""
    if damage.size <= SMALL_PICTURE or (
        damage.size <= TILE_AREA and any_in_cells(damage).mean() > CROWDED
    ):
        return [WholePicture()]
    windows = plan_windows(damage, missing, footprint)
    return list(_stack(windows, damage.shape, footprint))


def _stack(windows: Windows, shape: tuple[int, ...], footprint: Footprint) -> Iterator[Stack]:
    top, left, bottom, right = windows.boxes.T
    # A method must meet the picture's top and bottom edges as edges, not as another window.
    alone = windows.wide | (top == 0) | (bottom == shape[0]) | (not footprint.stackable)

    # Widths are rounded up to four steps per octave, so that few different ones remain.
    width = right - left
    step = np.maximum(CELL, 2 ** np.log2(width).astype(np.intp) // 4)
    width = np.where(alone | (right == shape[1]), width, -(width // -step) * step)
    width = np.minimum(width, shape[1] - left)

    def stack_of(members: Array) -> Stack:
        heights = (bottom - top)[members]
        window = np.repeat(members, heights)
        starts = np.repeat(heights.cumsum() - heights, heights)
        rows = top[window] + np.arange(len(window)) - starts
        return Stack(rows, left[window], window, int(width[members[0]]), windows.owner)

    yield from map(stack_of, np.flatnonzero(alone)[:, None])
    for size in np.unique(width[~alone]):
        members = np.flatnonzero(~alone & (width == size))
        sheet = ((bottom - top)[members] * size).cumsum() // STACK_AREA
        yield from map(stack_of, np.split(members, np.flatnonzero(np.diff(sheet)) + 1))
