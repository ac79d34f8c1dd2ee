"""Pictures and helpers that the tests share."""

import csv
import io
import os
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

ROOT = Path(__file__).parent.parent
#: The data of the benchmarks and of some tests, which is not part of the repository.
SHARED = Path(os.environ.get("INPAINT_DATA") or ROOT.parent / "shared").absolute()
needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="INPAINT_DATA names no folder of data"
)


def load(path):
    with Image.open(path) as image:
        return np.array(image)


def save(path, pixels, **options):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels).save(path, **options)
    return path


def photo(height=48, width=56, colour=False):
    """A piece of a real photograph with edges and shading."""
    picture = load(ROOT / "examples" / "astronaut.png")
    picture = np.pad(picture[70:, 150:], ((0, height), (0, width), (0, 0)), "reflect")
    return picture[:height, :width, slice(None) if colour else 1].copy()


def speckle(shape, fraction=0.3, seed=0):
    return np.random.default_rng(seed).random(shape[:2]) < fraction


def mixed_damage(shape):
    """Speckle, a block, a scratch and a corner."""
    mask = speckle(shape, 0.1)
    mask[10:22, 14:27] = mask[30:32] = mask[:4, :5] = True
    return mask


def psnr(truth, result, peak=255):
    error = np.mean((np.asarray(truth, float) - result) ** 2)
    return 10 * np.log10(peak**2 / error) if error else np.inf


def table(source):
    text = source if isinstance(source, str) else Path(source).read_bytes().decode()
    return list(csv.DictReader(io.StringIO(text, newline="")))


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def land_cover(shape, classes=5, seed=0):
    """Labels from 0, in patches with smooth borders."""
    from scipy import ndimage

    noise = np.random.default_rng(seed).normal(size=(classes, *shape))
    return ndimage.gaussian_filter(noise, (0, *[7] * len(shape))).argmax(axis=0)
