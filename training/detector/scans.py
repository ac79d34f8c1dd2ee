"""Turn a photograph into a scan: a lens, a film's tones and grain, damage, and a scanner."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from inpaint_cli.arrays import Array
from inpaint_cli.masks.flaws import log_uniform
from training.detector.damage import ZOOMS, Flaws
from training.detector.lookalikes import LOOKALIKES


class View(NamedTuple):
    """A place in a photograph: its number, the centre as shares, and the magnification."""

    photo: int
    y: float
    x: float
    magnification: float
    zoom: float

    @classmethod
    def pick(cls, rng: Generator, photos: int) -> "View":
        zoom = float(rng.choice(list(ZOOMS), p=list(ZOOMS.values())))
        magnification = 1.0 if rng.random() < 0.3 else zoom * log_uniform(rng, 0.33, 1.4)
        return cls(int(rng.integers(photos)), rng.random(), rng.random(), magnification, zoom)


class Scan(NamedTuple):
    """H×W×3 tones from 0 to 1, with and without the damage, and what the damage changed."""

    damaged: Array
    clean: Array
    change: Array


def _framed(photo: Array, view: View, side: int, rng: Generator) -> Array:
    span = min(round(side / view.magnification), *photo.shape[:2])
    top, left = int(view.y * (len(photo) - span)), int(view.x * (photo.shape[1] - span))
    way = cv2.INTER_CUBIC if span < 1.3 * side else cv2.INTER_AREA
    crop = cv2.resize(photo[top : top + span, left : left + span], (side, side), interpolation=way)
    crop = np.rot90(crop, rng.choice([0, 0, 0, 1, 2, 3]))[:, :: rng.choice([-1, 1])]
    scene = np.ascontiguousarray(crop, np.float32) / 255
    if rng.random() < 0.25:  # Slides and processed pictures have more contrast than most of these.
        middle = scene.mean()
        scene = np.clip(middle + rng.normal(0, 0.1) + rng.uniform(1, 2) * (scene - middle), 0, 1)
    return scene[..., rng.permutation(3)].copy() if rng.random() < 0.2 else scene


def _developed(scene: Array, rng: Generator, lens: float) -> Array:
    scene = cv2.GaussianBlur(scene, (0, 0), lens)
    gamma = np.exp(rng.normal(0, 0.25) + rng.normal(0, 0.07, 3)).astype(np.float32)
    black, white = abs(rng.normal(0, 0.06)), 1 - abs(rng.normal(0, 0.13))
    developed: Array = black + (white - black) * np.maximum(scene, 1e-4) ** gamma
    return developed


def _grain(scene: Array, rng: Generator, zoom: float) -> Array:
    noise = rng.standard_normal(scene.shape, np.float32)
    colourful = rng.uniform(0, 0.7)
    noise = colourful * noise + (1 - colourful) * noise[..., :1]
    noise = cv2.GaussianBlur(noise, (0, 0), rng.uniform(0.25, 0.7) * zoom ** rng.random())
    weighting = 1 + rng.uniform(-0.7, 0.7) * (2 * scene - 1)
    grain: Array = noise * weighting * np.float32(log_uniform(rng, 0.7, 9) / 255 / noise.std())
    return grain


def _soiled(scene: Array, cover: Array, rng: Generator, light: bool, cracked: bool) -> Array:
    soiled: Array
    if not light:
        soiled = scene + cover * (np.minimum(rng.uniform(0, 0.15), scene) - scene)
    elif cracked or rng.random() < 0.65:
        white = rng.uniform(0.6, 1) if cracked else min(rng.uniform(0.8, 1.3), 1)
        soiled = scene + cover * (np.maximum(white, scene) - scene)
    else:  # On a negative, dirt adds density, whatever lies under it.
        soiled = scene + cover * rng.uniform(0.35, 0.9)
    if cracked and rng.random() < 0.45:  # The lifted emulsion casts a shadow.
        shadow = np.roll(cover, rng.integers(-2, 3, 2), (0, 1))
        soiled = soiled * (1 - rng.uniform(0.2, 0.6) * np.maximum(shadow - cover, 0))
    return soiled.astype(np.float32)


def _monochrome(scene: Array, rng: Generator) -> Array:
    """Grey, or toned as old prints are."""
    toning = rng.choice([0, rng.uniform(0, 0.35), rng.uniform(0, 0.9)]) * np.array([-0.3, 0, 1])
    grey = cv2.cvtColor(scene, cv2.COLOR_RGB2GRAY)[..., None].clip(1e-4, 1)
    toned: Array = grey ** np.exp(toning).astype(np.float32)
    return toned


def _scene(photo: Array, view: View, side: int, rng: Generator, lens: float | None) -> Array:
    """What the film or the print holds. Without a ``lens``, it is a digital photograph."""
    scene = _framed(photo, view, side, rng)
    drawn = [
        draw for draw, share in LOOKALIKES.items() if rng.random() < share * (side / 128) ** 0.5
    ]
    # Some are as sharp as the dirt, so that only their shapes tell them from it.
    in_focus = [draw for draw in drawn if rng.random() < 0.45]
    for draw in drawn:
        if draw not in in_focus:
            draw(scene, rng, view.zoom)
    if lens is not None:
        scene = _developed(scene, rng, lens)
    for draw in in_focus:
        draw(scene, rng, view.zoom)
    return scene + _grain(scene, rng, view.zoom) if rng.random() < 0.8 else scene


def simulate(photo: Array, view: View, side: int, flaws: Flaws | None, rng: Generator) -> Scan:
    """A scan of this view, as film or as a cracked print. Without ``flaws``, it is undamaged."""
    cracked, zoom = rng.random() < 0.22, view.zoom
    negative = not cracked and rng.random() < 0.06
    is_soft = rng.random() < (0.65 if cracked else 0.3)
    blur = zoom * (rng.uniform(0.4, 0.85) if is_soft else rng.uniform(0.15, 0.4))
    # Film passes a lens as well as the scanner, so it is softer than its dirt. A print may not be.
    lens = zoom * log_uniform(rng, 0.25, 1.1) * (rng.random() < 0.7)
    lens = blur * rng.uniform(0.4, 1.2) if cracked else float(np.hypot(blur, lens))
    scene = _scene(photo, view, side, rng, lens if flaws or rng.random() < 0.5 else None)
    is_grey, tints_damage = rng.random() < (0.8 if cracked else 0.22), rng.random() < 0.6
    if is_grey and not tints_damage:
        scene = _monochrome(scene, rng)

    pair = [scene := 1 - scene if negative else scene, scene]
    if flaws:
        light = not negative and (cracked or rng.random() < 0.58)
        pair[0] = _soiled(scene, flaws.cover(side, rng, zoom, blur, cracked), rng, light, cracked)
        if rng.random() < 0.08:
            cover = flaws.cover(side, rng, zoom, blur, cracked=False)
            pair[0] = _soiled(pair[0], cover, rng, not light, cracked=False)
    if rng.random() < 0.45:
        radius, amount = log_uniform(rng, 0.5, 1.5 + cracked), rng.uniform(0.2, 1.4)
        pair = [p + amount * (p - cv2.GaussianBlur(p, (0, 0), radius)) for p in pair]
    if is_grey and tints_damage:
        pair = np.split(_monochrome(np.vstack(pair), rng), 2)

    damaged, clean = (np.rint(255 * p.clip(0, 1)).astype(np.uint8) for p in pair)
    change = (damaged.astype(np.float32) - clean) / 255
    if rng.random() < 0.3:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(65, 98))]
        damaged = np.asarray(cv2.imdecode(cv2.imencode(".jpg", damaged, quality)[1], 1))
    return Scan(damaged / np.float32(255), clean / np.float32(255), change)


def whole_scans(
    photos: list[Array], outlines: Path | None, count: int, seed: int
) -> Iterator[tuple[Array, Array]]:
    """Bytes with and without the damage, which runs from none or one speck to a filthy frame."""
    rng = np.random.default_rng(seed)
    flaws = Flaws(rng, outlines, 0.3)
    for _ in range(count):
        flaws.amount, view = log_uniform(rng, 0.004, 0.9), View.pick(rng, len(photos))
        side = min(round(log_uniform(rng, 200, 560)), min(photos[view.photo].shape[:2]))
        scan = simulate(photos[view.photo], view, side, flaws if rng.random() < 0.7 else None, rng)
        tones = np.array([scan.damaged, scan.damaged - scan.change]).clip(0, 1)
        damaged, clean = np.rint(255 * tones).astype(np.uint8)
        yield damaged, clean
