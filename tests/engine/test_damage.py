"""Which damage is filled: halos that are taken in, and voids that are left."""

import io

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage

from inpaint_cli.engine.damage import assess
from tests.support import SHARED, load, needs_shared, photo, save, speckle

Y, X = np.mgrid[:120, :160]
FLAT = np.zeros((*Y.shape, 1))
NOISE = np.random.default_rng(0).normal(0, 2, (*Y.shape, 3))
SCENE = (np.dstack([80 + X / 3, 100 + Y / 3, 120 + 10 * np.sin(X / 9)]) + NOISE).astype(np.uint8)
LEFT, RIGHT = (np.hypot(Y - 60, X - at) < 9 for at in (40, 120))
AWAY = ndimage.distance_transform_edt(~LEFT)


def holes(mask, pixels=FLAT, **options):
    return assess(pixels, mask, **options).holes


def blended(opacity, colour):
    opacity = opacity[..., None]
    scene = (SCENE * (1 - opacity) + colour * opacity).astype(np.uint8)
    scene[LEFT | RIGHT] = 255
    return scene


HALOS = {
    "hairline": (AWAY <= 1, 0),
    "outline": (AWAY <= 3, 0),
    "thick outline": (AWAY <= 10, 0),
    "shadow": (np.roll(LEFT, (3, 3), (0, 1)), 0),
    "glow": (np.exp(-((AWAY / 4) ** 2)), 255),
}


@pytest.mark.parametrize("name", HALOS)
@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257), np.float32(1e-6)])
def test_auto_takes_in_a_halo_and_leaves_a_clean_edge(name, scale):
    scene = blended(*HALOS[name])
    harmed = (np.abs(scene.astype(int) - SCENE).max(axis=2) > 8) & ~RIGHT
    found = holes(LEFT | RIGHT, scene * scale, grow="auto")
    assert found[harmed].all()
    np.testing.assert_array_equal(found[:, 80:], RIGHT[:, 80:])
    assert AWAY[found & ~RIGHT].max() <= 1.5 * (AWAY[harmed].max() + 3)


def test_auto_takes_in_jpeg_ringing():
    Image.fromarray(blended(LEFT, 255)).save(stream := io.BytesIO(), "JPEG", quality=50)
    error = np.square(load(stream).astype(int) - SCENE).max(axis=2)
    found = holes(LEFT | RIGHT, load(stream), grow="auto")
    assert (error[~found] > 20**2).sum() < (error[~(LEFT | RIGHT)] > 20**2).sum() / 5


def test_auto_takes_in_the_colour_that_jpeg_smears_over_grain():
    scene = np.random.default_rng(0).normal(120, 30, (*Y.shape, 1)).clip(0, 255).repeat(3, axis=2)
    scene[LEFT] = (255, 140, 0)
    Image.fromarray(scene.astype(np.uint8)).save(stream := io.BytesIO(), "JPEG", quality=75)
    tint = np.ptp(load(stream), axis=2) ** 2.0
    assert tint[~holes(LEFT, load(stream), grow="auto")].sum() < tint[~LEFT].sum() / 10


def test_auto_takes_no_edge_that_curves_past_a_speck_for_its_outline():
    distance = np.hypot(Y - 60, X - 80)
    scene = np.where((distance > 12) & (X > 78), 200, 60).astype(np.uint8)[..., None]
    np.testing.assert_array_equal(holes(distance < 6, scene, grow="auto"), distance < 6)


@pytest.mark.parametrize("mask", [LEFT | RIGHT, Y % 40 == 20, speckle(Y.shape), Y < 0, Y >= 0])
def test_auto_leaves_clean_damage_in_a_photograph_alone(mask):
    scene = photo(*Y.shape, colour=True) * ~mask[..., None]
    np.testing.assert_array_equal(holes(mask, scene, grow="auto"), mask)


def test_auto_takes_neither_nan_nor_an_excluded_rim_for_a_halo():
    scene = SCENE.astype(np.float32)
    scene[AWAY <= 3], scene[RIGHT] = -9999, np.nan
    found = holes(LEFT, scene, grow="auto", exclude=AWAY <= 3)
    np.testing.assert_array_equal(found, LEFT | RIGHT)


@pytest.mark.parametrize("seed", range(3))
def test_enclosed_agrees_with_scipy(seed):
    mask = speckle(Y.shape, 0.4, seed)
    framed = ndimage.label(np.pad(mask, 1, constant_values=True), np.ones((3, 3)))[0]
    damage = assess(FLAT, mask, enclosed=True)
    np.testing.assert_array_equal(damage.holes, framed[1:-1, 1:-1] > 1)
    np.testing.assert_array_equal(damage.missing, mask)


@pytest.mark.parametrize("width", [1, 2, 3, 4, 7, 12])
@pytest.mark.parametrize("across", [X, Y])
def test_max_width_is_exact(width, across):
    narrow, wide = ((across >= at) & (across < at + width + (at > 50)) for at in (20, 70))
    np.testing.assert_array_equal(holes(narrow | wide, max_width=width), narrow)


@pytest.mark.parametrize("degrees", [10, 30, 45, 80])
def test_max_width_is_measured_across_a_slanting_gap(degrees):
    across = (Y - 60) * np.cos(np.radians(degrees)) + (X - 80) * np.sin(np.radians(degrees))
    gap, middle = np.abs(across) < 5, np.hypot(Y - 60, X - 80) < 40
    assert holes(gap, max_width=11)[gap & middle].all()
    assert not holes(gap, max_width=8).any()


@pytest.mark.parametrize("width", [3, 6, 10])
def test_stripes_are_filled_while_a_tapering_collar_and_a_lake_stay(width):
    collar = (X < 30 - Y / 4) | (Y > 135 - X / 4)
    stripes = (Y % 20 > 16) & (Y < 80) & ~collar | (X // 3 == 25) & (Y < 90)
    lake = np.hypot(Y - 98, X - 40) < 9
    damage = assess(FLAT, collar | stripes | lake, max_width=width)
    np.testing.assert_array_equal(damage.holes, stripes)
    np.testing.assert_array_equal(damage.missing, collar | stripes | lake)


def test_a_dead_first_row_is_a_gap_of_twice_its_width():
    np.testing.assert_array_equal(holes(Y < 2, max_width=4), Y < 2)
    assert not holes(Y < 2, max_width=3).any()


def test_limits_that_leave_nothing_say_so(run):
    save("a.png", SCENE)
    assert "limits" in run("mean a.png --mask-rect 0,0,9,9 --enclosed -o b.png").stderr


@needs_shared
@pytest.mark.parametrize(
    ("case", "words", "stays", "slack"),
    [
        ("void-larger-than-corners/dem.tif", "--enclosed", "corners.png", 0),
        ("stripes-in-collar/scene.tif", "--max-width 6", "collar.png", 30),
    ],
)
def test_the_shared_terrain_models(run, case, words, stays, slack):
    path = SHARED / "cases" / case
    run(f"pde -o b.tif --nodata auto {words}", path)
    wrong = (tifffile.imread("b.tif") == -9999) != (load(path.with_name(stays)) > 0)
    assert wrong.sum() <= slack


@needs_shared
@pytest.mark.parametrize(("name", "colour"), [("white", "white"), ("orange", "#cc8e39")])
def test_the_shared_date_stamps(run, name, colour):
    folder = SHARED / "cases/outlined-stamp"
    words = f"--mask-color {colour} --color-tolerance 60 --grow auto"
    run(f"pde -o b.png {words}", folder / f"{name}.jpg")
    assert np.abs(load("b.png").astype(int) - load(folder / "truth.png"))[190:, 150:].mean() < 5


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 3), (17, 40)])
@pytest.mark.parametrize("share", [0, 0.05, 0.6, 1])
def test_any_size_and_share_of_damage(shape, share):
    mask, pixels = speckle(shape, share), SCENE[: shape[0], : shape[1]]
    assert holes(mask, pixels, grow="auto")[mask].all()
    for limit in ({"enclosed": True}, {"max_width": 1}, {"max_width": 10**9}):
        assert not holes(mask, pixels, **limit)[~mask].any()
