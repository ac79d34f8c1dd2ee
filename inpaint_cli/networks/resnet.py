"""Run the detector's network: the first three stages of ResNet-18 under a light decoder.

The weights have a matrix for each layer, as in `runner`, with the batch normalisation folded in.
``training/detector/network.py`` is the same in PyTorch.
"""

from collections.abc import Iterator, Mapping
from itertools import count, takewhile

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inpaint_cli.arrays import Array, chunks
from inpaint_cli.networks.runner import Canvas, Convolution, blocks_of, mixed

#: The mean colour of ImageNet, which the encoder expects to be taken off.
MEAN = np.array([0.485, 0.456, 0.406], np.float32)
#: The picture is halved four times, so its sides must be multiples of this.
STRIDE = 16
#: Pixels of a strided layer that are worked on at a time, so that their patches stay in the cache.
PATCHES = 2048


def _numbered(matrices: Mapping[str, Array], pattern: str) -> Iterator[int]:
    return takewhile(lambda number: pattern.format(number) in matrices, count())


def _strided_patches(framed: Array, side: int) -> Array:
    """A view of the patches at every second pixel: H/2 × W/2 × side × side·C."""
    channels = framed.shape[2]
    rows = framed.reshape(len(framed), -1)
    return sliding_window_view(rows, (side, side * channels))[::2, :: 2 * channels]


def _pool(planes: Array) -> Array:
    """Along the first axis, the maximum of each even line and its two neighbours."""
    pooled: Array = np.maximum(planes[::2], planes[1::2])
    np.maximum(pooled[1:], planes[1:-1:2], out=pooled[1:])
    return pooled


def _stem(tones: Array, matrix: Array) -> Canvas:
    """7×7 at every second pixel, a ReLU, and a maximum over 3×3 at every second of those."""
    patches = _strided_patches(np.pad(tones - MEAN, ((3, 2), (3, 2), (0, 0))), 7)
    height, width = patches.shape[:2]
    narrow = np.empty((height, width // 2, matrix.shape[1]), np.float32)
    for rows in chunks(height, PATCHES // width):
        narrow[rows] = _pool(mixed(patches[rows], matrix).swapaxes(0, 1)).swapaxes(0, 1)
    canvas = Canvas((height // 2, width // 2), matrix.shape[1])
    np.maximum(_pool(narrow), 0, out=canvas.inside)
    return canvas.sealed()


class Block:
    """Two 3×3 layers and a shortcut. One that has a layer on its shortcut halves the size."""

    def __init__(self, matrices: Mapping[str, Array], name: str) -> None:
        self._shortcut, self._halving = matrices.get(f"{name}.shortcut"), matrices[f"{name}.first"]
        self._first = Convolution(self._halving) if self._shortcut is None else None
        self._second = Convolution(matrices[f"{name}.second"])

    def __call__(self, source: Canvas) -> Canvas:
        if self._first:
            return self._second(self._first(source), source)
        assert self._shortcut is not None
        even = source.inside[::2, ::2]
        inner, added = (Canvas(even.shape, self._halving.shape[1]) for _ in range(2))
        patches = _strided_patches(source.framed, 3)
        for rows in chunks(len(even), PATCHES // even.shape[1]):
            np.maximum(mixed(patches[rows], self._halving), 0, out=inner.inside[rows])
        added.inside[...] = mixed(even, self._shortcut)
        return self._second(inner.sealed(), added.sealed())


def _unfolded(source: Canvas, matrix: Array) -> Canvas:
    """A 1×1 layer whose channels become 2×2 blocks of pixels."""
    height, width = source.inside.shape[:2]
    result = Canvas((2 * height, 2 * width), matrix.shape[1] // 4)
    blocks = blocks_of(result.inside)
    for rows in chunks(height, PATCHES // width):
        blocks[rows] = mixed(source.inside[rows], matrix).reshape(blocks[rows].shape)
    return result.sealed()


class Rise:
    """One level of the decoder: what is coarser, unfolded, joins what was seen at this size."""

    def __init__(self, matrices: Mapping[str, Array], level: int) -> None:
        name = f"decoder.{level}"
        self._lift, self._join = matrices[f"{name}.lift"], matrices[f"{name}.join"]
        # The features join by a 3×3 convolution, and the encoder's stages by 1×1.
        self._wide_join = None if level else Convolution(self._join)
        numbers = _numbered(matrices, name + ".up.{}")
        self._up = [Convolution(matrices[f"{name}.up.{number}"]) for number in numbers]

    def __call__(self, coarser: Canvas, beside: Canvas) -> Canvas:
        canvas = _unfolded(coarser, self._lift)
        if self._wide_join:
            canvas = self._wide_join(beside, canvas)
        else:
            np.maximum(canvas.inside + mixed(beside.inside, self._join), 0, out=canvas.inside)
        for layer in self._up:
            canvas = layer(canvas)
        return canvas


class ResNetUNet:
    def __init__(self, matrices: Mapping[str, Array]) -> None:
        self._stem, self._leave = matrices["stem"], matrices["leave"]
        self._stages = [
            [
                Block(matrices, f"encoder.{stage}.{block}")
                for block in _numbered(matrices, f"encoder.{stage}.{{}}.first")
            ]
            for stage in range(3)
        ]
        self._rises = [Rise(matrices, level) for level in range(3)]

    def __call__(self, tones: Array, features: Array) -> Array:
        """From H×W×3 or H×W×1 tones and H×W×C features, the H×W×K answer."""
        folded = blocks_of(np.ascontiguousarray(features))
        seen = [Canvas(folded.shape, 4 * features.shape[2]).sealed()]
        seen[0].inside.reshape(folded.shape)[...] = folded
        del folded
        canvas = _stem(tones, self._stem)
        for stage in self._stages:
            for block in stage:
                canvas = block(canvas)
            seen.append(canvas)
        canvas = seen.pop()
        for rise in reversed(self._rises):
            canvas = rise(canvas, seen.pop())
        return _unfolded(canvas, self._leave).inside
