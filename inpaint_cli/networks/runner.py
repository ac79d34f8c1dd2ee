"""Run our small U-Nets with nothing but NumPy's matrix product.

Activations are H×W×C. Each level folds 2×2 blocks into channels (``enter``), convolves (``down``),
adds what the next level makes of that, convolves again (``up``), and unfolds (``leave``). The
weights file has a matrix for each layer, named like ``0.down.1``: a row for each tap and input
channel, and then the bias. ``training/unet.py`` is the same in PyTorch.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from importlib.resources import files
from itertools import count, takewhile
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from inpaint_cli.arrays import Array, chunks

#: Winograd's F(4, 3), applied down the columns: four rows come from six products instead of twelve.
ROWS, SPAN = 4, 6
INTO = np.array(
    [
        [4, 0, -5, 0, 1, 0],
        [0, -4, -4, 1, 1, 0],
        [0, 4, -4, -1, 1, 0],
        [0, -2, -1, 2, 1, 0],
        [0, 2, -1, -2, 1, 0],
        [0, 4, 0, -5, 0, 1],
    ],
    np.float32,
)
KERNEL = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
BACK = np.array(
    [[1, 1, 1, 1, 1, 0], [0, 1, -1, 2, -2, 0], [0, 1, 1, 4, 4, 0], [0, 1, -1, 8, -8, 1]], np.float32
)
#: Pixels of each of the six products that are worked on at a time, to stay in the cache.
BAND = 1024


class Canvas:
    """Activations with a frame of zeros, and enough rows for whole groups of four."""

    def __init__(self, shape: tuple[int, ...], channels: int) -> None:
        height, width = shape[:2]
        self.framed = np.empty((height + -height % ROWS + 2, width + 2, channels), np.float32)
        self.inside = self.framed[1 : height + 1, 1:-1]

    def sealed(self) -> "Canvas":
        self.framed[0] = self.framed[len(self.inside) + 1 :] = 0
        self.framed[:, 0] = self.framed[:, -1] = 0
        return self


class Convolution:
    """3×3, plus another canvas if one is given, and then a ReLU."""

    def __init__(self, matrix: Array) -> None:
        self._bias = matrix[-1]
        rows = matrix[:-1].reshape(3, -1, len(self._bias))
        self._kernels = np.tensordot(KERNEL, rows, 1).astype(np.float32)[:, None]

    def __call__(self, source: Canvas, added: Canvas | None = None) -> Canvas:
        (rows, pitch, before), after = source.framed.shape, len(self._bias)
        result = Canvas(source.inside.shape, after)
        step = source.framed.strides[0]
        spans = as_strided(source.framed, (rows // ROWS, SPAN, pitch * before), (4 * step, step, 4))
        groups = result.framed[1:-1].reshape(len(spans), ROWS, -1)

        # In a flat row, a pixel's three taps lie side by side. For every third pixel they do not
        # overlap, so three views serve as the matrices of patches, and nothing is copied.
        at_once = min(max(BAND // pitch, 1), len(spans))
        thirds = -(at_once * pitch // -3)
        waves = np.zeros((SPAN, 3 * thirds + 2, before), np.float32)
        products = np.zeros((SPAN, 3 * thirds + 1, after), np.float32)
        strides = (waves.strides[0], 4 * before, 12 * before, 4)
        patches = as_strided(waves, (SPAN, 3, thirds, 3 * before), strides)
        answers = products[:, 1:].reshape(SPAN, thirds, 3, after).swapaxes(1, 2)
        waves_by_group, products_by_group = (
            array[:, : at_once * pitch].reshape(SPAN, at_once, -1).swapaxes(0, 1)
            for array in (waves, products)
        )
        bias, zero = np.tile(self._bias, pitch), np.zeros(pitch * after, np.float32)
        for part in chunks(len(spans), at_once):
            done = groups[part]
            used = -(len(done) * pitch // -3)
            np.matmul(INTO, spans[part], out=waves_by_group[: len(done)])
            np.matmul(patches[:, :, :used], self._kernels, out=answers[:, :, :used])
            products_by_group[:, 1] += bias  # The second product goes into all four rows.
            np.matmul(BACK, products_by_group[: len(done)], out=done)
            if added:
                done += added.framed[1:-1].reshape(groups.shape)[part]
            np.maximum(done, zero, out=done)
        return result.sealed()


def blocks_of(planes: Array) -> Array:
    """A view in which each 2×2 block is one pixel: H/2 × W/2 × 2 × 2C."""
    height, width, channels = planes.shape
    return planes.reshape(height // 2, 2, width // 2, 2 * channels).swapaxes(1, 2)


def mixed(planes: Array, matrix: Array) -> Array:
    """A 1×1 convolution."""
    result: Array = planes.reshape(-1, len(matrix) - 1) @ matrix[:-1]
    result += matrix[-1]
    return result.reshape(*planes.shape[:2], -1)


class Level(NamedTuple):
    """The matrices of one level of the U."""

    enter: Array
    down: list[Array]
    up: list[Array]
    leave: Array


def levels_of(matrices: Mapping[str, Array]) -> list[Level]:
    def run(pattern: str) -> list[Array]:
        names = takewhile(matrices.__contains__, map(pattern.format, count()))
        return [matrices[name].astype(np.float32) for name in names]

    return [
        Level(enter, run(f"{level}.down.{{}}"), run(f"{level}.up.{{}}"), leave)
        for level, (enter, leave) in enumerate(zip(run("{}.enter"), run("{}.leave"), strict=True))
    ]


def average_over_flips(answer: Callable[..., Array], flips: int, *pictures: Array) -> Array:
    """The mean answer for up to eight ways to turn and mirror. The errors differ in each."""
    total = answer(*pictures)
    for turn in range(1, flips):
        flip = np.s_[:: -1 if turn & 1 else 1, :: -1 if (turn ^ turn >> 2) & 1 else 1]
        axes = (0, 1) if turn & 2 else (0, 0)
        total += answer(*(each[flip].swapaxes(*axes) for each in pictures)).swapaxes(*axes)[flip]
    return total / flips if flips > 1 else total


class Network:
    """One level of the U, with all the coarser ones inside it."""

    def __init__(self, levels: Sequence[Level], first: bool = True) -> None:
        self.levels = levels
        (enter, down, up, self._leave), *coarser = levels
        # The first level enters by a 3×3 convolution, and the others by 1×1.
        self._enter = None if first else enter
        self._down = [*map(Convolution, [enter, *down] if first else down)]
        self._inner = Network(coarser, first=False) if coarser else None
        self._up = [*map(Convolution, up)]

    def __call__(self, planes: Array) -> Array:
        """From H×W×C, the H×W×K answer."""
        (height, width), grid = planes.shape[:2], 2 ** len(self.levels)
        spare = ((0, -height % grid), (0, -width % grid), (0, 0))
        padded = np.ascontiguousarray(np.pad(planes, spare, "symmetric"))
        answer = np.zeros((*padded.shape[:2], self._leave.shape[1] // 4), np.float32)
        self._add(padded, answer)
        return answer[:height, :width]

    def _add(self, planes: Array, total: Array) -> None:
        folded = blocks_of(planes)
        if self._enter is None:
            canvas = Canvas(folded.shape, 2 * folded.shape[3])
            canvas.inside.reshape(folded.shape)[...] = folded
        else:
            canvas = Canvas(folded.shape, self._enter.shape[1])
            np.maximum(mixed(folded, self._enter), 0, out=canvas.inside)
        canvas.sealed()
        for layer in self._down:
            canvas = layer(canvas)
        if self._inner:
            self._inner._add(canvas.inside, canvas.inside)
        for layer in self._up:
            canvas = layer(canvas)
        blocks = blocks_of(total)
        blocks += mixed(canvas.framed, self._leave)[1 : len(blocks) + 1, 1:-1].reshape(blocks.shape)


def bundled_arrays(package: str, name: str) -> dict[str, Array]:
    with (files(package) / name).open("rb") as stream, np.load(stream) as arrays:
        return {key: array.astype(np.float32) for key, array in arrays.items()}


@cache
def bundled(package: str, name: str) -> Network:
    return Network(levels_of(bundled_arrays(package, name)))
