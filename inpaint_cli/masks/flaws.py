"""Draw the flaws of film and prints, one at a time: specks, hairs, scratches, blotches and cracks.

Each function gives a small array of how much the flaw covers each pixel, from 0 to 1. ``zoom`` is
the size of the scan against one of about a megapixel. The detector is trained on these shapes.
"""

import math

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw

from inpaint_cli.arrays import Array

#: Flaws are drawn this many times too large, since most are thinner than a pixel.
FINE = 4
MARGIN = 3


class Sketch:
    """A canvas that holds these points, which are complex numbers, with room for a pen."""

    def __init__(self, points: Array, pen: float = 0) -> None:
        room = (pen / 2 + MARGIN) * (1 + 1j)
        self._corner = complex(points.real.min(), points.imag.min()) - room
        extent = complex(points.real.max(), points.imag.max()) + room - self._corner
        self._size = math.ceil(extent.real), math.ceil(extent.imag)
        self._canvas = Image.new("L", (FINE * self._size[0], FINE * self._size[1]))
        self._draw = ImageDraw.Draw(self._canvas)

    def _places(self, points: Array) -> list[float]:
        places: list[float] = (FINE * (points - self._corner)).view(np.float64).tolist()
        return places

    def polygon(self, points: Array, strength: float = 1) -> None:
        self._draw.polygon(self._places(points), round(255 * strength))

    def stroke(self, path: Array, widths: Array, strengths: Array) -> None:
        """A line whose width and strength change from point to point."""
        places = self._places(path)
        for index, (width, strength) in enumerate(zip(FINE * widths[1:], strengths, strict=False)):
            pen = max(round(width), 1)
            ink = round(255 * min(max(strength, 0), 1) * min(width / pen, 1))
            segment = places[2 * index : 2 * index + 4]
            self._draw.line(segment, ink, pen)
            if pen > 3:
                self._draw.circle(segment[2:], (pen - 1) / 2, ink)

    def coverage(self) -> Array:
        reduced = self._canvas.resize(self._size, Image.Resampling.LANCZOS)
        return np.asarray(reduced, np.float32) / 255


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _wander(rng: Generator, count: int, smoothness: float) -> Array:
    """Noise of unit strength that changes over about ``smoothness`` steps."""
    knots = rng.normal(size=int(count / smoothness) + 2)
    return np.interp(np.arange(count) / smoothness, np.arange(len(knots)), knots)


def _path(headings: Array, length: float, start: complex = 0) -> Array:
    path: Array = start + (length / len(headings) * np.exp(1j * headings)).cumsum()
    return path


def _turn(rng: Generator) -> complex:
    return complex(np.exp(2j * np.pi * rng.random()))


def _ragged(rng: Generator, width: float, corners: int, roughness: float) -> Array:
    """The outline of a blob, stretched and turned at random."""
    wobble = _wander(rng, corners, corners / 5) + 0.5 * _wander(rng, corners, 1.5)
    ring = np.exp(roughness * wobble + 2j * np.pi * np.arange(corners) / corners)
    stretch = log_uniform(rng, 1, 1.7)
    outline: Array = (ring.real * stretch + 1j * ring.imag / stretch) * width / 2 * _turn(rng)
    return outline


def traced(outline: Array) -> Array:
    """The flaw with this outline."""
    sketch = Sketch(outline)
    sketch.polygon(outline)
    return sketch.coverage()


def speck(rng: Generator, zoom: float) -> Array:
    """A grain of dust."""
    width = zoom * (log_uniform(rng, 0.6, 2.6) if rng.random() < 0.9 else rng.uniform(2.5, 7))
    return traced(_ragged(rng, width, 12, rng.uniform(0.03, 0.35)))


def crumbs(rng: Generator, zoom: float) -> Array:
    """A patch or a trail of dirt, in many small pieces."""
    count, spread = int(rng.integers(3, 14)), zoom * rng.uniform(1.5, 7)
    centres = rng.normal(size=(count, 2)) @ [1, 1j * rng.uniform(0.1, 1)] * spread * _turn(rng)
    pieces = [at + _ragged(rng, zoom * log_uniform(rng, 0.6, 2.6), 8, 0.35) for at in centres]
    sketch = Sketch(np.concatenate(pieces))
    for piece in pieces:
        sketch.polygon(piece, rng.uniform(0.4, 1))
    return sketch.coverage()


def blotch(rng: Generator, zoom: float) -> Array:
    """A flake of dirt, or a place where the emulsion is gone. Some are hollow or have splinters."""
    width = zoom * log_uniform(rng, 5, 24)
    outline = _ragged(rng, width, 36, rng.uniform(0.06, 0.35))
    sketch = Sketch(outline, width)
    sketch.polygon(outline)
    for at in rng.choice(outline, rng.poisson(0.8)):
        sketch.polygon(1.2 * at + _ragged(rng, width / 5, 10, 0.35), rng.uniform(0.4, 1))
    if rng.random() < 0.3:
        sketch.polygon(rng.choice(outline) / 3 + _ragged(rng, width / 2, 16, 0.3), 0)
    return sketch.coverage()


def _fibres(rng: Generator, zoom: float, lengths: list[float]) -> Array:
    """They bend, curl and twist, so that their width varies. All pass near one point."""
    width, strokes = zoom * log_uniform(rng, 0.45, 1.6), []
    for length in lengths:
        count = int(length / 1.5) + 4
        bends = log_uniform(rng, 0.04, 0.4) * _wander(rng, count, rng.uniform(2, 12))
        path = _path(bends.cumsum() + rng.normal(0, 0.04) * np.arange(count), zoom * length)
        path = (path - rng.choice(path) + rng.normal(0, 3)) * _turn(rng)
        strengths = 1 - rng.uniform(0, 0.35) * np.abs(_wander(rng, count, 3))
        strokes.append((path, width * np.exp(0.22 * _wander(rng, count, 4)), strengths))
    sketch = Sketch(np.concatenate([stroke[0] for stroke in strokes]), 2 * width)
    for stroke in strokes:
        sketch.stroke(*stroke)
    return sketch.coverage()


def hair(rng: Generator, zoom: float) -> Array:
    """A fibre, or now and then a tangle of them."""
    if rng.random() < 0.15:
        return _fibres(rng, zoom, rng.uniform(20, 100, rng.integers(2, 4)).tolist())
    return _fibres(rng, zoom, [log_uniform(rng, 5, 130)])


def mote(rng: Generator, zoom: float) -> Array:
    """Dust at the limit of what the scanner resolves."""
    return traced(_ragged(rng, zoom * rng.uniform(0.6, 1.4), 8, 0.3))


def _groove(rng: Generator, zoom: float, length: float, heading: float, bend: float) -> Array:
    count = int(length / 2.5) + 4
    along = np.linspace(-1, 1, count)
    path = _path(heading + bend * along, zoom * length)
    widths = zoom * log_uniform(rng, 0.4, 1.5) * np.exp(0.15 * _wander(rng, count, 5))
    skips = rng.uniform(0.08, 0.5) * _wander(rng, count, log_uniform(rng, 1, 12))
    fading = 1.15 - np.abs(along) ** rng.uniform(1.5, 8)
    sketch = Sketch(path, widths.max())
    sketch.stroke(path, widths, (0.8 + skips) * fading)
    return sketch.coverage()


def tramline(rng: Generator, zoom: float) -> Array:
    """A level scratch, as a camera or a processor leaves along the film."""
    length = log_uniform(rng, 4, 70) if rng.random() < 0.85 else rng.uniform(100, 400)
    return _groove(rng, zoom, length, rng.normal(0, 0.012), rng.normal(0, 0.006))


def scratch(rng: Generator, zoom: float) -> Array:
    """A scratch from handling: in any direction, and a little bent."""
    heading = rng.uniform(0, np.pi)
    return _groove(rng, zoom, log_uniform(rng, 6, 120), heading, rng.normal(0, 0.2))


def crack(rng: Generator, zoom: float) -> Array:
    """A crease in a print: jagged, of uneven width, and with branches."""
    width, jag = zoom * log_uniform(rng, 0.8, 4.5), rng.uniform(0.05, 0.4)
    length, heading = log_uniform(rng, 15, 220), rng.uniform(0, 2 * np.pi)
    branches: list[tuple[Array, Array]] = []
    start = 0j
    for _ in range(1 + rng.poisson(1.5)):
        count = int(length / 1.5) + 4
        headings = heading + jag * _wander(rng, count, 1.5) + 0.17 * _wander(rng, count, 18)
        swelling = 0.3 * _wander(rng, count, 1.5) + 0.3 * _wander(rng, count, 12)
        tapering = np.linspace(1, rng.uniform(0.3, 1), count)
        own = width * (rng.uniform(0.3, 0.9) if branches else 1) * np.exp(swelling) * tapering
        branches.append((_path(headings, zoom * length, start), own))
        start, length = rng.choice(branches[0][0]), log_uniform(rng, 5, 60)
        heading += rng.choice([-1, 1]) * rng.uniform(0.25, 1.5)
    if rng.random() < 0.4:  # The emulsion often breaks along two lines side by side.
        path, widths = branches[0]
        apart = (1 + 0.5 * _wander(rng, len(path), 8)) * (width + 1) * _turn(rng)
        branches.append((path + apart, widths * rng.uniform(0.3, 0.7)))
    sketch = Sketch(np.concatenate([path for path, _ in branches]), 3 * width)
    for path, widths in reversed(branches):
        flaking = rng.uniform(0.1, 0.4) * np.abs(_wander(rng, len(path), 2))
        sketch.stroke(path, widths, 1 - flaking)
    return sketch.coverage()


#: The share of each kind among the flaws of ``inpaint mask dust``, and the cover that counts.
MIXTURE = {
    speck: 0.6,
    mote: 0.2,
    crumbs: 0.04,
    tramline: 0.08,
    hair: 0.05,
    scratch: 0.015,
    blotch: 0.012,
    crack: 0.003,
}
VISIBLE = 0.15
