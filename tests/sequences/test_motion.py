"""The flow recovers a planted motion, whatever is in its way."""

import numpy as np
import pytest
from scipy import ndimage

from inpaint_cli.sequences import motion
from inpaint_cli.sequences.interpolation import bilinear
from inpaint_cli.sequences.tracks import sampled
from tests.support import photo

SCENE = photo(140, 160).astype(np.float32)
INNER = np.s_[:, 0, 20:-20, 20:-20]


def flow_between(first, second, missing=None):
    return motion.estimate([(motion.pyramid(first, missing), motion.pyramid(second, missing))])


@pytest.mark.parametrize("shift", [(0, 0), (0.4, -1.7), (-6, 9.5)])
def test_a_shift_is_found_through_flicker_and_dirt(shift):
    first, second = SCENE.copy(), 0.8 * ndimage.shift(SCENE, shift, mode="nearest") + 30
    first[60:68, 70:78] = 255
    flow = flow_between(first, second)
    error = np.hypot(*(flow.dense(SCENE.shape)[INNER] - np.reshape(shift, (2, 1, 1))))
    assert np.median(error) < 0.1 and error[40:48, 50:58].max() < 1
    assert not flow.is_cut[0]


def test_a_logo_that_stays_does_not_hold_the_flow_back():
    logo = np.zeros(SCENE.shape, bool)
    logo[55:85, 50:110] = True
    first, second = (np.where(logo, 255, each) for each in (SCENE, np.roll(SCENE, 3, axis=1)))
    down, right = flow_between(first, second, logo).dense(SCENE.shape)[:, 0, logo]
    assert np.hypot(down, right - 3).mean() < 0.2


def test_another_picture_is_a_cut():
    assert flow_between(SCENE, SCENE[::-1, ::-1].copy()).is_cut[0]


def test_the_samplers_follow_their_formulas():
    places = np.random.default_rng(0).uniform(3, 130, (2, 50)).astype(np.float32)
    linear = ndimage.map_coordinates(SCENE, places, order=1)
    np.testing.assert_allclose(bilinear(SCENE, *places), linear, atol=1e-2)

    def keys(x, a=-0.75):
        x = abs(x)
        return (a + 2) * x**3 - (a + 3) * x**2 + 1 if x < 1 else a * (x**3 - 5 * x**2 + 8 * x - 4)

    cubic = [
        sum(
            keys(y - row) * keys(x - column) * SCENE[row, column]
            for row in range(int(y) - 1, int(y) + 3)
            for column in range(int(x) - 1, int(x) + 3)
        )
        for y, x in places.T
    ]
    np.testing.assert_allclose(sampled(SCENE[..., None], None, places)[0][0], cubic, atol=1e-2)
