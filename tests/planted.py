"""Scenes under layers that are planted by the model's own formula."""

import io

import numpy as np
from PIL import Image, ImageDraw

from tests.support import ROOT, load, psnr

SHAPE = (72, 112)


def scenes(count=10, shape=SHAPE, seed=0):
    """Unrelated views, as pieces of two photographs with their channels and tones mixed."""
    rng, found = np.random.default_rng(seed), []
    sources = [load(ROOT / "examples" / "astronaut.png"), load(ROOT / "examples" / "camera.png")]
    for index in range(count):
        source = np.rot90(np.atleast_3d(sources[index % 2]), index // 2)
        top, left = (rng.integers(512 - side) for side in shape)
        piece = source[top : top + shape[0], left : left + shape[1]]
        found.append(np.uint8(piece * rng.uniform(0.5, 0.9, 3) + rng.uniform(0, 25, 3)))
    return found


def skies(count=3, shape=(96, 144), seed=0):
    """Plain and a little grainy, each with a slope of its own."""
    rng, (y, x) = np.random.default_rng(seed), np.indices(shape)[..., None] / max(shape)
    slopes = rng.uniform(-40, 40, (count, 2))
    tones = rng.uniform(110, 200, (count, 3))
    return [
        np.uint8(tone + down * y + across * x + rng.normal(0.5, 0.7, (*shape, 1)))
        for tone, (down, across) in zip(tones, slopes, strict=True)
    ]


def logo(shape=SHAPE, opacity=0.5):
    """A disc and a word with smooth edges, 8 pixels from the bottom right corner."""
    canvas = Image.new("L", (4 * 60, 4 * 20))
    ImageDraw.Draw(canvas).ellipse((0, 0, 79, 79), 255)
    ImageDraw.Draw(canvas).text((90, 0), "Oak", 255, font_size=68, stroke_width=2)
    plane = np.zeros(shape)
    plane[-28:-8, -68:-8] = np.asarray(canvas.reduce(4)) / 255 * opacity
    return plane


def dust(shape=(96, 144), widening=1.0):
    """Three Gaussian shadows. A wider aperture spreads each one's volume further."""
    y, x = np.indices(shape)
    spots = ((22, 26, 3, 0.2), (30, 110, 4, 0.15), (70, 62, 3, 0.12))
    return sum(
        depth
        / widening**2
        * np.exp(-((y - row) ** 2 + (x - column) ** 2) / 2 / (widening * size) ** 2)
        for row, column, size, depth in spots
    )


def under(scene, opacity, colour=0):
    opacity = opacity[..., None]
    return np.rint((1 - opacity) * scene + opacity * colour).astype(scene.dtype)


def rgba(opacity, colour):
    colours = np.broadcast_to(np.atleast_3d(np.ones_like(opacity)) * colour, (*opacity.shape, 3))
    return np.rint(np.dstack([colours, 255 * opacity])).astype(np.uint8)


def compressed(pixels, quality=92):
    Image.fromarray(pixels).save(stream := io.BytesIO(), "JPEG", quality=quality)
    return load(stream)


def score(truths, results, opacity):
    """The mean PSNR under a layer."""
    inside = opacity > 0.01
    return np.mean([psnr(a[inside], b[inside]) for a, b in zip(truths, results, strict=True)])
