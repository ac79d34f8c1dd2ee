"""Draw the larger damage of prints and old film. `inpaint_cli.masks.flaws` has the small kinds.

Each function gives how much the flaw covers each pixel, from 0 to 1.
"""

import math

import cv2
import numpy as np
from numpy.random import Generator

from inpaint_cli.arrays import Array
from inpaint_cli.masks.flaws import Sketch, log_uniform


def noise(rng: Generator, shape: tuple[int, ...], size: float) -> Array:
    """Smooth noise of about unit strength, whose bumps are ``size`` pixels across."""
    height, width = shape[:2]
    knots = rng.standard_normal((int(height / size) + 3, int(width / size) + 3), np.float32)
    smooth = cv2.resize(knots, None, fx=size, fy=size, interpolation=cv2.INTER_CUBIC)
    return np.asarray(smooth[:height, :width])


def fractal(rng: Generator, shape: tuple[int, ...], size: float, roughness: float = 0.6) -> Array:
    """Three octaves of `noise`."""
    octaves = [roughness**n * noise(rng, shape, max(size / 2.3**n, 1)) for n in range(3)]
    total: Array = np.add.reduce(octaves) / math.hypot(1, roughness)
    return total


def _radii(rng: Generator, width: float, room: float, most_stretch: float = 1.7) -> Array:
    """The distance from the middle of a stretched blob, which is 1 on its outline."""
    reach = int(room * width) + 4
    down, across = np.ogrid[-reach : reach + 1, -reach : reach + 1]
    turned = (across + 1j * down) * np.exp(2j * np.pi * rng.random())
    stretch = log_uniform(rng, 1, most_stretch)
    radii: Array = 2 * np.hypot(turned.real / stretch, turned.imag * stretch) / width
    return radii.astype(np.float32)


def ragged_blotch(rng: Generator, zoom: float) -> Array:
    """Lost emulsion or a flake of dirt, up to 60 pixels across."""
    width = min(zoom * log_uniform(rng, 5, 45), 60)
    radii = _radii(rng, width, 1.3)
    ragged = log_uniform(rng, 0.05, 0.45) * fractal(rng, radii.shape, width / rng.uniform(1.5, 4))
    cover = np.clip(0.5 + (1 - radii + ragged) * width / log_uniform(rng, 2, 6), 0, 1)
    mottled = 1 - rng.choice([0, 0.1, 0.3]) * np.abs(fractal(rng, radii.shape, width / 4))
    if rng.random() < 0.35:  # Torn off, the emulsion thins out towards one side.
        mottled *= 1 - (radii * (0.35 + 0.35 * noise(rng, radii.shape, width))).clip(0)
    return np.asarray(cover * mottled.clip(0.2))


def flaking(rng: Generator, zoom: float) -> Array:
    """A patch in which the emulsion has come off in many small pieces."""
    radii = _radii(rng, log_uniform(rng, 14, 70), 1.1)
    field = fractal(rng, radii.shape, zoom * rng.uniform(1.8, 5), 0.45)
    return np.asarray(np.clip(3 * (field - rng.uniform(0.1, 1.2) - radii**2), 0, 1))


def round_speck(rng: Generator, zoom: float) -> Array:
    """A pinhole, a bubble or a dried drop."""
    width = zoom * log_uniform(rng, 1.5, 8)
    radii = _radii(rng, width, 0.8, most_stretch=1.25)
    return np.asarray(np.clip(0.5 + (1 - radii) * width / 2, 0, 1))


def blisters(rng: Generator, zoom: float) -> Array:
    """A band or a patch of round pits, which touch at times, and of which some are rings."""
    height, width = int(log_uniform(rng, 14, 70)), int(log_uniform(rng, 40, 150))
    down, across = np.ogrid[:height, :width]
    cover, usual = np.zeros((height, width)), zoom * log_uniform(rng, 1, 2.8)
    rings = rng.choice([0, 0.4])
    for _ in range(min(int(height * width / usual**2 * log_uniform(rng, 0.008, 0.05)) + 3, 70)):
        radius = min(usual * log_uniform(rng, 0.45, 1.5), height / 3)
        y, x = (rng.uniform(radius + 1, side - radius - 1) for side in cover.shape)
        distance = np.hypot(down - y, (across - x) * log_uniform(rng, 0.75, 1.3))
        pit = np.clip(radius + 0.5 - distance, 0, 1)
        if radius > 2 and rng.random() < rings:
            pit -= rng.uniform(0.4, 1) * np.clip(0.45 * radius + 0.5 - distance, 0, 1)
        cover = np.maximum(cover, pit * rng.uniform(0.55, 1))
    return cover


def ruled_scratch(rng: Generator, zoom: float) -> Array:
    """A deep, straight cut of even width. Unlike a rail or a wire, it ends in the open."""
    width, length = zoom * log_uniform(rng, 0.8, 2.6), int(log_uniform(rng, 30, 170))
    across = np.abs(np.arange(-5, 6)[:, None] - rng.choice([0, 0.5, rng.random()]))
    strength = 1 - rng.choice([0, 0.1, 0.2]) * np.abs(fractal(rng, (1, length), 12))
    return np.asarray(np.clip(width / 2 + 0.5 - across, 0, 1) * strength)


def scuff(rng: Generator, zoom: float) -> Array:
    """One of the many short nicks of a print that was handled."""
    count = int(log_uniform(rng, 3, 14))
    headings = rng.uniform(0, 7) + rng.normal(0, log_uniform(rng, 0.03, 0.35), count).cumsum()
    path, width = (1.5 * zoom * np.exp(1j * headings)).cumsum(), zoom * log_uniform(rng, 0.5, 1.6)
    sketch = Sketch(path, 2 * width)
    sketch.stroke(path, width * np.exp(rng.normal(0, 0.25, count)), rng.uniform(0.5, 1, count))
    return sketch.coverage()


def soft_spot(rng: Generator, zoom: float) -> Array:
    """Foxing, mould, or dirt out of focus: a soft spot, at times with a darker core or rim."""
    width = zoom * log_uniform(rng, 2.5, 16)
    radii = _radii(rng, width, 1.4)
    radii = np.abs(radii * (1 + rng.uniform(0, 0.3) * fractal(rng, radii.shape, width / 2)))
    spot = np.exp(-(radii ** rng.uniform(2, 5)))
    core = rng.choice([0, 0, 0.5, -0.5]) * np.exp(-((2.2 * radii) ** 2))
    return np.asarray((spot + core) / (spot + core).max())


def fold(rng: Generator, zoom: float) -> Array:
    """A level crease, along which the emulsion has broken away: cleanly, or frayed and twiggy."""
    width = min(zoom * log_uniform(rng, 1.6, 12), 20)
    return _tear(rng, width, int(log_uniform(rng, 110, 520)), log_uniform(rng, 0.18, 1))


def gouge(rng: Generator, zoom: float) -> Array:
    """A short, bent tear, where a corner or a fingernail has dug into a print."""
    length = int(zoom * log_uniform(rng, 16, 90))
    tear = _tear(rng, zoom * log_uniform(rng, 1.3, 6), length, rng.uniform(0.4, 1))
    tear = np.pad(tear.astype(np.float32), ((length // 4,) * 2, (2, 2)))
    grid: Array = np.indices(tear.shape, np.float32)
    down, across = grid
    bend = np.abs(2 * across / length - rng.uniform(0.6, 1.4)) ** rng.uniform(1, 2)
    down += np.float32(rng.uniform(-0.25, 0.25) * length) * bend
    return np.asarray(cv2.remap(tear, across, down, cv2.INTER_LINEAR))


def _tear(rng: Generator, width: float, length: int, ragged: float) -> Array:
    reach = int(2 * width) + 22
    shape, down = (2 * reach, length), np.arange(-reach, reach, dtype=np.float32)[:, None]

    def along(size: float) -> Array:
        return fractal(rng, (1, length), size)

    ends = np.sqrt(1.001 - np.linspace(-1, 1, length, dtype=np.float32) ** 6)
    middle = ragged * (rng.uniform(0.5, 6) * along(90) + rng.uniform(0, 1.1) * along(8))
    fraying = fractal(rng, shape, rng.uniform(2, 4) + width / 3)
    fraying *= width * rng.uniform(0.08, 0.25) * ragged
    cover = np.zeros(shape, np.float32)
    for strand in range(1 + rng.poisson(ragged)):
        swelling = rng.uniform(0.15, 0.5) * ragged**0.5 * along(log_uniform(rng, 10, 90))
        half = width / 2 * np.exp(swelling) * ends
        path = middle
        if strand:
            half = half * rng.uniform(0.15, 0.6) * (0.7 + along(50))
            path = middle + (width / 2 + 2) * (rng.normal() + along(30))
        inside = half - np.abs(down - path) + fraying * (half / width * 2).clip(0, 1)
        cover = np.maximum(cover, np.clip(inside + 0.5, 0, 1) * (2 * half).clip(0, 1))
    twigs = np.zeros(shape, np.uint8)
    for at in rng.integers(length, size=rng.poisson(length * rng.choice([0, 0.02, 0.08]) * ragged)):
        steps = np.exp(1j * (rng.uniform(0, 7) + rng.normal(0, 0.4, 5).cumsum()))
        path = at + 1j * (reach + middle[0, at]) + (steps * rng.uniform(0.5, 3.5)).cumsum()
        points = (16 * path.astype(complex).view(np.float64).reshape(-1, 2)).astype(np.int32)
        cv2.polylines(twigs, [points], False, (int(rng.integers(70, 230)),), 1, cv2.LINE_AA, 4)
    # Islands of emulsion are left, more in some stretches than in others, and the rim is worn.
    islands = cv2.resize(fractal(rng, (2 * reach, length // 2), 1.5 + width / 3), shape[::-1])
    left = np.clip(1.5 * islands + along(60) - rng.uniform(0.3, 4), 0, 1)
    worn = cv2.GaussianBlur(cover, (0, 0), 1 + width / 3) * rng.choice([0, 0.15, 0.35])
    worn *= (1 + 0.6 * fractal(rng, shape, 3)).clip(0)
    return np.asarray(np.max([cover * (1 - 0.8 * left), worn, twigs / np.float32(255)], axis=0))


def web(rng: Generator, zoom: float) -> Array:
    """Crazed emulsion: the borders of uneven cells, which fade in and out."""
    side, cell, stretch = 220, zoom * log_uniform(rng, 16, 70), log_uniform(rng, 1, 4)
    grid: Array = np.indices((side, side), np.float32)
    bend = rng.uniform(0.03, 0.12) * cell
    down, across = (axis + bend * fractal(rng, axis.shape, cell, 0.4) for axis in grid)
    seeds = rng.uniform(0, side, (int((side / cell) ** 2 / stretch) + 4, 2, 1, 1))
    distances = (down - seeds[:, 0]) ** 2 + ((across - seeds[:, 1]) / stretch) ** 2
    cells = distances.argmin(axis=0).astype(np.uint8)
    borders = cv2.morphologyEx(cells, cv2.MORPH_GRADIENT, np.ones((2, 2), np.uint8)) > 0
    lines = cv2.GaussianBlur(borders.astype(np.float32), (0, 0), zoom * rng.uniform(0.5, 1.3))
    fading = 0.6 + 0.35 * fractal(rng, down.shape, cell) + 0.15 * noise(rng, down.shape, 3)
    middle = 3 * np.outer(np.hanning(side), np.hanning(side))
    return np.asarray((lines / np.percentile(lines, 99) * fading * middle.clip(0, 1)).clip(0, 1))


def rain(rng: Generator, side: int) -> Array:
    """The many short, faint, upright scratches of a worn copy, as the signed change of tone."""
    width, length = log_uniform(rng, 1.8, 5), log_uniform(rng, 20, 110)
    knots = rng.standard_normal((int(side / length) + 3, int(side / width) + 3), np.float32)
    streaks = cv2.resize(knots, None, fx=width, fy=length, interpolation=cv2.INTER_CUBIC)
    depth = log_uniform(rng, 4, 16) / 255 * (1 if rng.random() < 0.8 else -1)
    return np.asarray(depth * np.maximum(streaks[:side, :side] - rng.uniform(0.2, 1.3), 0))


def long_scratches(rng: Generator, side: int, is_reel: bool) -> Array:
    """Upright scratches along the film, as the signed change of tone. Most are a few levels."""
    change = np.zeros((side, side), np.float32)
    down = np.arange(side, dtype=np.float32)[:, None]
    tilt, width = rng.normal(0, 0.004), log_uniform(rng, *((0.7, 2.3) if is_reel else (0.4, 1.3)))
    depth = log_uniform(rng, *((5, 20) if is_reel else (7, 60))) / 255
    most = side // (14 if is_reel else 60)
    light = rng.choice([0.05, 0.5, 0.95], p=[0.25, 0.2, 0.55] if is_reel else [0.5, 0.1, 0.4])
    for _ in range(int(log_uniform(rng, 1, most + 1))):
        at, spread = rng.uniform(0, side), width * log_uniform(rng, 0.7, 1.4)
        columns = slice(max(int(at) - 16, 0), int(at) + 16)
        path = at + rng.normal(tilt, 0.003) * (down - side / 2)
        path += rng.choice([0, 0.3]) * noise(rng, down.shape, 50)
        offsets = ((np.arange(side, dtype=np.float32)[columns] - path) / spread) ** 2
        profile = np.exp(-offsets / 2) - rng.choice([0, 0, 0.25]) * np.exp(-offsets / 8)
        wavering = fractal(rng, down.shape, log_uniform(rng, 15, 150))
        strength = 1 + log_uniform(rng, 0.03, 0.5) * wavering
        if rng.random() < 0.4:
            strength *= np.exp(-(((down - rng.uniform(0, side)) / log_uniform(rng, 15, 150)) ** 4))
        sign = 1 if rng.random() < light else -1
        change[:, columns] += sign * depth * log_uniform(rng, 0.5, 2) * strength.clip(0) * profile
    return change
