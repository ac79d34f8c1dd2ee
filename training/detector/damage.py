"""Scatter flaws over a view, in the mixtures that film and prints have."""

import gzip
import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from inpaint_cli.arrays import Array
from inpaint_cli.masks import flaws
from inpaint_cli.masks.flaws import log_uniform
from training.detector import shapes

Draw = Callable[[Generator, float], Array]
#: For each kind of flaw, the share of the views that have it, and the most in 128² pixels.
Mixture = Mapping[str, tuple[float, float]]

#: The sizes of scan that the network learns, against one of a megapixel, and how often.
ZOOMS = {1.0: 0.68, 1.6: 0.24, 2.5: 0.08}
DUST: Mixture = {
    "speck": (0.85, 40),
    "mote": (0.4, 70),
    "traced": (0.6, 8),
    "round_speck": (0.3, 8),
    "soft_spot": (0.08, 2),
    "crumbs": (0.3, 3),
    "hair": (0.5, 2.5),
    "tramline": (0.4, 20),
    "scratch": (0.2, 3),
    "ruled_scratch": (0.06, 1),
    "blotch": (0.1, 1),
    "ragged_blotch": (0.12, 0.8),
}
REEL_DIRT: Mixture = {
    "speck": (0.6, 12),
    "real": (0.7, 6),
    "traced": (0.5, 5),
    "soft_spot": (0.4, 4),
    "hair": (0.25, 1),
    "scratch": (0.15, 2),
    "blotch": (0.25, 1.5),
    "ragged_blotch": (0.3, 1),
    "flaking": (0.06, 0.6),
}
CREASES: Mixture = {
    "fold": (0.55, 2),
    "crack": (0.5, 3),
    "gouge": (0.4, 2.5),
    "web": (0.2, 1),
    "flaking": (0.25, 1.4),
    "blisters": (0.25, 1.2),
    "scuff": (0.5, 25),
    "ragged_blotch": (0.3, 1),
    "speck": (0.75, 70),
    "mote": (0.5, 120),
    "crumbs": (0.35, 5),
    "round_speck": (0.35, 14),
    "traced": (0.4, 6),
    "hair": (0.3, 2),
    "scratch": (0.25, 3),
}
FOXING: Mixture = {"soft_spot": (1, 6), "speck": (0.5, 8)}
#: A scan that is clean but for one glaring flaw, so that a flaw needs no company.
LONE: tuple[Mixture, ...] = tuple(
    {kind: (1, 0.9)}
    for kind in (
        "ragged_blotch",
        "blotch",
        "traced",
        "hair",
        "speck",
        "round_speck",
        "ruled_scratch",
    )
)
#: These hide the picture, where dust only dims it.
OPAQUE = (
    *("round_speck", "blotch", "ragged_blotch", "blisters", "flaking"),
    *("crack", "fold", "gouge", "ruled_scratch"),
)
#: These are large, so few are drawn, and each is used at any angle.
TURNED = ("fold", "gouge", "web", "ruled_scratch")
SHAPES_OF_A_KIND = 2000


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
    """A stock of shapes, since drawing one takes longer than learning from it.

    Each is drawn when it is first asked for, from a seed of its own.
    """

    def __init__(self, seed: int, outlines: Path | None, real: Sequence[Array] = ()) -> None:
        def cut_out(rng: Generator, zoom: float) -> Array:
            return np.asarray(
                cv2.resize(real[int(rng.integers(len(real)))], None, fx=zoom, fy=zoom)
            )

        #: Training wants far more damage than most scans have.
        self.amount = 1.0
        self._seed = seed
        self._draws: dict[str, Draw] = {
            kind: getattr(shapes, kind, None) or getattr(flaws, kind, flaws.speck)
            for kind in {**DUST, **REEL_DIRT, **CREASES}
        } | {"traced": _tracer(outlines), "real": cut_out if real else shapes.soft_spot}
        self._stock: dict[tuple[str, float, int], Array] = {}

    def _shape(self, kind: str, zoom: float, rng: Generator) -> Array:
        count = SHAPES_OF_A_KIND * ZOOMS[zoom] / (4 if kind in (*TURNED, "blisters") else 1)
        key = kind, zoom, int(rng.integers(int(count)))
        if key not in self._stock:
            own = np.random.default_rng([self._seed, int(10 * zoom), key[2]])
            self._stock[key] = self._draws[kind](own, zoom).astype(np.float16)
        return self._stock[key][:: 1 if rng.random() < 0.5 else -1]

    def cover(self, mixture: Mixture, side: int, zoom: float, rng: Generator) -> Array:
        """How much each channel of each pixel is covered. It may pass 1."""
        cover = np.zeros((side, side, 3), np.float32)
        faintest, tint = log_uniform(rng, 0.1, 0.7), rng.choice([0.02, 0.08, 0.2])
        upright = rng.random() < 0.4
        for kind, (share, most) in mixture.items():
            if rng.random() >= share:
                continue
            density = log_uniform(rng, min(0.6, most / 3), most) * (side / 128) ** 2 / zoom
            for _ in range(rng.poisson(self.amount * density)):
                shape = self._shape(kind, zoom, rng)
                if kind in TURNED:
                    shape = _turned(shape, side, rng)
                elif upright if kind == "tramline" else rng.random() < 0.5:
                    shape = shape.T
                if kind in OPAQUE:
                    colour = rng.uniform(0.35, 1.5) * np.exp(rng.normal(0, 0.3 * tint, 3))
                else:
                    colour = log_uniform(rng, faintest, 1.3) * np.exp(rng.normal(0, tint, 3))
                at = (side // 2,) * 2 if kind in TURNED else rng.integers(side, size=2)
                _stamp(cover, shape, colour.astype(np.float32), *at)
        return cover


def _turned(shape: Array, side: int, rng: Generator) -> Array:
    """The shape at some place and angle in a view. Prints are often folded square."""
    middle = shape.shape[1] / 2, shape.shape[0] / 2
    angle = rng.uniform(0, 360) if rng.random() < 0.65 else 90 * rng.integers(4) + rng.normal(0, 3)
    matrix = cv2.getRotationMatrix2D(middle, angle, 1)
    matrix[:, 2] += rng.uniform(0, side, 2) - middle
    return np.asarray(cv2.warpAffine(shape.astype(np.float32), matrix, (side, side)))


def _stamp(cover: Array, shape: Array, colour: Array, row: int, column: int) -> None:
    top, left = row - len(shape) // 2, column - shape.shape[1] // 2
    shape = shape[max(-top, 0) :, max(-left, 0) :]
    under = cover[max(top, 0) :, max(left, 0) :][: len(shape), : shape.shape[1]]
    np.maximum(under, shape[: len(under), : under.shape[1], None] * colour, out=under)
