"""Fit the weights of ``inpaint mask detect`` to damage planted on public-domain pictures."""

import io
import itertools

import numpy as np
from PIL import Image
from scipy.special import softmax
from skimage import data

from inpaint_cli.masking.detecting import FITTED_SIZE, Judge
from inpaint_cli.masking.evidence import Highlights
from tests.dust import STYLES, with_scratches, with_specks
from tests.support import ROOT

PICTURES = ("astronaut", "camera", "coffee", "chelsea", "rocket", "coins", "grass", "gravel")
PICTURES += ("brick", "immunohistochemistry", "text")
REAL, SPECK, SCRATCH = range(3)
HIDDEN, STEPS, BATCH = 32, 40_000, 512
#: A pixel is an example of damage if it moved this many grey levels.
PLAIN = 40


def pictures(rng):
    """Smaller, sharper and harsher versions too: their fine detail looks most like dust."""
    for name, shrink, _ in itertools.product(PICTURES, (1, 1.5, 2, 3), range(2)):
        picture = Image.fromarray(getattr(data, name)()).convert("L")
        size = [round(side / shrink) for side in picture.size]
        plane = np.array(picture.resize(size, rng.choice([Image.LANCZOS, Image.NEAREST])))
        plane = (plane - plane.mean()) * rng.uniform(0.9, 1.6) + rng.uniform(90, 160)
        yield plane.clip(0, 255).astype(np.uint8)


def as_jpeg(plane):
    Image.fromarray(plane).save(stream := io.BytesIO(), "JPEG", quality=85)
    return np.array(Image.open(stream))


def examples(rng):
    for clean, style, kind in itertools.product(pictures(rng), STYLES, (SPECK, SCRATCH)):
        if kind == SPECK and style == "worn":
            continue  # A blurred speck looks just like a pupil, and eyes must stay.
        if kind == SPECK:
            dirty, planted = with_specks(clean, rng, style, 1500, ragged=rng.choice([0, 0.7]))
        else:
            dirty, planted = with_scratches(clean, rng, style)
        change = dirty.astype(int) - clean
        dirty = as_jpeg(dirty) if rng.random() < 0.25 else dirty
        for name, highlights in Highlights.of_both_polarities(dirty, FITTED_SIZE).items():
            damaged = (change if name == "light" else -change) >= PLAIN
            chosen = highlights.candidates & (damaged | ~planted & (rng.random(clean.shape) < 0.1))
            if chosen.any():
                yield (
                    np.vstack([*highlights.evidence(chosen)]),
                    np.where(damaged, kind, REAL)[chosen],
                )


def fit(evidence, kinds, rng):
    """Minimise the cross-entropy by Adam."""
    shapes = ((evidence.shape[1], HIDDEN), (HIDDEN,), (HIDDEN, 2), (2,))
    judge = Judge(*(rng.normal(0, 0.15, shape).astype(np.float32) for shape in shapes))
    moments = [np.zeros((2, *shape), np.float32) for shape in shapes]
    for rate in np.linspace(0.005, 0, STEPS):
        batch = rng.integers(len(kinds), size=BATCH)
        seen = evidence[batch]
        chances = softmax(np.pad(judge.odds(seen), ((0, 0), (1, 0))), axis=1)
        error = (chances - np.eye(3)[kinds[batch]])[:, 1:] / BATCH
        hidden = judge.opinions(seen)
        blame = error @ judge.votes.T * (hidden > 0)
        slopes = (seen.T @ blame, blame.sum(axis=0), hidden.T @ error, error.sum(axis=0))
        for array, slope, (mean, square) in zip(judge, slopes, moments, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 - square)
            array -= rate * (mean / np.sqrt(square + 1e-12) + 0.02 * array)
    return judge


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    evidence, kinds = map(np.concatenate, zip(*examples(rng), strict=True))
    print("real detail, specks and scratches:", *np.bincount(kinds), "pixels")
    np.savez(ROOT / "inpaint_cli/masking/judge.npz", **fit(evidence, kinds, rng)._asdict())
