"""Pictures that are no photographs, and whose dots and lines are content: the network says so."""

import string

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw

from inpaint_cli.arrays import Array
from inpaint_cli.masks.flaws import log_uniform
from training.detector.lookalikes import font
from training.detector.shapes import fractal


def _sheet(side: int, rng: Generator) -> tuple[Image.Image, ImageDraw.ImageDraw, int]:
    """A blank sheet, drawn too large by the last value, or not, so that lines may be jagged."""
    fine, tone = int(rng.choice([1, 3, 3])), int(rng.choice([255, 255, 255, 238, 220, 25]))
    sheet = Image.new("RGB", (fine * side, fine * side), (tone,) * 3)
    return sheet, ImageDraw.Draw(sheet), fine


def _ink(sheet: Image.Image, rng: Generator, colourful: float) -> tuple[int, ...]:
    levels = rng.integers(0, 200, 3) if rng.random() < colourful else [rng.integers(70)] * 3
    is_dark = np.median(np.asarray(sheet.resize((3, 3), Image.Resampling.NEAREST))) < 128
    return tuple(int(255 - level if is_dark else level) for level in levels)


def _tones(sheet: Image.Image, fine: int) -> Array:
    return np.asarray(sheet.reduce(fine), np.float32) / 255


def _word(rng: Generator) -> str:
    letters = string.digits + "." if rng.random() < 0.15 else string.ascii_lowercase + "eaiiijü"
    word = "".join(rng.choice(list(letters), rng.integers(1, 9)))
    return (word.title() if rng.random() < 0.2 else word) + str(rng.choice([*",.;:'", *[""] * 12]))


def plot(side: int, rng: Generator) -> Array:
    """Axes with ticks, clouds of points, and curves."""
    sheet, pen, fine = _sheet(side, rng)
    size, ink = fine * side, _ink(sheet, rng, 0)
    left, bottom = size * rng.uniform(-0.6, 0.4), size * rng.uniform(0.6, 1.6)
    pen.line([left, 0, left, bottom, size, bottom], ink, fine)
    for at in np.arange(rng.uniform(0, 30), size, fine * rng.uniform(25, 80)):
        pen.line([left - 4 * fine, at, left, at], ink, fine)
        pen.line([at, bottom, at, bottom + 4 * fine], ink, fine)
        for place in ((left - 26 * fine, at - 6 * fine), (at, bottom + 6 * fine)):
            pen.text(place, f"{rng.normal():.1f}", ink, font(0, 11 * fine))
    for _ in range(rng.integers(1, 4)):
        ink, radius = _ink(sheet, rng, 0.5), fine * log_uniform(rng, 0.7, 4)
        count, across = int(log_uniform(rng, 2, 90)), np.linspace(0, size, 50)
        if rng.random() < 0.3:
            curve = size * (rng.random() + 0.15 * fractal(rng, (1, 50), log_uniform(rng, 2, 30))[0])
            pen.line(np.column_stack([across, curve]).ravel().tolist(), ink, max(int(radius), 1))
            continue
        corners = int(rng.choice([3, 4, 16, 16, 16]))
        for x, y in size * rng.normal(rng.random(2), rng.uniform(0.15, 0.6), (count, 2)):
            pen.regular_polygon((float(x), float(y), radius), corners, 0, ink)
    return _tones(sheet, fine)


def drawing(side: int, rng: Generator) -> Array:
    """Strokes of one pen, with stipple."""
    sheet, pen, fine = _sheet(side, rng)
    ink, width = _ink(sheet, rng, 0.15), max(round(fine * log_uniform(rng, 0.8, 3)), 1)
    for _ in range(int(log_uniform(rng, 2, 30))):
        bends = rng.normal(0, 0.08) + rng.choice([0, 0.05, 0.15]) * fractal(rng, (1, 40), 15)[0]
        steps = fine * log_uniform(rng, 0.4, 6) * np.exp(1j * (rng.uniform(0, 7) + bends.cumsum()))
        path = fine * side * complex(*rng.random(2)) + steps.cumsum().astype(complex)
        pen.line(path.view(np.float64).tolist(), ink, width, "curve")
    for x, y in fine * side * rng.normal(rng.random(2), 0.15, (rng.choice([0, 0, 8, 80]), 2)):
        pen.circle((x, y), width * 0.8, ink)
    return _tones(sheet, fine)


def document(side: int, rng: Generator) -> Array:
    """Lines of type, many of which end in leader dots."""
    sheet, pen, fine = _sheet(side, rng)
    size = int(fine * log_uniform(rng, 10, 34))
    face, ink = font(int(rng.integers(1000)), size), _ink(sheet, rng, 0.05)
    leader, left = "." + " " * rng.integers(4), fine * side * rng.uniform(-0.7, 0.3)
    dotted = rng.choice([0, 0.6, 1])
    for top in np.arange(-rng.uniform(0, size), fine * side, size * rng.uniform(1.15, 2.4)):
        has_leader = bool(rng.random() < dotted)
        line = " ".join(_word(rng) for _ in range(rng.integers(1, 4) if has_leader else 9))
        pen.text((left, top), f"{line} {leader * 45 * has_leader}", ink, face)
    return _tones(sheet, fine)


def star_field(side: int, rng: Generator) -> Array:
    """A night sky: from a few round points to very many, most of them faint."""
    count, width = int(log_uniform(rng, 3, 400)), log_uniform(rng, 0.55, 2.2)
    spread = width * np.exp(rng.normal(0, rng.choice([0, 0, 0.2]), (count, 1)))
    offsets = np.arange(side) - rng.uniform(0, side, (2, count, 1))
    rows, columns = np.exp(-0.5 * np.minimum((offsets / spread) ** 2, 60))
    flux = log_uniform(rng, 0.05, 0.8) * (1 + rng.pareto(1.3, count)).clip(0, 40)
    hues = 1 + np.outer([1, 0, -1], rng.normal(0, rng.choice([0, 0.2]), count))
    glow = 1 + rng.choice([0, 0, 0.3]) * fractal(rng, (side, side), 90)
    noise = log_uniform(rng, 0.002, 0.05) * rng.standard_normal((side, side))
    sky = log_uniform(rng, 0.02, 0.45) * glow + noise
    planes = [(sky + (rows.T * flux * hue) @ columns).astype(np.float32) for hue in hues]
    return np.asarray(cv2.merge(planes)).clip(0, 1)


GRAPHICS = (plot, drawing, document, document, star_field, star_field)
