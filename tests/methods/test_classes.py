"""``auto`` on maps of classes, and ``--kind``."""

import numpy as np
import pytest
from scipy import ndimage

from inpaint_cli import inpaint
from inpaint_cli.methods.auto.kinds import kind_of
from tests.support import land_cover, photo, save

Y, X = np.mgrid[:90, :100]
HOLES = ((Y + X // 7) % 24 < 4) | (np.hypot(Y - 40, X - 50) < 13)
COLOURS = np.array([(0, 100, 0), (255, 187, 34), (240, 150, 255), (250, 0, 0), (0, 100, 200)], "u1")


@pytest.mark.parametrize(
    "legend",
    [
        np.array([10, 20, 40, 50, 80], "u1"),
        np.array([-3, 1, 2, 311, 30000], "i2"),
        np.array([111, 112, 211, 523, 9999], "f4"),
        COLOURS,
    ],
    ids=["uint8", "int16", "float32", "colours"],
)
def test_only_classes_come_back_and_more_are_right_than_the_nearest(legend):
    labels = land_cover(Y.shape)
    result = inpaint(legend[labels], HOLES)
    found = (np.atleast_3d(result)[:, :, None] == legend.reshape(5, -1)).all(axis=3)
    assert found.any(axis=2).all()
    nearest = labels[*ndimage.distance_transform_edt(HOLES, return_indices=True)[1]]
    assert (found.argmax(axis=2) == labels).sum() > (nearest == labels).sum()


def test_a_straight_border_goes_on_to_within_two_pixels():
    truth = np.select([Y > 0.4 * X + 20, Y < 5], [7, 90], 30).astype("u1")
    holes = np.hypot(Y - 40, X - 50) < 16
    assert np.abs(Y - 0.4 * X - 20)[inpaint(truth, holes) != truth].max(initial=0) < 2


def test_kind_overrules_the_guess():
    fields = np.random.default_rng(0).random((15, 20), "f4").repeat(6, 0).repeat(5, 1)
    assert not np.isin(inpaint(fields, HOLES), fields).all()
    assert np.isin(inpaint(fields, HOLES, kind="classes"), fields[~HOLES]).all()
    classes = (10 * land_cover(Y.shape)).astype("u1")
    assert not np.isin(inpaint(classes, HOLES, kind="picture"), classes).all()
    grey = photo(*Y.shape)
    np.testing.assert_array_equal(inpaint(grey, HOLES, kind="surface"), inpaint(grey, HOLES, "pde"))


@pytest.mark.parametrize("kind", ["depths", "sky", "measurement"])
def test_any_kind_takes_any_bands_and_keeps_their_range(kind):
    picture = photo(*Y.shape, colour=True) // 2 + 50
    result = inpaint(picture, HOLES, kind=kind, effort="fast")
    assert picture.min() <= result.min() and result.max() <= picture.max()


def test_steps_and_smoothed_outlines_are_no_classes():
    terraces = (Y + X) // 9
    outline = np.rint(15 * np.clip(30 - np.hypot(Y - 45, X - 50), 0, 2) / 2) * 17
    for values in (terraces, outline, photo(*Y.shape) // 16 * 16):
        assert kind_of(values.astype("u1")[..., None], np.zeros(Y.shape, bool)) != "classes"


def test_the_guess_is_said_unless_the_kind_is(run):
    save("a.png", (10 * land_cover(Y.shape)).astype("u1"))
    command = "auto a.png --mask-rect 20,20,9,9 -o b.png"
    assert "taken for a map of classes" in run(command).stderr
    assert "taken for" not in run(f"{command} --kind classes").stderr
