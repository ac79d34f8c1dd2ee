"""Follow each missing pixel along the flow, to a frame that shows it.

A track holds only where it ends. So it is extended by one step for each frame, however long it is,
and its pixel is interpolated only once.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.sequences import motion
from inpaint_cli.sequences.frames import grey_of, level_of, levels_to_skip
from inpaint_cli.sequences.holes import Box, Holes

#: Motion around a cluster of holes is measured on a copy of at most so many pixels.
FLOW_PIXELS = 60_000
#: The doubt that a step adds if its misfit on the ring is as large as the ring's own variance,
MISFIT_DOUBT = 1.5
#: and if things around the hole move in different ways, so that any of them may be behind it.
SHEAR_DOUBT = 0.5
#: Half of that is added if their steps differ by this share of the margin.
SHEAR = 0.03
#: A doubt well below this is noise, which must not add up along a long track.
SLIGHT = 0.1
#: The ring is taken to vary by at least so many grey levels.
FLATTEST = 2.0
#: The end of a track that leads nowhere.
NOWHERE = -1


class Step(NamedTuple):
    """From a frame's listed pixels to a neighbouring frame."""

    #: 2×n places there, which are NaN across a cut.
    places: Array
    #: What it adds to the doubt of a track.
    doubts: Array


class Tracks(NamedTuple):
    #: For each listed pixel: the number of the frame where it ends, the place there, and the
    #: doubt that it has gathered. At 1, its pixel is no better than an invented one.
    frames: Array
    places: Array
    doubts: Array


@dataclass
class HoledFrame:
    number: int
    #: H×W×C. Once the frame is filled, these are its new pixels, and `unusable` is None.
    pixels: Array
    unusable: Mask | None
    holes: Holes
    #: To the earlier frame, -1, and to the later one, 1, if there are such.
    steps: dict[int, Step] = field(default_factory=dict)
    #: Whether a neighbour has other holes.
    is_moving: bool = False
    _pyramids: dict[tuple[int, ...], list[Array]] = field(default_factory=dict)

    @cached_property
    def level(self) -> float:
        return level_of(self.pixels, self.holes.missing)

    @cached_property
    def ring(self) -> Array:
        """C×r: the pixels of the ring."""
        rows, columns = (along[self.holes.ring] for along in self.holes.pixels)
        return np.array(self.pixels[rows, columns].T, np.float32)

    @cached_property
    def variance(self) -> Array:
        """That of the ring, near each listed pixel."""
        return np.asarray(self.holes.variance(self.ring) + (FLATTEST * self.level) ** 2)

    def pyramid(self, box: Box, skip: int) -> list[Array]:
        key = (box[0].start, box[0].stop, box[1].start, box[1].stop)
        if key not in self._pyramids:
            part, missing = self.pixels[box], self.holes.missing[box]
            grey = grey_of(part, level_of(part, missing))
            self._pyramids[key] = motion.pyramid(grey, missing, skip, plain=True)
        return self._pyramids[key]


def steps_of(frame: HoledFrame, others: Mapping[int, HoledFrame]) -> dict[int, Step]:
    holes = frame.holes
    places = np.stack([holes.places] * len(others)) if others else holes.places[:0]
    for _, box, part in holes.clusters if others else ():
        skip = levels_to_skip(holes.missing[box].shape, FLOW_PIXELS)
        own = frame.pyramid(box, skip)
        pairs = [(own, other.pyramid(box, skip)) for other in others.values()]
        flow = motion.estimate(pairs, skip, plain=True)
        within = holes.places[:, part] - np.array([[side.start] for side in box], np.float32)
        for pair, is_cut in enumerate(flow.is_cut):
            places[pair][:, part] += np.nan if is_cut else flow.at(pair, *within)

    steps = {}
    for (direction, other), there in zip(others.items(), places, strict=True):
        seen, valid = sampled(other.pixels, other.holes.missing, there[:, holes.ring])
        misfit = np.square(frame.ring - seen).mean(axis=0, keepdims=True)
        # What all the ring has is grain or flicker, or else shows at the track's end.
        usual = 2 * np.median(misfit[:, valid]) if valid.any() else 0
        misfit = holes.spread(np.maximum(misfit - usual, 0), valid)[0] / frame.variance
        shear = holes.variance(np.nan_to_num((there - holes.places)[:, holes.ring]))
        shear /= shear + (SHEAR * holes.margin) ** 2
        doubts = MISFIT_DOUBT * misfit + SHEAR_DOUBT * shear
        steps[direction] = Step(there, doubts * doubts / (doubts + SLIGHT))
    return steps


def extended(frame: HoledFrame, other: HoledFrame | None, theirs: Tracks | None) -> Tracks:
    """The frame's tracks by way of its neighbour, whose own go on in the same direction."""
    holes = frame.holes
    if other is None or not len(holes):
        return Tracks(
            np.full(len(holes), NOWHERE), holes.places.copy(), np.zeros_like(holes.depths)
        )
    places, doubts = (each.copy() for each in frame.steps[other.number - frame.number])
    whole, inside = _nearest(places, holes.missing.shape)
    frames = np.where(inside, other.number, NOWHERE)
    hidden = inside & other.holes.missing[*whole]
    if theirs is not None and hidden.any():
        entries = other.holes.entries(*whole[:, hidden])
        frames[hidden] = theirs.frames[entries]
        places[:, hidden] += theirs.places[:, entries] - whole[:, hidden]
        doubts[hidden] += theirs.doubts[entries]
    # The ring is there to check the holes' tracks, so it goes with those beside it.
    own = hidden[holes.ring] & (frames[holes.ring] != NOWHERE)
    ring, nearest = holes.ring[~own], holes.nearest[~own]
    frames[ring], places[:, ring] = frames[nearest], places[:, nearest] - holes.inward[:, ring]
    return Tracks(frames, places, doubts)


def borrowed(tracks: Tracks, frames: Mapping[int, HoledFrame], channels: int) -> tuple[Array, Mask]:
    """The C×n pixels at which the tracks end, and which of them have one."""
    values = np.zeros((channels, len(tracks.frames)), np.float32)
    valid = np.zeros(len(tracks.frames), bool)
    order = np.argsort(tracks.frames, kind="stable")
    for part in np.split(order, np.flatnonzero(np.diff(tracks.frames[order])) + 1):
        if source := frames.get(tracks.frames[part[0]]):
            values[:, part], valid[part] = sampled(
                source.pixels, source.unusable, tracks.places[:, part]
            )
    return values, valid


def sampled(pixels: Array, unusable: Mask | None, places: Array) -> tuple[Array, Mask]:
    """C×n values by Keys's cubic, from the usable pixels alone, and whether there were enough."""
    height, width, channels = pixels.shape
    inside = _nearest(places, (height, width))[1]
    places = np.where(inside, places, 0)
    whole = np.floor(places)
    past, before = places - whole, whole + 1 - places
    bend = -0.75 * past * before  # With OpenCV's constant, which keeps detail best.
    down, right = np.stack(
        [bend * before, before + past * before * (before - past) - bend * past,
         past + past * before * (past - before) - bend * before, bend * past], axis=1,
    )  # fmt: skip
    rows, columns = whole.astype(np.intp)[:, None] + np.arange(-1, 3)[:, None]
    taps = (rows.clip(0, height - 1)[:, None] * width + columns.clip(0, width - 1)).reshape(16, -1)
    weights = (down[:, None] * right).reshape(16, -1)
    samples = pixels.reshape(-1, channels).take(taps, axis=0).astype(np.float32)
    if unusable is not None:
        blocked = unusable.take(taps)
        weights[blocked] = 0
        if pixels.dtype.kind == "f":
            samples[blocked] = 0
    total = weights.sum(axis=0)
    values = (weights.T[:, None] @ samples.transpose(1, 0, 2))[:, 0].T / np.maximum(total, 0.2)
    return values, inside & (total > 0.2)


def _nearest(places: Array, shape: tuple[int, ...]) -> tuple[Array, Mask]:
    """The pixels nearest to 2×n places, and which of them lie in the picture."""
    whole = np.rint(places)
    inside = ((whole >= 0) & (whole < np.array(shape)[:, None])).all(axis=0)
    return np.where(inside, whole, 0).astype(np.intp), np.asarray(inside)
