"""Fill the holes of frames from the frames that show the place.

Each missing pixel has up to three estimates: from an earlier frame, from a later one, and from its
own frame's surroundings. They are weighted by their expected errors, which the ring around the hole
tells. What had to be invented is handed on like a borrowed pixel, and so stays steady.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.runtime import streamed
from inpaint_cli.sequences.frames import at_once, margin_of, peek, with_neighbours
from inpaint_cli.sequences.holes import Holes
from inpaint_cli.sequences.tracks import (
    NOWHERE,
    HoledFrame,
    Tracks,
    borrowed,
    extended,
    steps_of,
)

#: From H×W×C pixels and a mask, a copy in which that is filled from the picture alone: with copied
#: texture if the third argument says so, and otherwise with the likeliest values, which are smooth.
Invent = Callable[[Array, Mask, bool], Array]

#: Pixels are borrowed from up to so many later frames,
WINDOW = 48
#: or from fewer, down to this, if so many would take more bytes than the next.
LEAST_WINDOW = 8
WINDOW_BYTES = 150 << 20
#: Frames are filled in blocks of a third of that, so a result depends on up to so many later ones.
REACH = WINDOW + WINDOW // 3 + 1
#: After so many frames, a track into the past ends in a filled frame, and older ones are let go.
MEMORY = 12
#: The weights are the expected squared errors to the minus this power.
SHARPNESS = 2.0
#: A borrowed pixel has the ring's squared misfit as its error, but of the smooth part this share.
OFFSET_ERROR = 0.3
#: Deep in a hole, an invented pixel's squared error is this multiple of the ring's variance.
INVENTED_ERROR = 1.5
#: At this depth in pixels, it is half as much.
HALF_DEPTH = 3.0
#: A track into the past with more than this share is given up, and the filled pixel is handed on.
GIVEN_UP = 0.5
#: No estimate is expected to be better than so many grey levels.
BEST = 1.0


class _Renewal(NamedTuple):
    #: An invented pixel is handed on with this share of its error, so that it lasts.
    handed_on: float
    #: Nothing is invented where that would have less weight than this.
    least_weight: float


#: A smooth fill may follow its surroundings little by little. Mixed textures would blur.
SMOOTH, TEXTURED = _Renewal(0.3, 0.15), _Renewal(0.15, 0.4)


class _Estimate(NamedTuple):
    #: C×n, and each one's squared error over that of an invented pixel: infinite without a value.
    values: Array
    errors: Array


def fill_frames(
    frames: Iterable[tuple[Array, Mask]],
    invent: Invent,
    margin: int | None = None,
    textured: bool = False,
) -> Iterator[Array]:
    """Each frame's pixels with its mask filled. All frames have one shape and type.

    ``margin`` is `margin_of` the whole frames, if these are only a part of them.

    A mask that moves marks an object, whose outline a smooth fill would leave as a ghost. So that
    gets texture, as all masks do if ``textured``.
    """
    first, frames = peek(frames)
    if first is None:
        return
    shape = first[0].shape
    window = int(np.clip(WINDOW_BYTES // first[0].nbytes, LEAST_WINDOW, WINDOW))
    holed = with_neighbours(_holed(frames, margin or margin_of(shape)), 1)
    ahead = streamed(lambda each: _with_steps(*each), holed, at_once(shape))
    past, handed = dict[int, HoledFrame](), None
    for frame, later in _with_later_estimates(ahead, window):
        tracks = extended(frame, past.get(frame.number - 1), handed)
        pixels = frame.pixels
        if len(frame.holes):
            pixels, tracks = _filled(
                frame,
                tracks,
                _estimate(frame, tracks, past),
                later,
                invent,
                textured or frame.is_moving,
            )
        past[frame.number], handed = HoledFrame(frame.number, pixels, None, frame.holes), tracks
        past.pop(frame.number - MEMORY, None)
        yield pixels


def _holed(frames: Iterable[tuple[Array, Mask]], margin: int) -> Iterator[HoledFrame]:
    holes = None
    for number, (pixels, missing) in enumerate(frames):
        if holes is None or not np.array_equal(missing, holes.missing):
            holes = Holes(np.ascontiguousarray(missing), margin)
        yield HoledFrame(number, np.ascontiguousarray(pixels), holes.missing, holes)


def _with_steps(
    earlier: list[HoledFrame], frame: HoledFrame, later: list[HoledFrame]
) -> HoledFrame:
    if len(frame.holes):
        frame.is_moving = any(
            len(each.holes) and each.holes is not frame.holes for each in earlier + later
        )
        frame.steps = steps_of(
            frame, {each.number - frame.number: each for each in earlier + later}
        )
    return frame


def _with_later_estimates(
    frames: Iterator[HoledFrame], window: int
) -> Iterator[tuple[HoledFrame, _Estimate]]:
    """Tracks into the future are made backwards, for a third of a window's frames at a time."""
    block = window // 3
    held = list(itertools.islice(frames, window + block))
    while held:
        by_number, tracks, due = {frame.number: frame for frame in held}, None, []
        for frame in reversed(held):
            tracks = extended(frame, by_number.get(frame.number + 1), tracks)
            if frame.number < held[0].number + block:
                due.append((frame, tracks))

        def estimate(
            item: tuple[HoledFrame, Tracks], sources: dict[int, HoledFrame] = by_number
        ) -> tuple[HoledFrame, _Estimate]:
            frame, tracks = item
            values, errors = _estimate(frame, tracks, sources)
            # A source fades in as it enters the window, or the fill would jump.
            share = np.clip((window + 1 - (tracks.frames - frame.number)) / block, 0, 1)
            with np.errstate(divide="ignore"):
                return frame, _Estimate(values, errors / np.square(share, dtype=np.float32))

        yield from streamed(estimate, reversed(due))
        del by_number, estimate, due, held[:block]
        held += itertools.islice(frames, block)


def _estimate(frame: HoledFrame, tracks: Tracks, sources: dict[int, HoledFrame]) -> _Estimate:
    """The pixels at the tracks' ends, brought to the brightness of the ring and checked on it."""
    holes, channels = frame.holes, frame.pixels.shape[2]
    if (tracks.frames == NOWHERE).all():
        return _Estimate(np.zeros((channels, len(holes)), np.float32), np.full(len(holes), np.inf))
    values, valid = borrowed(tracks, sources, channels)
    misfit = frame.ring - values[:, holes.ring]
    squares = np.square(misfit).mean(axis=0, keepdims=True)
    spread = holes.spread(np.vstack([misfit, squares]), valid[holes.ring])
    offsets, smooth = spread[:-1], np.square(spread[:-1]).mean(axis=0)
    errors = np.maximum(spread[-1] - smooth, 0) + OFFSET_ERROR * smooth + (BEST * frame.level) ** 2
    depths = np.maximum(holes.depths, 1)
    invented = INVENTED_ERROR * frame.variance * depths / (depths + HALF_DEPTH)
    return _Estimate(values + offsets, np.where(valid, tracks.doubts + errors / invented, np.inf))


def _filled(
    frame: HoledFrame,
    tracks: Tracks,
    earlier: _Estimate,
    later: _Estimate,
    invent: Invent,
    textured: bool,
) -> tuple[Array, Tracks]:
    """The frame's new pixels, and the tracks that it hands on."""
    holes, (handed_on, least_weight) = frame.holes, TEXTURED if textured else SMOOTH
    errors = np.stack([earlier.errors, later.errors, np.ones(len(holes))], dtype=np.float32)
    weights = (errors.min(axis=0) / errors) ** SHARPNESS
    weights /= weights.sum(axis=0)
    values = weights[0] * earlier.values + weights[1] * later.values
    values /= np.maximum(weights[0] + weights[1], 1e-30)

    pixels, inside = frame.pixels.copy(), ~holes.is_ring
    rows, columns = holes.pixels
    pixels[rows[inside], columns[inside]] = _like(values[:, inside].T, pixels)
    share = np.clip((weights[2] - least_weight) / (1 - least_weight), 0, 1)
    if (doubtful := inside & (share > 0)).any():
        at, mask = (rows[doubtful], columns[doubtful]), np.zeros_like(holes.missing)
        mask[at] = True
        old, new = values[:, doubtful].T, invent(pixels, mask, textured)[at]
        pixels[at] = _like(old + share[doubtful, None] * (new - old), pixels)

    errors[2] = handed_on
    error = (weights * np.where(weights > 0, errors, 0)).sum(axis=0)
    ends_here = (earlier.errors > GIVEN_UP) | (frame.number - tracks.frames >= MEMORY - 1)
    return pixels, Tracks(
        np.where(ends_here, frame.number, tracks.frames),
        np.where(ends_here, holes.places, tracks.places),
        np.where(ends_here, error, tracks.doubts).astype(np.float32),
    )


def _like(values: Array, pixels: Array) -> Array:
    if pixels.dtype.kind == "f":
        return values
    if pixels.dtype == bool:
        return values > 0.5
    limits = np.iinfo(pixels.dtype)
    return np.rint(values).clip(limits.min, limits.max)
