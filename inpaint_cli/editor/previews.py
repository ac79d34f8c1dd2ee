"""The repairs of the detector's and the mask's marks, made part by part for the screen.

A batch fills these marks all at once, which takes too long to follow a slider. So their grain and
texture are like the output's, and not the same.
"""

import math
import threading
from collections.abc import Callable

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.edits.areas import Area, Rect
from inpaint_cli.numerics.regions import connected_to, dilate, wider_than

#: The side of the squares that are repaired in turn, and the context that each gets.
CELL, MARGIN = 1024, 64
#: A hole that is wider than this is not cut by the side of a square.
WIDE = 24
#: A repair is made anew when a step comes this near, since it drew on those pixels.
NEAR = 8

#: Gives the marks in a rectangle.
Marked = Callable[[Rect], Mask]


class Previews:
    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape = shape
        #: Areas with their repaired values, in order. One without values is to be made anew.
        self._history: list[tuple[Area, Array | None]] = []
        #: The squares that may have marks without a repair, and how often each was asked for.
        self._unchecked: dict[Rect, int] = {}
        self._lock = threading.Lock()
        #: What the user last looked at. The work starts there.
        self.focus = (shape[1] / 2, shape[0] / 2)

    @property
    def to_do(self) -> int:
        return len(self._unchecked)

    def check(self, rect: Rect) -> None:
        with self._lock:
            for cell in rect.cells(CELL, self._shape):
                self._unchecked[cell] = self._unchecked.get(cell, 0) + 1

    def outdate_near(self, area: Area, marked: Marked) -> None:
        rect = area.rect.widened(NEAR, self._shape)
        if (marks := marked(rect)).any():
            self._history.append((Area.of(marks & dilate(area.mask(rect), NEAR), rect), None))
            self.check(rect)

    def meet(self, rect: Rect) -> bool:
        return any(area.rect.meets(rect) for area, _ in self._history)

    def paste(self, pixels: Array, rect: Rect, marks: Mask) -> None:
        samples = pixels.reshape(-1, pixels.shape[2])
        for area, values in self._history:
            if values is not None and area.rect.meets(rect):
                here, numbers = area.locate(rect)
                is_marked = marks.take(here)
                samples[here[is_marked]] = values[numbers[is_marked]]

    def advance(self, marked: Marked, repair: Callable[[Rect, Mask], Array]) -> Rect | None:
        """Repair the next square, and say where. ``repair`` gives all the pixels of a window."""
        with self._lock:
            cell = min(self._unchecked, key=self._distance)
            asked = self._unchecked[cell]
        try:
            window, holes = self._holes(cell, marked)
            if not holes.any():
                return None
            area = Area.of(holes, window)
            self._history.append((area, repair(window, holes)[holes]))
            return area.rect
        finally:
            with self._lock:
                if self._unchecked[cell] == asked:
                    del self._unchecked[cell]

    def _distance(self, cell: Rect) -> float:
        return math.dist(self.focus, ((cell.left + cell.right) / 2, (cell.top + cell.bottom) / 2))

    def _done(self, rect: Rect) -> Mask:
        done = np.zeros(rect.shape, bool)
        for area, values in self._history:
            if area.rect.meets(rect):
                done.put(area.locate(rect)[0], values is not None)
        return done

    def _holes(self, cell: Rect, marked: Marked) -> tuple[Rect, Mask]:
        """A window, and in it the square's unrepaired marks, with all of any wide one."""
        margin = MARGIN
        while True:
            window = cell.widened(margin, self._shape)
            pending = marked(window) & ~self._done(window)
            holes = np.zeros_like(pending)
            holes[cell.inside(window)] = pending[cell.inside(window)]
            if not holes.any() or not (wide := wider_than(pending, WIDE)).any():
                return window, holes
            wide = connected_to(wide, holes)
            if not wide.any() or window.holds(
                Area.of(wide, window).rect.widened(margin // 2, self._shape)
            ):
                return window, holes | wide
            margin *= 2
