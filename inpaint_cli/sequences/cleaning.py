"""Clean a reel: dirt gives way to what the neighbours show, and lasting scratches are taken off."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.boxes import over_box
from inpaint_cli.runtime import streamed
from inpaint_cli.sequences import scratches
from inpaint_cli.sequences.alignment import MOST_REPEATS, Prepared, align
from inpaint_cli.sequences.dirt import Dirt, find_dirt
from inpaint_cli.sequences.frames import at_once, grey_of, peek, with_neighbours

#: The frames on each side among which a frame's two neighbours are chosen,
DIRT_REACH = MOST_REPEATS + 1
#: and those in which a scratch must last, and which tell how dirty the film is.
SCRATCH_REACH = 4
#: The frames on each side that a frame's result depends on.
REACH = DIRT_REACH + SCRATCH_REACH
#: The logit that dirt needs falls by the logarithm of the sure flaws in a frame over this number,
USUAL_COUNT = 1.5
#: within these limits for a clean video and a filthy reel.
CLEANEST = -3.0
DIRTIEST = 1.0
#: The logits by which the whole range of the sensitivity moves that cut.
SENSITIVITY_SPAN = 6.0


class Flaws(NamedTuple):
    marks: Mask
    #: n×C: what the flaws added to each marked pixel's one or three colours, in its own units.
    amounts: Array


class _Searched(NamedTuple):
    """A frame after the search for dirt, with what the search for scratches needs."""

    pixels: Array
    level: float
    scale: int
    lines: Mask
    #: All that would be taken in the dirtiest film, and the logit of each of its pixels.
    dirt: Flaws
    logits: Array
    sure: int = 0
    #: How far the picture goes to the right until the next frame.
    shift: float = 0.0


@dataclass(frozen=True)
class ReelCleaner:
    #: As for single pictures.
    sensitivity: float = 0.5
    polarity: str = "both"
    scratches: bool = True
    grow: int = 0
    #: At 0 a repair is the mean of two frames, and at 1 it is as grainy as one.
    grain: float = 0.0

    def flaws(self, frames: Iterable[Array]) -> Iterator[Flaws]:
        """Those of each frame. All frames have one shape and type."""
        first, frames = peek(frames)
        if first is None:
            return
        windows = with_neighbours(streamed(Prepared.of, frames, 2), DIRT_REACH)
        searched = streamed(lambda each: self._search(*each), windows, at_once(first.shape))
        for earlier, frame, later in with_neighbours(searched, SCRATCH_REACH):
            around = [*reversed(earlier), frame, *later]
            sure = np.mean([each.sure for each in around]) / USUAL_COUNT
            dirtiness = np.clip(np.log(sure + 1e-6), CLEANEST, DIRTIEST)
            taken, marks = frame.logits > self._cut - dirtiness, frame.dirt.marks.copy()
            marks[frame.dirt.marks] = taken
            dirt = Flaws(marks, frame.dirt.amounts[taken])
            yield self._with_scratches(frame, dirt, around) if self.scratches else dirt

    @property
    def _cut(self) -> float:
        return (0.5 - self.sensitivity) * SENSITIVITY_SPAN

    def _search(self, earlier: list[Prepared], frame: Prepared, later: list[Prepared]) -> _Searched:
        own = frame.pixels, frame.level, frame.scale, scratches.lines_of(frame.grey, frame.scale)
        if (aligned := align(frame, earlier, later)) is None:
            nothing = np.zeros(frame.grey.shape, bool)
            return _Searched(*own, Flaws(nothing, _colours(frame.pixels)[nothing]), np.zeros(0))
        dirt = find_dirt(frame, aligned, self.polarity, self._cut - DIRTIEST)
        logits = over_box(np.maximum, dirt.logits, 2 * (frame.scale + self.grow) + 1)
        marks = logits > -np.inf
        amounts = _colours(frame.pixels)[marks] - self._hidden(frame, dirt, marks)
        shift = float(np.median(aligned.flow.flow[1, 1])) if aligned.times[0] < 0 else 0.0
        return _Searched(*own, Flaws(marks, amounts), logits[marks], dirt.sure, shift)

    def _hidden(self, frame: Prepared, dirt: Dirt, marks: Mask) -> Array:
        """The colours that the neighbours show behind the marks."""
        places, aligned = np.array(np.nonzero(marks)), dirt.aligned
        first, second = aligned.greys[:, *places]
        # Half the difference of two frames is grain like that which their mean has lost.
        grain = self.grain * np.clip((first - second) / 2, -dirt.noise, dirt.noise)
        hidden: Array = ((first + second) / 2 + grain)[:, None] * frame.level
        for index, other in enumerate(aligned.frames if frame.pixels.shape[2] >= 3 else ()):
            there = np.rint(places + aligned.flow.at(index, *places)).astype(np.intp)
            colours = other.pixels[*there.clip(0, np.array(marks.shape)[:, None] - 1), :3]
            hidden = hidden + (np.nan_to_num(colours) - grey_of(colours)[:, None]) / 2
        return hidden

    def _with_scratches(self, frame: _Searched, dirt: Flaws, around: list[_Searched]) -> Flaws:
        if len(around) < 3:
            return dirt
        is_dirty = sum(each.sure for each in around) >= len(around)
        travel = float(np.ptp(np.cumsum([each.shift for each in around])))
        lines = [each.lines for each in around]
        columns = scratches.scratched_columns(frame.lines, lines, frame.scale, is_dirty, travel)
        columns &= np.array([[self.polarity != "dark"], [self.polarity != "light"]])
        if not columns.any():
            return dirt
        given, marks = _colours(frame.pixels), dirt.marks.copy()
        mended = given.astype(np.float32)
        mended[marks] -= dirt.amounts
        for own, sign in zip(columns, (1, -1), strict=True):
            for strip, amounts in scratches.measured(mended, own, sign, frame.scale, frame.level):
                amounts = np.nan_to_num(amounts)
                mended[:, strip] -= amounts
                marks[:, strip] |= amounts.any(axis=2)
        return Flaws(marks, given[marks] - mended[marks])


def _colours(pixels: Array) -> Array:
    return pixels[..., : 3 if pixels.shape[2] >= 3 else 1]
