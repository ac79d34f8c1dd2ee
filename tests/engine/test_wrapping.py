"""``wrap``: across the edges of a tile, and over the poles of a sphere."""

import numpy as np
import pytest

from inpaint_cli.engine.damage import assess
from inpaint_cli.engine.restore import restore
from inpaint_cli.methods import find_method

Y, X = np.mgrid[:48, :96]
WAVES = np.sin(2 * np.pi * X / 96) + np.sin(2 * np.pi * Y / 48)


def filled(picture, holes, wrap, method="pde"):
    pixels, chosen = np.atleast_3d(picture), find_method(method)
    result = restore(pixels, assess(pixels, holes), chosen, chosen.settle({}), wrap=wrap)
    return result.reshape(picture.shape)


@pytest.mark.parametrize("wrap", ["x", "y", "xy"])
def test_a_hole_at_the_edge_is_filled_as_if_it_lay_in_the_middle(wrap):
    middle = np.hypot(Y - 24, X - 48) < 9
    shift = (22 * ("y" in wrap), 45 * ("x" in wrap))
    moved = filled(*(np.roll(each, shift, (0, 1)) for each in (WAVES, middle)), wrap)
    expected = np.roll(filled(WAVES, middle, "none"), shift, (0, 1))
    np.testing.assert_allclose(moved, expected, atol=2e-3)


def test_damage_all_round_leaves_no_step_and_keeps_finite_channels():
    holes = (Y < 6) | (Y > 44) | (X < 7) | (X > 90)
    picture = np.dstack([np.where(holes, np.nan, WAVES**3), WAVES])
    flat, wrapped = (filled(picture, holes & False, wrap) for wrap in ("none", "xy"))
    np.testing.assert_array_equal(wrapped[..., 1], WAVES)

    def sharpest_bend(result):
        return max(
            np.abs(np.diff(np.tile(result[..., 0], (2, 2)), 2, axis)).max() for axis in (0, 1)
        )

    assert sharpest_bend(wrapped) < 0.3 < sharpest_bend(flat)


@pytest.mark.parametrize("way", [1, -1])
def test_a_slope_goes_straight_over_a_pole(way):
    angle, longitude = (Y + 0.5) * np.pi / 48, (X + 0.5) * 2 * np.pi / 96
    ground = (2 * np.tan(np.minimum(angle, 2) / 2) * np.cos(longitude))[::way]
    holes = (Y < 9)[::way]
    result = filled(np.where(holes, 9, ground), holes, "360")
    np.testing.assert_array_equal(result[~holes], ground[~holes])
    assert np.abs(result - ground).max() < 0.08


def test_noise_at_the_rim_is_not_drawn_into_rays_that_meet_at_the_pole():
    ground, holes = np.random.default_rng(0).random(Y.shape), Y < 6
    above, flat = (filled(ground, holes, wrap, "pyramid")[0].std() for wrap in ("360", "x"))
    assert above < flat / 4


def test_classes_stay_classes_at_a_pole():
    classes = np.array([10, 200, 70], "u1")[X // 32]
    assert set(np.unique(filled(classes, Y < 8, "360", "auto"))) == {10, 70, 200}
