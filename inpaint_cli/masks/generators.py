"""Simulated damage. Each covers about ``fraction`` of an H×W picture."""

import itertools
import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont

from inpaint_cli.arrays import Mask
from inpaint_cli.masks import flaws
from inpaint_cli.options import About

Shape = tuple[int, int]
Fraction = Annotated[float, About("Share of the pixels to damage.", 0, 1)]
#: A small mask, and the row and column of its top left corner, which may lie outside the picture.
Stamp = tuple[Mask, int, int]

WORDS = (
    *("paper", "fades", "and", "ink", "runs", "dust", "settles", "on", "every", "print", "light"),
    *("leaves", "its", "mark", "Do", "not", "copy", "PROOF", "1924", "Archive", "No.", "17"),
)


def random(shape: Shape, rng: Generator, *, fraction: Fraction = 0.6) -> Mask:
    """Pixels dropped independently of each other."""
    mask = np.zeros(math.prod(shape), bool)
    mask[: round(fraction * mask.size)] = True
    rng.shuffle(mask)
    return mask.reshape(shape)


def text(shape: Shape, rng: Generator, *, fraction: Fraction = 0.15) -> Mask:
    """Lines of overlaid words."""
    size = max(min(shape) // 24, 10)
    font = ImageFont.load_default(size)

    def draw(word: str) -> Mask:
        canvas = Image.new("L", (math.ceil(font.getlength(word)) + 2, size * 5 // 4))
        ImageDraw.Draw(canvas).text((1, 0), word, 255, font, stroke_width=size / 40)
        return np.asarray(canvas) > 127

    words = [draw(word) for word in WORDS]

    def page() -> list[Stamp]:
        stamps = []
        for top in range(-int(rng.integers(size)), shape[0], size * 9 // 8):
            left = -int(rng.integers(3 * size))
            while left < shape[1]:
                stamps.append((word := words[rng.integers(len(words))], top, left))
                left += word.shape[1] + size // 4
        # Words are dropped at random, so a small fraction thins out the whole page evenly.
        return [stamps[index] for index in rng.permutation(len(stamps))]

    return _cover(shape, fraction, itertools.chain.from_iterable(iter(page, None)))


def scratches(shape: Shape, rng: Generator, *, fraction: Fraction = 0.04) -> Mask:
    """Thin, gently curving lines."""

    def scratch() -> Stamp:
        steps = 24
        heading = rng.uniform(0, 2 * np.pi) + rng.normal(0, 0.08, steps).cumsum()
        step = rng.uniform(0.15, 0.6) * max(*shape, 8) / steps
        path = (step * np.column_stack([np.cos(heading), np.sin(heading)])).cumsum(axis=0)
        width = int(rng.integers(1, 5))
        path += width - path.min(axis=0)
        across, down = (int(extent) + width + 1 for extent in path.max(axis=0))
        canvas = Image.new("L", (across, down))
        ImageDraw.Draw(canvas).line(path.ravel().tolist(), 255, width, joint="curve")
        return _placed(np.asarray(canvas) > 0, shape, rng)

    return _cover(shape, fraction, (scratch() for _ in itertools.count()))


def blocks(shape: Shape, rng: Generator, *, fraction: Fraction = 0.05) -> Mask:
    """Squares, as a lossy transmission leaves them, each a sixteenth of the shorter side."""
    square = np.ones((max(min(shape) // 16, 1),) * 2, bool)
    return _cover(shape, fraction, (_placed(square, shape, rng) for _ in itertools.count()))


def dust(shape: Shape, rng: Generator, *, fraction: Fraction = 0.005) -> Mask:
    """Specks, hairs, blotches, scratches and cracks, as on film and prints."""
    zoom, kinds = max(math.sqrt(math.prod(shape)) / 1000, 1), list(flaws.MIXTURE)

    def flaw() -> Stamp:
        draw = kinds[rng.choice(len(kinds), p=list(flaws.MIXTURE.values()))]
        return _placed(draw(rng, zoom) > flaws.VISIBLE, shape, rng)

    return _cover(shape, fraction, (flaw() for _ in itertools.count()))


def _placed(stamp: Mask, shape: Shape, rng: Generator) -> Stamp:
    top, left = (
        int(rng.integers(1 - own, side)) for own, side in zip(stamp.shape, shape, strict=True)
    )
    return stamp, top, left


def _cover(shape: Shape, fraction: float, stamps: Iterator[Stamp]) -> Mask:
    mask, wanted = np.zeros(shape, bool), round(fraction * math.prod(shape))
    while wanted > 0:
        stamp, top, left = next(stamps)
        stamp = stamp[max(-top, 0) :, max(-left, 0) :]
        under = mask[max(top, 0) :, max(left, 0) :][: len(stamp), : stamp.shape[1]]
        stamp = stamp[: len(under), : under.shape[1]]
        wanted -= int(np.count_nonzero(stamp & ~under))
        under |= stamp
    return mask


GENERATORS = (random, text, scratches, blocks, dust)
