"""Damage a photograph, and fill it as the methods do that the network is to correct."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.masks import generators
from inpaint_cli.masks.flaws import log_uniform
from inpaint_cli.methods.learned.correction import correct, features
from inpaint_cli.methods.learned.refinement import BEST, NORMAL, QUICK, Plan, Round, search, steer
from inpaint_cli.networks.runner import Network
from training.detector.lookalikes import lettering

SIDE = 160
#: `BEST` with fewer patches, which errs much like it in half the time.
HASTY = tuple(
    Round(s._replace(models=tuple(m._replace(overlap=2) for m in s.models)), share, flips)
    for s, share, flips in BEST
    if s
)
#: The plans whose drafts the network corrects, and how often.
PLANS = {(Round(None, flips=1),): 0.03, QUICK: 0.3, NORMAL: 0.47, HASTY: 0.15, BEST: 0.05}


class Exercise(NamedTuple):
    #: H×W×12: the network's input, the contrast, the error to remove, and the mask.
    planes: Array
    #: The mean squared error before the network, over all pixels.
    error: float


def _weave(rng: Generator) -> Array:
    """Stripes or checks on folded cloth, of which photographs of this size show too little."""
    down, across = np.indices((SIDE, SIDE), np.float32)
    pattern, heading = np.zeros((SIDE, SIDE), np.float32), rng.uniform(0, np.pi)
    for turn in (0, rng.normal(np.pi / 2, 0.2))[: rng.integers(1, 3)]:
        folds = cv2.resize(rng.normal(size=(4, 4)), (SIDE, SIDE), interpolation=cv2.INTER_CUBIC)
        along = down * np.sin(heading + turn) + across * np.cos(heading + turn)
        phase = 2 * np.pi * (along + rng.uniform(0, 6) * folds) / log_uniform(rng, 2.8, 14)
        pattern += np.exp(rng.uniform(0.1, 1.5) * (np.sin(phase) - 1))
    return np.asarray((pattern - pattern.mean()) / pattern.std())


def _picture(photo: Array, rng: Generator) -> Array:
    """Mostly reduced, since that hides the marks of compression. Some are as soft as a scan."""
    is_scan = rng.random() < 0.14
    reduction = log_uniform(rng, 0.3, 0.85) if is_scan else log_uniform(rng, 0.85, 3)
    span = min(round(SIDE * reduction), *photo.shape[:2])
    corners = rng.integers(np.array(photo.shape[:2]) - span + 1, size=(2, 2))
    crops = (photo[top : top + span, left : left + span] for top, left in corners)
    busier = max(crops, key=lambda crop: np.abs(np.diff(crop[::4, ::4, 1].astype(int))).mean())
    way = cv2.INTER_AREA if span > 1.4 * SIDE else cv2.INTER_LANCZOS4
    scene = cv2.resize(busier.astype(np.float32) / 255, (SIDE, SIDE), interpolation=way)
    if rng.random() < 0.04:
        lettering(scene, rng, 1.5)
    plane = scene.clip(0, 1) @ rng.dirichlet([3, 4, 2])
    if rng.random() < 0.12:
        cloth = np.abs(cv2.blur(plane, (5, 5)) - rng.choice(plane.ravel())) < rng.uniform(0.1, 0.5)
        plane += log_uniform(rng, 0.03, 0.3) * cloth * _weave(rng) * (plane + 0.1)
    softened = cv2.GaussianBlur(plane, (0, 0), log_uniform(rng, 0.45, 1.5))
    plane += rng.choice([0, 1, -rng.random()], p=[0.65, 0.2, 0.15]) * (softened - plane)
    if rng.random() < (0.8 if is_scan else 0.33):
        grain = cv2.GaussianBlur(rng.normal(size=plane.shape), (0, 0), rng.uniform(0.2, 0.8))
        plane += grain * log_uniform(rng, 0.5, 5) / 255 / grain.std()
    levels: Array = np.rint(255 * plane.clip(0, 1)).astype(np.float32)
    return np.asarray((levels - levels.mean()) / 255)


def _strokes(rng: Generator) -> Mask:
    canvas, widest = np.zeros((SIDE, SIDE), np.uint8), rng.integers(2, 9)
    while canvas.mean() < 0.16:
        headings = rng.uniform(0, 7) + rng.normal(0, 0.2, rng.integers(3, 16)).cumsum()
        path = rng.uniform(0, SIDE, 2) + 9 * np.c_[np.cos(headings), np.sin(headings)].cumsum(0)
        cv2.polylines(canvas, [path.astype(np.int32)], False, 1, int(rng.integers(1, widest + 1)))
    return canvas > 0


def _spots(rng: Generator) -> Mask:
    canvas, side = np.zeros((SIDE, SIDE), np.uint8), rng.uniform(5, 20)
    square = rng.random() < 0.5
    while canvas.mean() < 0.15:
        (x, y), size = rng.integers(SIDE, size=2), side * rng.uniform(0.7, 1.1, 2)
        if square:
            canvas[y : y + int(size[0]), x : x + int(size[1])] = 1
        else:
            cv2.ellipse(canvas, ((float(x), float(y)), tuple(size), rng.uniform(0, 180)), 1, -1)
    return canvas > 0


def _words(rng: Generator) -> Mask:
    canvas, scale = np.zeros((SIDE, SIDE), np.uint8), rng.uniform(0.35, 0.9)
    font, pen = int(rng.integers(8)), int(rng.integers(1, 4 if scale > 0.6 else 3))
    for base in range(int(rng.integers(20)), SIDE + 20, int(scale * rng.uniform(28, 45))):
        text = "".join(rng.choice(list("abcdefghijklmnopqrstuvwxyzAEKMRSW2378      "), 40))
        cv2.putText(canvas, text, (-int(rng.integers(12)), base), font, scale, 255, pen)
    return canvas > rng.integers(10, 128)


def _mask(rng: Generator) -> Mask:
    kind = rng.random()
    if kind < 0.24:
        return generators.random((SIDE, SIDE), rng, fraction=rng.triangular(0.1, 0.65, 0.9))
    if kind < 0.36:
        page = (int(rng.integers(240, 520)),) * 2
        words = generators.text(page, rng, fraction=rng.uniform(0.15, 0.3))[:SIDE, :SIDE].copy()
        return cv2.dilate(words.view(np.uint8), np.ones((rng.integers(1, 3),) * 2)) > 0
    return (_words if kind < 0.48 else _strokes if kind < 0.76 else _spots)(rng)


def exercises(photo: Array, rng: Generator, network: Network, plan: Plan) -> list[Exercise]:
    """One for each correction in the plan. ``network`` makes those that later ones build on."""
    truth, missing = _picture(photo, rng), _mask(rng)
    draft, found = steer((truth * ~missing)[None], missing), []
    for step in plan:
        if step.schedule:
            search(draft, step.schedule, step.share)
        if step.flips:
            wrong = (truth - draft.image[0]) * missing
            planes = np.dstack([*features(draft), wrong, missing]).astype(np.float16)
            found.append(Exercise(planes, float(np.mean(wrong**2))))
            if step is not plan[-1]:
                correct(draft, 1, network)
    return found
