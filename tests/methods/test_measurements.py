"""``auto`` on data that is no photograph: depth maps, night skies and printed screens."""

import numpy as np
import pytest
from scipy import ndimage

from inpaint_cli import inpaint
from inpaint_cli.methods.auto.kinds import kind_of
from tests.support import ROOT, load, speckle

Y, X = np.mgrid[:160, :200]


def discs(*circles):
    return np.any([np.hypot(Y - y, X - x) <= radius for y, x, radius in circles], axis=0)


def room():
    """Millimetres: a slanted wall, a box and a post."""
    depths = 4000 - 6 * Y + 2 * X + np.random.default_rng(0).normal(0, 2, Y.shape)
    depths = np.where((Y > 50) & (X > 30 + Y / 4) & (X < 120), 1500 + 3 * X, depths)
    return np.where(abs(X - 160) < 5, 900, depths)


@pytest.mark.parametrize(("dtype", "unit"), [("uint16", 1), ("float32", 1e-3), ("uint8", 1 / 18)])
def test_a_depth_map_keeps_its_steps_and_its_range(dtype, unit):
    truth = (room() * unit).astype(dtype)
    holes = discs((110, 58, 18), (100, 120, 15), (60, 160, 14), (20, 60, 12)) | speckle(
        Y.shape, 0.01
    )
    result = inpaint(truth * ~holes, nodata=0)
    errors = np.abs(result / unit - truth / unit)[holes]
    assert truth.min() <= result.min() and result.max() <= truth.max()
    assert np.mean(errors > 100) < 0.04  # On the wrong surface, or between two.
    assert np.median(errors) < 15


@pytest.mark.parametrize("name", ["camera", "astronaut", "brick", "gravel", "robot", "lighthouse"])
def test_a_picture_is_no_depth_map(name):
    band = np.atleast_3d(load(ROOT / "examples" / f"{name}.png"))[..., :1]
    for pixels in (band, band * np.uint16(257)):
        assert kind_of(pixels, np.zeros(band.shape[:2], bool)) == "picture"


@pytest.mark.parametrize("dtype", ["float32", "uint16"])
@pytest.mark.parametrize("effort", ["fast", "normal"])
def test_masked_stars_leave_no_dark_ring(dtype, effort):
    stars = [(40, 40, 1.5), (40, 52, 2), (120, 50, 3), (80, 101, 2), (20, 170, 2)]
    sky = 1000 + np.random.default_rng(0).normal(0, 30, Y.shape)
    for y, x, width in stars:
        sky += 9000 * np.exp(-((Y - y) ** 2 + (X - x) ** 2) / (2 * width**2))
    holes = discs((40, 40, 8), (120, 50, 6), (95, 145, 44))
    result = inpaint(sky.astype(dtype), holes, effort=effort)
    assert ndimage.uniform_filter(result * 1.0, 3)[holes].min() > 1000 - 45
    assert result[discs((95, 145, 35))].max() < 1100  # No star is copied in.


@pytest.mark.parametrize("tones", [(False, True), (0, 255), ((20, 0, 90), (250, 240, 200))])
def test_a_screen_stays_two_valued_and_in_step(tones):
    dots = (np.cos((X + Y) * 0.74) + np.cos((X - Y) * 0.74) < 0.7) & (abs(X - 140) > 2)
    page = np.array(tones, np.uint8 if tones[1] is not True else bool)[dots.astype(int)]
    holes = discs((90, 50, 28), (100, 140, 20)) | ((abs(Y - 25) < 5) & (abs(X - 100) < 70))
    result = np.atleast_3d(inpaint(page, holes))
    assert len(np.unique(result.reshape(Y.size, -1), axis=0)) == 2
    assert (result != np.atleast_3d(page)).any(axis=2)[holes].mean() < 0.04
