"""Things that look like damage and must stay, drawn into the square photographs that lack them."""

import string
from functools import cache
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont

from inpaint_cli.arrays import Array
from inpaint_cli.masks.flaws import log_uniform
from training.detector.shapes import fractal

FONT_FOLDERS = ("/usr/share/fonts", "/Library/Fonts", "C:/Windows/Fonts")
ALPHABETS = (string.ascii_uppercase, string.ascii_lowercase, string.digits, string.ascii_letters)


@cache
def _font_files() -> list[Path]:
    return sorted(path for folder in FONT_FOLDERS for path in Path(folder).rglob("*.[ot]tf"))


def font(number: int, size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """One of the system's fonts, or Pillow's own if there are none."""
    paths = _font_files()
    if not paths:
        return ImageFont.load_default(size)
    return ImageFont.truetype(
        paths[number % len(paths)], size, layout_engine=ImageFont.Layout.BASIC
    )


def _paint(scene: Array, cover: Array, colour: Array) -> None:
    scene += cover[..., None] * (colour.astype(np.float32) - scene)


def _ink(rng: Generator, light: float) -> Array:
    level = rng.uniform(0.65, 1) if rng.random() < light else rng.uniform(0, 0.25)
    return np.clip(level + rng.normal(0, rng.choice([0.02, 0.2]), 3), 0, 1)


def _shrunk(fine: Array, side: int) -> Array:
    return cv2.resize(fine, (side, side), interpolation=cv2.INTER_AREA).astype(np.float32) / 255


def lettering(scene: Array, rng: Generator, zoom: float) -> None:
    alphabet = list(ALPHABETS[rng.integers(len(ALPHABETS))] * 2 + "      .,:-'i")
    lines = ["".join(rng.choice(alphabet, rng.integers(3, 16))) for _ in range(rng.integers(1, 4))]
    page = Image.new("L", (256, 96))
    ImageDraw.Draw(page).text((4, 2), "\n".join(lines), 255, font(int(rng.integers(1000)), 24))
    angle = rng.choice([0, 0, 0, 90, -90, rng.uniform(0, 360)]) + rng.normal(0, 4)
    size, side = zoom * log_uniform(rng, 6, 40) / 24, len(scene)
    matrix: Array = cv2.getRotationMatrix2D((60, 20), angle, 3 * size)
    matrix[:, 2] += 3 * side * rng.uniform(0.15, 0.85, 2) - (60, 20)
    cover = _shrunk(cv2.warpAffine(np.asarray(page), matrix, (3 * side, 3 * side)), side)
    _paint(scene, cover * rng.uniform(0.5, 1), _ink(rng, 0.6))


def wires(scene: Array, rng: Generator, zoom: float) -> None:
    """Even lines that sag right across the view, often side by side."""
    side = len(scene)
    fine, along = np.zeros((3 * side, 3 * side), np.uint8), np.linspace(-1, 1, 24)
    heading, sag = rng.uniform(0.07, np.pi - 0.07), rng.normal(0, rng.choice([0.01, 0.06]))
    if rng.random() < 0.4:  # Most hang nearly level, but not as level as a scratch runs.
        heading = rng.choice([-1, 1]) * rng.uniform(0.07, 0.3)
    pen = max(round(3 * zoom * log_uniform(rng, 0.3, 2)), 1)
    for offset in rng.normal(0, 0.2) + rng.normal(0, 0.1, rng.choice([1, 1, 2, 2, 3, 5])):
        path = (along + 1j * (offset + sag * along**2)) * np.exp(1j * rng.normal(heading, 0.025))
        points = (16 * 3 * side * (path + 0.5 + 0.5j)).view(np.float64).reshape(-1, 2)
        cv2.polylines(fine, [points.astype(np.int32)], False, 255, pen, cv2.LINE_AA, 4)
    _paint(scene, _shrunk(fine, side) * rng.uniform(0.4, 1), _ink(rng, 0.2))


def ornaments(scene: Array, rng: Generator, zoom: float) -> None:
    """Boxes, rings, and evenly spaced beads, stitches or ticks."""
    side = len(scene)
    fine = np.zeros((3 * side, 3 * side), np.uint8)
    centre, radius = rng.uniform(0, 3 * side, 2), 3 * zoom * log_uniform(rng, 8, 90)
    pen, kind = max(round(3 * zoom * log_uniform(rng, 0.5, 2.5)), 1), rng.integers(4)
    if kind == 0:
        size = (2 * radius, radius * rng.uniform(0.5, 2))
        corners = cv2.boxPoints((tuple(centre), size, rng.normal(0, rng.choice([1, 30]))))
        cv2.polylines(fine, [corners.astype(np.int32)], True, 255, pen, cv2.LINE_AA)
    elif kind == 1:
        ring = (tuple(centre), (radius, radius * rng.uniform(0.4, 1)), rng.uniform(0, 180))
        cv2.ellipse(fine, ring, 255, pen, cv2.LINE_AA)
    else:
        radius *= rng.choice([1, 8])
        angles = (
            rng.uniform(0, 7) + np.arange(rng.integers(6, 40)) * pen * rng.uniform(3, 7) / radius
        )
        spokes = np.column_stack([np.cos(angles), np.sin(angles)])
        for spoke, at in zip(spokes, centre + radius * (spokes - spokes[3]), strict=True):
            end = at + (kind == 3) * 3 * pen * spoke
            width = pen * (1 if kind == 3 else 2)
            cv2.line(
                fine, at.astype(int).tolist(), end.astype(int).tolist(), 255, width, cv2.LINE_AA
            )
    _paint(scene, _shrunk(fine, side) * rng.uniform(0.4, 1), _ink(rng, 0.65))


def _line(side: int, rng: Generator, square: float) -> tuple[Array, Array]:
    """Each pixel's place along and across a line, which is about level or upright this often."""
    down, across = np.indices((side, side), np.float32) - np.float32(side) * rng.random((2, 1, 1))
    angle = rng.uniform(0, np.pi)
    if rng.random() < square:
        angle = np.pi / 2 * rng.integers(2) + rng.normal(0, 0.08)
    return (
        (across * np.cos(angle) + down * np.sin(angle)).astype(np.float32),
        (down * np.cos(angle) - across * np.sin(angle)).astype(np.float32),
    )


def rope(scene: Array, rng: Generator, zoom: float) -> None:
    """A rope, a pole or a rail: of even width, shaded as a cylinder is, and perhaps twisted."""
    along, across = _line(len(scene), rng, 0.3)
    radius = zoom * log_uniform(rng, 0.6, 3.5)
    across += np.float32(rng.choice([0, rng.normal(0, 0.001)])) * along**2
    twist = rng.choice([0, 0.15, 0.3]) * np.sin((along + across) * rng.uniform(0.7, 1.5) / radius)
    shade = 0.85 + rng.normal(0, 0.2) * (across / radius).clip(-1, 1) + twist
    cover = np.clip(radius + 0.5 - np.abs(across), 0, 1)
    _paint(scene, cover, (shade[..., None] * _ink(rng, 0.7)).clip(0, 1))


def seam(scene: Array, rng: Generator, zoom: float) -> None:
    """Where two panels or cloths meet: a gap with a lit edge, a step in tone, perhaps stitches."""
    along, across = _line(len(scene), rng, 0.6)
    width = zoom * log_uniform(rng, 0.6, 2.5)
    beyond = np.roll(scene, rng.integers(20, 90, 2), (0, 1)) if rng.random() < 0.5 else scene
    _paint(scene, np.clip(across + 0.5, 0, 1), (beyond * log_uniform(rng, 0.65, 1.3)).clip(0, 1))
    gap, edge, beside = (np.clip(width + 0.3 - np.abs(across - n * width), 0, 1) for n in (0, 2, 5))
    _paint(scene, gap * rng.uniform(0.3, 1), _ink(rng, 0.3))
    _paint(scene, edge * rng.uniform(0, 0.4), _ink(rng, 1))
    if rng.random() < 0.35:
        stitches = np.clip(0.8 + 2 * np.sin(along / width * rng.uniform(0.5, 1.2)), 0, 1)
        _paint(scene, beside * stitches * rng.uniform(0.3, 0.9), _ink(rng, 0.8))


def foliage(scene: Array, rng: Generator, zoom: float) -> None:
    """A tree's crown, with the sky in its gaps: wide ones at its edge and lone points within."""
    size = zoom * log_uniform(rng, 2.5, 9)
    crown = fractal(rng, scene.shape, rng.uniform(25, 80)) * rng.uniform(0.5, 1.1)
    gaps = np.clip(2.5 * (fractal(rng, scene.shape, size) + crown - rng.uniform(0.6, 2.2)), 0, 1)
    leaves = np.exp(rng.uniform(0.25, 0.6) * fractal(rng, scene.shape, size, 0.8))[..., None]
    green = rng.uniform(0.06, 0.35) * np.array([rng.uniform(0.5, 1.1), 1, rng.uniform(0.3, 0.8)])
    scene[:] = (leaves * (0.7 * green + 0.25 * scene)).clip(0, 1)
    _paint(scene, gaps, rng.uniform(0.7, 1) * np.array([0.7, 0.85, 1]) ** rng.random())


def border(scene: Array, rng: Generator, zoom: float) -> None:
    """The edge of the frame: uneven, perhaps with a corner, a bright line or sprocket holes."""
    side = len(scene)
    down, across = np.indices((side, side), np.float32)
    tilt, ripple = rng.normal(0, 0.01), cv2.resize(rng.normal(size=(1, 12)), (side, 1))
    inside = down - rng.uniform(2, 0.55 * side) + tilt * across + rng.uniform(0, 0.6) * ripple
    if rng.random() < 0.35:
        radius, left = zoom * rng.uniform(1, 20), across - rng.uniform(2, 0.4 * side)
        inside = radius - np.hypot(np.maximum(radius - inside, 0), np.maximum(radius - left, 0))
    softness = zoom * log_uniform(rng, 0.7, 4)
    rebate = np.full(3, rng.uniform(0, 0.1) if rng.random() < 0.6 else rng.uniform(0.8, 1))
    turned = np.rot90(scene, int(rng.integers(4)))
    _paint(turned, np.clip(0.5 - inside / softness, 0, 1), rebate)
    if rng.random() < 0.4:
        distance = inside + zoom * rng.choice([0, rng.uniform(2, 14)])
        line = np.exp(-((distance / (zoom * rng.uniform(0.6, 2))) ** 2))
        _paint(turned, line * rng.uniform(0.2, 0.9), _ink(rng, 0.8))
    if rng.random() < 0.3:
        pitch = zoom * log_uniform(rng, 16, 110)
        x = np.abs((across + rng.uniform(0, pitch)) % pitch - pitch / 2) - 0.13 * pitch
        y = np.abs(inside + 0.42 * pitch) - 0.2 * pitch
        hole = 0.08 * pitch - np.hypot(np.maximum(x, 0), np.maximum(y, 0))
        _paint(turned, np.clip(hole + 0.5, 0, 1), 1 - rebate)


def gleams(scene: Array, rng: Generator, zoom: float) -> None:
    """The photograph's own small highlights or shadows, made as stark as on metal in the sun."""
    sign, side = (1 if rng.random() < 0.7 else -1), int(zoom * rng.choice([3, 5, 7, 11])) | 1
    brightness = sign * cv2.cvtColor(scene, cv2.COLOR_RGB2GRAY)
    small = cv2.morphologyEx(brightness, cv2.MORPH_TOPHAT, np.ones((side, side)))
    least = max(rng.uniform(0.2, 0.7) * small.max(), 0.06)
    scene += (sign * rng.uniform(1, 4) * np.maximum(small - least, 0))[..., None]
    scene.clip(0, 1, out=scene)


#: The share of the views that get each.
LOOKALIKES = {
    foliage: 0.025,
    gleams: 0.14,
    seam: 0.035,
    lettering: 0.12,
    wires: 0.08,
    rope: 0.05,
    ornaments: 0.07,
    border: 0.12,
}
