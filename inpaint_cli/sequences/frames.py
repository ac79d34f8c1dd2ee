"""What all work on frames shares: their brightness, and a window that slides over them."""

import itertools
import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np

from inpaint_cli.arrays import Array, Mask, sample_grid

T = TypeVar("T")
R = TypeVar("R")

#: The frames that threads work on at once may take about so many bytes.
WORKING_BYTES = 1 << 30
#: The bytes that work on one frame takes for each of its pixels, with the frames that wait for it.
BYTES_PER_PIXEL = 150
#: Motion is measured up to this share of the frame's longer side from a hole,
MARGIN = 0.06
#: and up to at least so many pixels.
LEAST_MARGIN = 40


def level_of(pixels: Array, missing: Mask | None = None) -> float:
    """The size of one grey level of 255. Deep files often use only their lower bits."""
    if pixels.dtype.itemsize == 1:
        return 1.0
    grid = sample_grid(pixels.shape, 64)
    sample = np.abs(pixels[grid] if missing is None else pixels[grid][~missing[grid]], dtype=float)
    sample = sample[np.isfinite(sample)]
    top = max(
        np.percentile(sample, 99) if sample.size else 0, 1 if pixels.dtype.kind == "f" else 256
    )
    return float(2.0 ** math.ceil(math.log2(top))) / 256


def grey_of(pixels: Array, level: float = 1.0) -> Array:
    """The mean of the first three channels, or else the first one, in grey levels."""
    if pixels.shape[-1] < 3:
        grey = pixels[..., 0].astype(np.float32)
    else:
        grey = np.add(pixels[..., 0], pixels[..., 1], dtype=np.float32)
        grey += pixels[..., 2]
        level *= 3
    if pixels.dtype.kind == "f":
        np.nan_to_num(grey, copy=False, posinf=0, neginf=0)
    grey *= np.float32(1 / level)
    return grey


def levels_to_skip(shape: tuple[int, ...], most: int) -> int:
    """How often a picture must be halved to have at ``most`` so many pixels."""
    return max(math.ceil(math.log(shape[0] * shape[1] / most, 4)), 0)


def margin_of(shape: tuple[int, ...]) -> int:
    return max(round(MARGIN * max(shape[:2])), LEAST_MARGIN)


def at_once(shape: tuple[int, ...]) -> int:
    """How many frames of this size may be worked on together."""
    return max(WORKING_BYTES // (BYTES_PER_PIXEL * shape[0] * shape[1]), 2)


def peek(items: Iterable[T]) -> tuple[T | None, Iterator[T]]:
    """The first item, and all the items."""
    rest = iter(items)
    first = next(rest, None)
    return first, rest if first is None else itertools.chain([first], rest)


def with_neighbours(items: Iterable[T], reach: int) -> Iterator[tuple[list[T], T, list[T]]]:
    """Each item, between up to ``reach`` earlier and later ones, each list nearest first."""
    rest, earlier = iter(items), deque[T](maxlen=reach)
    later = deque(itertools.islice(rest, reach + 1))
    while later:
        item = later.popleft()
        yield list(earlier), item, list(later)
        earlier.appendleft(item)
        later.extend(itertools.islice(rest, 1))


def alongside(
    items: Iterable[T], work: Callable[[Iterator[T]], Iterable[R]]
) -> Iterator[tuple[T, R, float]]:
    """Each item with its result and the seconds that took, from work that may read ahead."""
    waiting, outside = deque[T](), 0.0

    def taken() -> Iterator[T]:
        nonlocal outside
        started = time.perf_counter()
        for item in items:
            waiting.append(item)
            outside += time.perf_counter() - started
            yield item
            started = time.perf_counter()

    started = time.perf_counter()
    for result in work(taken()):
        seconds, outside = max(time.perf_counter() - started - outside, 0), 0.0
        yield waiting.popleft(), result, seconds
        started = time.perf_counter()


def forked(items: Iterable[T]) -> tuple[Iterator[T], Iterator[T]]:
    """As `itertools.tee`, which would keep dozens of frames that both sides have had."""
    rest, queues = iter(items), (deque[T](), deque[T]())

    def side(own: deque[T]) -> Iterator[T]:
        while True:
            if not own:
                for item in itertools.islice(rest, 1):
                    queues[0].append(item)
                    queues[1].append(item)
            if not own:
                return
            yield own.popleft()

    return side(queues[0]), side(queues[1])
