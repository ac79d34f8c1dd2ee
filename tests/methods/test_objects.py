"""``patchmatch`` on holes that are wide, in patterns, across lines and along the border."""

import tracemalloc

import numpy as np
from PIL import Image

from inpaint_cli import inpaint
from inpaint_cli.methods.patchmatch import synthesis
from tests.support import ROOT, load

GRAVEL = load(ROOT / "examples" / "gravel.png")


def detail(picture, where):
    return np.hypot(*np.gradient(picture * 1.0))[where].mean()


def box(shape, rows, columns):
    mask = np.zeros(shape, bool)
    mask[slice(*rows), slice(*columns)] = True
    return mask


def test_a_large_hole_keeps_full_size_detail_in_bounded_memory():
    image, mask = np.tile(GRAVEL, (2, 3))[:, :1200], box((1024, 1200), (400, 620), (400, 800))
    image = np.array(Image.fromarray(image).rotate(7, Image.BICUBIC))  # No exact repeats.
    inpaint(image[380:440, 380:440], mask[380:440, 380:440], "patchmatch")
    tracemalloc.start()
    result = inpaint(image, mask, "patchmatch")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.8 < detail(result, mask) / detail(image, mask) < 1.2
    assert peak < 120 * image.size


def test_a_wall_keeps_its_courses():
    y, x = np.mgrid[:240, :300]
    rng = np.random.default_rng(0)
    along = x + rng.integers(37, size=20)[y // 13]
    mortar = (y % 13 < 2) | (along % 37 < 2)
    bricks = rng.normal(100, 15, (20, 10))[y // 13, along // 37] + rng.normal(0, 8, y.shape)
    wall, mask = np.where(mortar, 190, bricks).astype(np.uint8), box(y.shape, (60, 180), (90, 200))
    light = inpaint(wall, mask, "patchmatch") > 150
    assert light[mask & (y % 13 < 2)].mean() > 0.9
    assert light[mask & (y % 13 > 3) & (y % 13 < 12)].mean() < 0.12


def test_a_slanted_horizon_runs_straight_through_a_long_hole():
    y, x = np.mgrid[:200, :400]
    below = y > 85 + 0.08 * x
    image, mask = (
        GRAVEL[:200, :400] // 5 + np.uint8(140) * below,
        box(y.shape, (70, 135), (110, 290)),
    )
    wrong = (inpaint(image, mask, "patchmatch") > 100) != below
    assert wrong[:, 110:290].sum(axis=0).mean() < 2


def test_no_stray_object_is_copied():
    image, mask = GRAVEL[:220, :220] // 2, box((220, 220), (70, 150), (70, 150))
    image[40:60, 100:120] = image[100:120, 160:180] = 255
    for seed in range(3):
        assert inpaint(image, mask, "patchmatch", seed=seed)[mask].max() < 170


def test_a_panoramas_ragged_margins_get_texture_of_their_own_side():
    y, x = np.mgrid[:300, :1500]
    image = np.tile(GRAVEL[:300] // 3, 3)[:, :1500] + np.uint8(140) * (y > 150)
    mask = (y < 35 + 25 * np.sin(x / 90)) | (y > 260 + 30 * np.cos(x / 130)) | (x < 30)
    result = inpaint(image, mask)
    assert np.mean((result > 115) != (y > 150), where=mask) < 0.01
    assert 0.75 < detail(result, mask) / detail(image, mask) < 1.25


def test_a_small_hole_takes_the_shading_of_its_surroundings(monkeypatch):
    camera, mask = load(ROOT / "examples" / "camera.png"), box((96, 96), (38, 58), (38, 58))
    crops = [camera[top : top + 96, left : left + 96] for top in (100, 250) for left in (150, 260)]

    def error():
        return sum(
            np.square(inpaint(crop, mask, "patchmatch") - 1.0 * crop).sum() for crop in crops
        )

    shaded = error()
    monkeypatch.setattr(synthesis, "SHADING_SHARE", 0)
    assert shaded < 0.95 * error()
