"""Stack small windows into sheets, so that thousands of specks take a few method calls."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.engine.windows import (
    CALL_OVERHEAD,
    CELL,
    TILE_AREA,
    Windows,
    any_in_cells,
    plan_windows,
)
from inpaint_cli.methods.spec import Footprint

#: Up to this many pixels, planning would cost more than it saves.
SMALL_PICTURE = 1 << 17
#: A picture of one tile is taken whole when this share of its cells is damaged, as their margins
#: would cover most of it.
DENSE_SHARE = 0.25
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
        if self.window[0] == self.window[-1]:
            return array[self.rows[0] :, self.lefts[0] :][: len(self.rows), : self.width]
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
        damage.size <= TILE_AREA and any_in_cells(damage).mean() > DENSE_SHARE
    ):
        return [WholePicture()]
    windows = plan_windows(damage, missing, footprint)
    return list(_stack(windows, damage.shape, footprint))


def _stack(windows: Windows, shape: tuple[int, ...], footprint: Footprint) -> Iterator[Stack]:
    top, left, bottom, right = windows.boxes.T
    heights, widths = bottom - top, right - left

    def stack_of(members: Array) -> Stack:
        width, rows = int(widths[members].max()), heights[members]
        window = np.repeat(members, rows)
        line = np.arange(len(window)) - np.repeat(rows.cumsum() - rows, rows)
        lefts = np.minimum(left[window], shape[1] - width)
        return Stack(top[window] + line, lefts, window, width, windows.owner)

    # A method must meet the picture's top and bottom edges as edges, not as another window.
    alone = windows.wide | (top == 0) | (bottom == shape[0]) | (not footprint.stackable)
    yield from map(stack_of, np.flatnonzero(alone)[:, None])

    # From the widest down, narrower windows join a sheet until widening them costs a call.
    waiting = np.flatnonzero(~alone)
    waiting = waiting[np.argsort(-widths[waiting], kind="stable")]
    while len(waiting):
        width, rows = widths[waiting[0]], heights[waiting]
        wasted, area = (rows * (width - widths[waiting])).cumsum(), width * rows.cumsum()
        count = max(np.count_nonzero((wasted <= CALL_OVERHEAD) & (area <= STACK_AREA)), 1)
        yield stack_of(waiting[:count])
        waiting = waiting[count:]
