"""Run the detector's network over a scan, in tiles."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from inpaint_cli.arrays import Array, chunks
from inpaint_cli.detection.exposure import Exposure
from inpaint_cli.detection.features import features
from inpaint_cli.networks.runner import average_over_flips, bundled
from inpaint_cli.numerics.tiling import Box, Tile
from inpaint_cli.runtime import each

#: The longest side of a tile, and the context around it, in pixels as the network sees them.
TILE, MARGIN = 768, 32
#: Odds are kept as bytes, with this many steps to one unit of log-odds.
STEPS = 10
#: The plane after the odds: the brightness, from −128 to 127.
TONE = 3


@dataclass(frozen=True)
class View:
    """A scan, reduced by a whole factor."""

    pixels: Array
    exposure: Exposure
    factor: int
    #: The ways in which the network sees each tile.
    turns: int = 1

    @property
    def shape(self) -> tuple[int, int]:
        height, width = (-(side // -self.factor) for side in self.pixels.shape[:2])
        return height, width

    def odds(self) -> Array:
        """4×H×W bytes: the planes `LIGHT`, `DARK`, `TRACE` and `TONE`."""
        odds = np.empty((4, *self.shape), np.int8)
        boxes = list(product(*map(_even_parts, self.shape)))
        for box, found in zip(boxes, each(self.odds_in, boxes), strict=True):
            odds[:, *box] = found
        return odds

    def odds_in(self, box: Box) -> Array:
        tile = Tile.around(box, MARGIN)
        wide = tuple(slice(part.start * self.factor, part.stop * self.factor) for part in tile.wide)
        tones = self.exposure.reduced(self.pixels[wide], self.factor)
        # At the scan's own border, a mirror image stands in for the margin. Without any, the
        # network would take whatever is cut off there for a speck or a hair.
        lacking = [
            (MARGIN - part.start, MARGIN - (side - part.stop))
            for part, side in zip(tile.inner, tones.shape[1:], strict=True)
        ]
        tones = np.pad(tones, [(0, 0), *lacking], "symmetric")
        answer = average_over_flips(
            bundled(__package__, "detector.npz"), self.turns, features(tones)
        )
        planes = [*np.moveaxis(STEPS * answer, -1, 0), 255 * tones.mean(axis=0) - 128]
        own = np.array([plane[MARGIN:-MARGIN, MARGIN:-MARGIN] for plane in planes])
        steps: Array = np.rint(own).clip(-128, 127).astype(np.int8)
        return steps


def _even_parts(side: int) -> list[slice]:
    """Tiles start on the network's grid, so that their size hardly shows in the result."""
    return chunks(side, MARGIN * math.ceil(side / math.ceil(side / TILE) / MARGIN))
