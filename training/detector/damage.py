"""Scatter flaws over a view, in the mixtures that film and prints have."""

import gzip
import json
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from inpaint_cli.arrays import Array
from inpaint_cli.masks import flaws
from inpaint_cli.masks.flaws import log_uniform

#: The sizes of scan that the network learns, against one of a megapixel, and how often.
ZOOMS = {1.0: 0.8, 1.6: 0.2}
#: For each kind: the share of film that has it, the most in 128² pixels, and the shapes to draw.
KINDS = {
    "speck": (0.85, 55, 4000),
    "mote": (0.4, 90, 1000),
    "traced": (0.6, 10, 4000),
    "crumbs": (0.35, 4, 1000),
    "hair": (0.5, 3, 2500),
    "tramline": (0.45, 24, 2500),
    "scratch": (0.2, 4, 1200),
    "blotch": (0.1, 1.5, 1200),
    "crack": (0.0, 4, 1200),
}
Draw = Callable[[Generator, float], Array]


def _tracer(path: Path | None) -> Draw:
    """Draws the outlines that were traced on scans about 4,950 pixels wide, if we have them."""
    if path is None:
        return flaws.speck
    with gzip.open(path) as stream:
        outlines = [np.array(entry["points"]) @ [1, 1j] for entry in json.load(stream)]
    outlines = [outline for outline in outlines if len(outline) > 2]

    def draw(rng: Generator, zoom: float) -> Array:
        turn = np.exp(2j * np.pi * rng.random())
        outline = outlines[rng.integers(len(outlines))]
        return flaws.traced(outline * turn * zoom * log_uniform(rng, 0.1, 0.35))

    return draw


class Flaws:
    """A stock of shapes, since drawing one takes longer than learning from it."""

    def __init__(self, rng: Generator, outlines: Path | None, stock: float = 1) -> None:
        #: Training wants far more damage than most scans have.
        self.amount = 1.0
        draws = {kind: getattr(flaws, kind) for kind in KINDS} | {"traced": _tracer(outlines)}
        self._stock = {
            (kind, zoom): [
                draws[kind](rng, zoom).astype(np.float16) for _ in range(int(count * share * stock))
            ]
            for kind, (_, _, count) in KINDS.items()
            for zoom, share in ZOOMS.items()
        }

    def cover(self, side: int, rng: Generator, zoom: float, blur: float, cracked: bool) -> Array:
        """How much each channel of each pixel is covered, from 0 to 1."""
        cover = np.zeros((side, side, 3), np.float32)
        faintest, tint = log_uniform(rng, 0.1, 0.7), rng.choice([0.02, 0.08, 0.2])
        upright = rng.random() < 0.4
        for kind, (share, most, _) in KINDS.items():
            if not (cracked if kind == "crack" else rng.random() < share):
                continue
            density = log_uniform(rng, min(0.8, most / 3), most) * (side / 128) ** 2 / zoom
            stock = self._stock[kind, zoom]
            for _ in range(rng.poisson(self.amount * density)):
                shape = stock[rng.integers(len(stock))][:: rng.choice([-1, 1])]
                shape = (
                    shape.T if (upright if kind == "tramline" else rng.random() < 0.5) else shape
                )
                solid = kind in ("blotch", "crack")
                strength = (
                    rng.uniform(0.3 + 0.5 * (kind == "blotch"), 1.4)
                    if solid
                    else log_uniform(rng, faintest, 1.3)
                )
                colour = strength * np.exp(rng.normal(0, tint * (0.3 if solid else 1), 3))
                _stamp(cover, shape[..., None] * colour.astype(np.float32), rng)
        return cv2.GaussianBlur(cover, (0, 0), blur).clip(0, 1)


def _stamp(cover: Array, shape: Array, rng: Generator) -> None:
    top, left = rng.integers(len(cover), size=2) - np.array(shape.shape[:2]) // 2
    shape = shape[max(-top, 0) :, max(-left, 0) :]
    under = cover[max(top, 0) :, max(left, 0) :][: len(shape), : shape.shape[1]]
    np.maximum(under, shape[: len(under), : under.shape[1]], out=under)
