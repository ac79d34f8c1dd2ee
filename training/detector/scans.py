"""Turn a photograph into a scan: a lens, a medium's tones and grain, damage, and a scanner."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from inpaint_cli.arrays import Array
from inpaint_cli.masks.flaws import log_uniform
from training.detector.damage import CREASES, DUST, FOXING, LONE, REEL_DIRT, ZOOMS, Flaws
from training.detector.graphics import GRAPHICS, document
from training.detector.lookalikes import LOOKALIKES
from training.detector.shapes import fractal, long_scratches, rain


class Medium(NamedTuple):
    """What the picture is on. The shares say how often it is so."""

    name: str
    share: float
    grey: float
    soft: float
    scratched: float
    #: It has both light and dark damage.
    mixed: float
    compressed: float


MEDIA = (
    Medium("film", share=0.46, grey=0.22, soft=0.3, scratched=0.33, mixed=0.08, compressed=0.35),
    Medium("print", share=0.33, grey=0.85, soft=0.7, scratched=0.03, mixed=0.12, compressed=0.5),
    Medium("reel", share=0.21, grey=0.92, soft=1, scratched=0.85, mixed=0.5, compressed=0.6),
)
#: The share of the damaged scans that have only a flaw or two.
NEARLY_CLEAN = 0.12
#: The share of the damaged films that have long scratches and no dust to vouch for them.
ONLY_SCRATCHED = 0.14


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
        magnification = 1.0 if rng.random() < 0.3 else zoom * log_uniform(rng, 0.45, 1.6)
        return cls(int(rng.integers(photos)), rng.random(), rng.random(), magnification, zoom)


class Scan(NamedTuple):
    """H×W×3 tones from 0 to 1, and what the damage changed in them."""

    damaged: Array
    change: Array


def _blurred(planes: Array, sigma: float) -> Array:
    return np.asarray(cv2.GaussianBlur(planes, (0, 0), sigma))


def _framed(photo: Array, view: View, side: int, rng: Generator) -> Array:
    span = min(round(side / view.magnification), *photo.shape[:2])
    top, left = int(view.y * (len(photo) - span)), int(view.x * (photo.shape[1] - span))
    way = cv2.INTER_CUBIC if span < 1.3 * side else cv2.INTER_AREA
    crop = cv2.resize(photo[top : top + span, left : left + span], (side, side), interpolation=way)
    crop = np.rot90(crop, rng.choice([0, 0, 0, 0, 1, 2, 3]))[:, :: rng.choice([-1, 1])]
    scene = np.ascontiguousarray(crop, np.float32) / 255
    if rng.random() < 0.25:  # Slides and processed pictures have more contrast than most of these.
        middle = float(scene.mean())
        scene = np.clip(middle + rng.normal(0, 0.1) + rng.uniform(1, 2) * (scene - middle), 0, 1)
    return scene[..., rng.permutation(3)].copy() if rng.random() < 0.15 else scene


def _developed(scene: Array, rng: Generator, lens: float) -> Array:
    gamma = np.exp(rng.normal(0, 0.3) + rng.normal(0, 0.07, 3))
    black, white = abs(rng.normal(0, 0.06)), max(1 - abs(rng.normal(0, 0.15)), 0.5)
    planes = cv2.split(np.maximum(_blurred(scene, lens), 1e-4))
    curved = cv2.merge([plane ** float(power) for plane, power in zip(planes, gamma, strict=True)])
    return black + (white - black) * np.asarray(curved)


def _grain(scene: Array, rng: Generator, zoom: float) -> Array:
    noise = rng.standard_normal(scene.shape, np.float32)
    colourful = rng.uniform(0, 0.7)
    noise = colourful * noise + (1 - colourful) * noise[..., :1]
    noise = _blurred(noise, rng.uniform(0.25, 0.75) * zoom ** rng.random())
    weighting = 1 + rng.uniform(-0.7, 0.7) * (2 * scene - 1)
    grain: Array = noise * weighting * np.float32(log_uniform(rng, 0.7, 10) / 255 / noise.std())
    return grain


def _monochrome(scene: Array, toning: Array) -> Array:
    """Grey, or toned as old prints are. ``toning`` is the logarithm of each channel's gamma."""
    grey = cv2.cvtColor(scene, cv2.COLOR_RGB2GRAY).clip(1e-4, 1)
    return np.asarray(cv2.merge([grey ** float(power) for power in np.exp(toning)]))


def _scene(photo: Array, view: View, side: int, rng: Generator, lens: float | None) -> Array:
    """What the film or the print holds. Without a ``lens``, it is a digital photograph."""
    scene = _framed(photo, view, side, rng)
    drawn = [draw for draw, share in LOOKALIKES.items() if rng.random() < share]
    # Some are as sharp as the dirt, so that only their shapes tell them from it.
    in_focus = [draw for draw in drawn if rng.random() < 0.35]
    for draw in drawn:
        if draw not in in_focus:
            draw(scene, rng, view.zoom)
    if lens is not None:
        scene = _developed(scene, rng, lens)
    for draw in in_focus:
        draw(scene, rng, view.zoom)
    is_grainy = rng.random() < (0.3 if lens is None else 0.85)
    return scene + _grain(scene, rng, view.zoom) if is_grainy else scene


def _dusty(scene: Array, cover: Array, rng: Generator, light: bool) -> Array:
    dusty: Array
    if not light:
        dusty = scene + cover * (np.minimum(rng.uniform(0, 0.15), scene) - scene)
    elif rng.random() < 0.7:
        dusty = scene + cover * (np.maximum(min(rng.uniform(0.75, 1.3), 1), scene) - scene)
    else:  # On a negative, dirt adds density, whatever lies under it.
        dusty = scene + cover * rng.uniform(0.35, 0.9)
    return dusty


def _creased(scene: Array, cover: Array, rng: Generator) -> Array:
    """The paper shows, white or yellowed. The lifted emulsion around it catches the light."""
    yellowing = (
        float(rng.choice([0, 0.1, 0.35])) * rng.random() * np.array([0, 0.4, 1.2], np.float32)
    )
    fibres = 1 + log_uniform(rng, 0.015, 0.14) * fractal(rng, scene.shape, rng.uniform(3, 12), 0.8)
    # The picture's own highlights are bare paper too.
    white = (
        rng.uniform(0.62, 1.02) if rng.random() < 0.5 else np.clip(scene[::4, ::4].max(), 0.65, 1)
    )
    paper = np.float32(white) * fibres[..., None] * (1 - yellowing)
    creased: Array = scene + cover * (np.maximum(paper, 0.92 * scene) - scene)
    if rng.random() < 0.4:
        grey = cover[..., 1]
        relief = _blurred(grey, log_uniform(rng, 0.5, 2.2))
        shadow = np.maximum(np.roll(relief, rng.integers(-2, 3, 2), (0, 1)) - grey, 0)
        creased *= np.maximum(1 - rng.uniform(0.3, 1.2) * shadow, 0.3)[..., None]
    return creased


def _scratched(scene: Array, is_reel: bool, rng: Generator) -> Array:
    lines = long_scratches(rng, len(scene), is_reel)
    if is_reel and rng.random() < 0.7:
        lines = lines * (rng.random() < 0.6) + rain(rng, len(scene))
    if rng.random() < (0.08 if is_reel else 0.65):
        lines = lines.T
    # A scratch changes the density, so it may show more in the light parts.
    scratched: Array = scene + lines[..., None] * (1 + max(rng.uniform(-1, 1), 0) * (2 * scene - 1))
    return scratched


def _damaged(
    scene: Array, medium: Medium, flaws: Flaws, zoom: float, blur: float, rng: Generator
) -> Array:
    if medium.name != "print" and rng.random() < ONLY_SCRATCHED:
        return _scratched(scene, medium.name == "reel", rng)
    side, light = len(scene), rng.random() < 0.58
    mixture = {"film": DUST, "print": CREASES, "reel": REEL_DIRT}[medium.name]
    if is_lone := rng.random() < NEARLY_CLEAN:
        mixture = LONE[rng.integers(len(LONE))]
    cover = _blurred(flaws.cover(mixture, side, zoom, rng), blur).clip(0, 1)
    if medium.name == "print":
        scene = _creased(scene, cover, rng)
    else:
        scene = _dusty(scene, cover, rng, light)
    if is_lone:
        return scene
    if medium.name == "print" and rng.random() < 0.3:
        rust = rng.uniform(0.25, 0.7) * np.array([0.55, 0.8, 1], np.float32) ** rng.random()
        scene = scene * (1 - rust * _blurred(flaws.cover(FOXING, side, zoom, rng), blur).clip(0, 1))
    elif rng.random() < medium.mixed:
        mixture, light = (DUST, True) if medium.name == "print" else (mixture, light)
        cover = _blurred(flaws.cover(mixture, side, zoom, rng), blur).clip(0, 1)
        scene = _dusty(scene, cover, rng, not light)
    if rng.random() < medium.scratched * min(3 * flaws.amount, 1):
        scene = _scratched(scene, medium.name == "reel", rng)
    return scene


def _handed_down(pair: list[Array], rng: Generator, medium: Medium) -> list[Array]:
    """What befalls the picture and its damage alike, so that neither gives the other away."""
    if rng.random() < (0.65 if medium.name == "print" else 0.25):  # Paper, or the scanner's noise.
        texture = _grain(pair[1], rng, 1.5).mean(axis=2, keepdims=True)
        pair = [tones + texture for tones in pair]
    if rng.random() < (0.3 if medium.name == "print" else 0.1):  # Made small, and enlarged again.
        size = pair[0].shape[1::-1]
        small = [round(rng.uniform(0.5, 0.85) * size[0])] * 2
        copies = (cv2.resize(tones, small, interpolation=cv2.INTER_AREA) for tones in pair)
        pair = [cv2.resize(copy, size, interpolation=cv2.INTER_CUBIC) for copy in copies]
    if rng.random() < 0.15:  # Its colours were turned up, until a channel clips.
        gain = rng.uniform(0.3, 1.5)
        pair = [tones + gain * (tones - _monochrome(tones, np.zeros(3))) for tones in pair]
    return pair


def _scanned(pair: list[Array], rng: Generator, zoom: float, compressed: float) -> Scan:
    """Sharpen the damaged and the clean picture alike, round them, and compress the first."""
    if rng.random() < 0.45:
        radius = log_uniform(rng, 0.5, 3.2 * zoom)
        amount = rng.uniform(0.2, 1.2 + 0.7 / radius)
        pair = [tones + amount * (tones - _blurred(tones, radius)) for tones in pair]
    damaged, clean = (tones.clip(0, 1) for tones in pair)
    levels = np.rint(255 * damaged).astype(np.uint8)
    if rng.random() < compressed:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(50, 98))]
        levels = np.asarray(cv2.imdecode(cv2.imencode(".jpg", levels, quality)[1], 1))
    return Scan(levels / np.float32(255), damaged - clean)


def simulate(photo: Array, view: View, side: int, flaws: Flaws | None, rng: Generator) -> Scan:
    """A scan of this view, on one of the `MEDIA`. Without ``flaws``, it is undamaged."""
    medium, zoom = MEDIA[rng.choice(len(MEDIA), p=[each.share for each in MEDIA])], view.zoom
    is_soft = rng.random() < medium.soft
    blur = zoom * (rng.uniform(0.4, 0.9) if is_soft else rng.uniform(0.15, 0.4))
    # Film passes a lens as well as the scanner, so it is softer than its dirt. A print may not be.
    lens = float(np.hypot(blur, zoom * log_uniform(rng, 0.25, 1.3) * (rng.random() < 0.7)))
    if medium.name == "print" and rng.random() < 0.6:
        lens = blur * rng.uniform(0.4, 1.2)
    elif medium.name == "reel" and rng.random() < 0.5:  # Early lenses and stock were soft.
        lens = max(lens, rng.uniform(1.3, 3))
    is_digital = not flaws and rng.random() < 0.45
    scene = _scene(photo, view, side, rng, None if is_digital else lens)
    if medium.name == "film" and flaws and rng.random() < 0.05:
        scene = 1 - scene

    is_grey, tints_damage = rng.random() < (0.3 if is_digital else medium.grey), rng.random() < 0.75
    toning = np.array([-rng.uniform(0.25, 1), 0, rng.uniform(0.2, 1)])
    toning *= rng.choice([0, rng.uniform(0, 0.3), rng.uniform(0, 0.7)])
    if medium.name == "reel" and rng.random() < 0.8:
        toning, tints_damage = 0 * toning, True
    if is_grey and not tints_damage:
        scene = _monochrome(scene, toning)
    pair = [_damaged(scene, medium, flaws, zoom, blur, rng) if flaws else scene, scene]
    if is_grey and tints_damage:
        pair = [_monochrome(tones, toning) for tones in pair]
    if medium.name == "reel" and not is_digital and rng.random() < 0.6:  # A copy of a copy.
        softness, gain = rng.uniform(0.4, 1.1), rng.uniform(0.6, 1)
        pair = [gain * _blurred(tones, softness) for tones in pair]
    pair = pair if is_digital else _handed_down(pair, rng, medium)
    return _scanned(pair, rng, zoom, medium.compressed)


def simulate_graphic(side: int, flaws: Flaws, rng: Generator) -> Scan:
    """A picture that is no photograph. Documents are mostly scanned, and often with dust."""
    draw = GRAPHICS[rng.integers(len(GRAPHICS))]
    clean = damaged = draw(side, rng)
    if draw is not document or rng.random() < 0.25:
        return Scan(clean, 0 * clean)
    blur = rng.uniform(0.3, 0.8)
    clean = damaged = _blurred(rng.uniform(0.85, 1) * clean, blur) + _grain(clean, rng, 1) / 2
    if rng.random() < 0.6:
        cover = flaws.cover({"speck": (1, 6), "traced": (0.5, 3), "hair": (0.4, 1)}, side, 1.6, rng)
        damaged = _dusty(clean, _blurred(cover, blur).clip(0, 1), rng, light=False)
    return _scanned([damaged, clean], rng, 1, 0.3)
