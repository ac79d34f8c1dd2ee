"""Choose two neighbours for a frame, and bring them to its place and its brightness."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.pyramids import blur, halve
from inpaint_cli.sequences import motion
from inpaint_cli.sequences.frames import grey_of, level_of, levels_to_skip
from inpaint_cli.sequences.interpolation import bilinear, enlarged

#: Motion is measured on a copy of at most so many pixels.
FLOW_PIXELS = 130_000
#: Film that was made into video shows a picture up to so many times.
MOST_REPEATS = 3
#: A repeated frame differs only by its coding: by fewer grey levels than this on average,
REPEAT_MEAN = 1.5
#: and by fewer than this in any block of 2×2 pixels.
REPEAT_PEAK = 30
#: Flicker is evened out over squares of so many cells of the flow.
FLICKER_CELLS = 5
#: A difference of more grey levels than this is a thing, and not flicker.
FLICKER = 10.0


@dataclass(frozen=True)
class Prepared:
    """A frame with what all its comparisons need."""

    pixels: Array
    #: The size of a grey level in `pixels`, and the picture in such levels.
    level: float
    grey: Array
    #: The levels that `pyramid` lacks.
    skip: int
    pyramid: list[Array]

    @classmethod
    def of(cls, pixels: Array) -> "Prepared":
        level, skip = level_of(pixels), levels_to_skip(pixels.shape, FLOW_PIXELS)
        grey = grey_of(pixels, level)
        return cls(pixels, level, grey, skip, motion.pyramid(grey, skip=skip))

    @property
    def scale(self) -> int:
        """The width of a pixel of standard video, in this frame's pixels."""
        return 1 << max(self.skip - 1, 0)

    def repeats(self, other: "Prepared") -> bool:
        if np.abs(self.grey[::5, ::5] - other.grey[::5, ::5]).mean() >= REPEAT_MEAN:
            return False
        return bool(np.abs(halve(self.grey - other.grey)).max() < REPEAT_PEAK)


class Aligned(NamedTuple):
    """Two neighbours, as they would look at the time of a frame."""

    frames: list[Prepared]
    #: Where they lie in time: -1 and 1, or at the end of a shot 1 and 2.
    times: tuple[int, int]
    flow: motion.Motion
    #: 2×H×W, in the frame's grey levels.
    greys: Array
    #: The pixels that both of them show.
    shown: Mask


def align(frame: Prepared, earlier: list[Prepared], later: list[Prepared]) -> Aligned | None:
    """None in a shot of fewer than three pictures. Both lists start at the nearest frame."""
    sides = [side for side in (_distinct(frame, earlier), _distinct(frame, later)) if side]
    if len(sides) == 2:
        nearest = [side[0] for side in sides]
        flow = _flow(frame.pyramid, nearest)
        if not flow.is_cut.any():
            return _warped(frame, nearest, (-1, 1), flow)
        sides = [side for side, is_cut in zip(sides, flow.is_cut, strict=True) if not is_cut]
    if not sides or not (beyond := _distinct(sides[0][0], sides[0][1:])):
        return None
    nearest = [sides[0][0], beyond[0]]
    flow = _flow(frame.pyramid, nearest)
    return None if flow.is_cut.any() else _warped(frame, nearest, (1, 2), flow)


def realign(frame: Prepared, aligned: Aligned, ignored: Mask) -> Aligned:
    """Again, without the pixels of a blotch, which bends the flow towards itself."""
    flow = _flow(motion.pyramid(frame.grey, ignored, frame.skip), aligned.frames)
    return _warped(frame, aligned.frames, aligned.times, flow)


def _distinct(frame: Prepared, side: list[Prepared]) -> list[Prepared]:
    """Without the frame's repeats. More of them than film can have are a still shot."""
    for count, other in enumerate(side[:MOST_REPEATS]):
        if not frame.repeats(other):
            return side[count:]
    return side if len(side) >= MOST_REPEATS else []


def _flow(pyramid: list[Array], others: list[Prepared]) -> motion.Motion:
    return motion.estimate([(pyramid, other.pyramid) for other in others], others[0].skip)


def _warped(
    frame: Prepared, others: list[Prepared], times: tuple[int, int], flow: motion.Motion
) -> Aligned:
    height, width = frame.grey.shape
    rows, columns = flow.dense(frame.grey.shape)
    rows += np.arange(height, dtype=np.float32)[:, None]
    columns += np.arange(width, dtype=np.float32)
    greys = np.stack([bilinear(others[n].grey, rows[n], columns[n]) for n in (0, 1)])
    inside = (rows > -1) & (rows < height) & (columns > -1) & (columns < width)
    return Aligned(others, times, flow, _steadied(greys, frame.grey, flow.cell), inside.all(axis=0))


def _steadied(greys: Array, goal: Array, cell: int) -> Array:
    """At the goal's brightness: by a gain for the whole picture, and then by a smooth offset."""
    samples = np.s_[..., cell // 4 :: cell // 2, cell // 4 :: cell // 2]
    if not goal[samples].size:
        return greys
    theirs, ours = greys[samples], goal[samples]
    weights = np.ones_like(theirs)
    for _ in range(2):
        weights /= weights.sum(axis=(1, 2), keepdims=True)
        means = [(weights * each).sum(axis=(1, 2), keepdims=True) for each in (theirs, ours)]
        spreads = [
            (weights * np.abs(each - mean)).sum(axis=(1, 2), keepdims=True) + 1
            for each, mean in zip((theirs, ours), means, strict=True)
        ]
        gain = spreads[1] / spreads[0]
        offset = means[1] - gain * means[0]
        rest = ours - gain * theirs - offset
        weights = 1 / (1 + np.square(np.square(rest / FLICKER)))
    local, share = blur(box_mean(halve(np.stack([rest * weights, weights])), FLICKER_CELLS), 1)
    greys *= gain
    greys += enlarged(offset + local / (share + 0.02), cell, goal.shape)
    return greys
