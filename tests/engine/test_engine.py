"""The Python interface, and how the engine cuts a large picture into windows."""

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage

from inpaint_cli import InpaintError, inpaint
from inpaint_cli.engine import sheets
from inpaint_cli.engine.windows import TILE_AREA, plan_windows
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.numerics import regions
from tests.support import photo, speckle

IMAGE, MASK = photo(), speckle((48, 56))


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ((IMAGE, MASK, "magic"), {}, "no method 'magic'"),
        ((IMAGE, MASK[1:]), {}, r"\(47, 56\).*\(48, 56\)"),
        ((IMAGE.ravel(), MASK), {}, "H×W"),
        ((IMAGE[:0], MASK[:0]), {}, "not empty"),
        ((IMAGE * 1j, MASK), {}, "complex"),
        (([[1], [1, 2]], MASK), {}, "rectangular"),
        ((IMAGE, None), {}, "mask must hold"),
        ((IMAGE, MASK, "mean"), {"radius": 2}, "not an option of mean"),
        ((IMAGE, MASK, "mean"), {"large_holes": "big"}, "one of mean, iterate, grow"),
        ((IMAGE, MASK, "median"), {"radius": 1.5}, "whole number"),
        ((IMAGE, MASK, "median"), {"radius": True}, "whole number"),
        ((IMAGE, MASK, "pyramid"), {"size": 4}, "odd"),
        ((IMAGE, MASK, "pyramid"), {"a": float("nan")}, "a must be"),
        ((IMAGE, MASK), {"grow": -1}, "grow must be"),
        ((IMAGE, MASK), {"nodata": "none"}, "nodata must be"),
    ],
)
def test_bad_input_is_an_inpaint_error(arguments, options, words):
    with pytest.raises(InpaintError, match=words) as caught:
        inpaint(*arguments, **options)
    assert isinstance(caught.value, ValueError)


def test_masks_and_images_may_come_in_any_layout():
    expected = inpaint(IMAGE, MASK, "mean")
    for mask in (MASK * 255, MASK[..., None], np.asarray(Image.fromarray(MASK)), MASK.tolist()):
        np.testing.assert_array_equal(inpaint(np.asfortranarray(IMAGE), mask, "mean"), expected)


def test_nan_is_damage_and_the_finite_bands_of_its_pixel_stay():
    image = photo(colour=True).astype(np.float32)
    damaged = image.copy()
    damaged[5, 5, 1], damaged[9, 9] = np.nan, np.inf
    result = inpaint(damaged, np.zeros(MASK.shape, bool), "mean")
    kept = np.isfinite(damaged)
    np.testing.assert_array_equal(result[kept], image[kept])
    np.testing.assert_allclose(result, image, atol=30)


def test_excluded_pixels_stay_and_are_no_source():
    image = np.full((30, 30), 50, np.uint8)
    image[:, 15:] = 200
    mask = np.zeros(image.shape, bool)
    mask[10:20, 12:18] = True
    result = inpaint(image, mask, "pyramid", exclude=image == 200)
    np.testing.assert_array_equal(result, np.where(mask, 50, image))


def test_max_hole_leaves_the_collar_and_no_fill_takes_the_nodata_value():
    heights = np.tile(np.array([-1, 1], np.int16), (20, 10))
    heights[:, :4] = heights[10, 10] = 0
    result = inpaint(heights, np.zeros((20, 20)), "pyramid", nodata=0, max_hole=10)
    assert (result[:, :4] == 0).all()
    assert abs(result[10, 10]) == 1


def scattered_damage(shape, seed):
    rng, canvas = np.random.default_rng(seed), Image.new("1", shape[::-1])
    draw = ImageDraw.Draw(canvas)
    for radius in [*rng.integers(1, 7, 80), 40]:
        draw.circle((rng.integers(shape[1]), rng.integers(shape[0])), int(radius), 1)
    draw.line((0, 0, *shape[::-1]), 1, 3)
    return np.array(canvas) > 0


@pytest.mark.parametrize("seed", range(4))
def test_windows_give_the_result_of_the_whole_picture(seed, monkeypatch):
    shape = (601 + seed, 843 + 3 * seed)
    image, mask = photo(*shape, colour=True) / 255, scattered_damage(shape, seed)
    windowed = inpaint(image, mask, "mean")
    monkeypatch.setattr(sheets, "SMALL_PICTURE", 1 << 30)
    np.testing.assert_allclose(windowed, inpaint(image, mask, "mean"), atol=1e-9)


def areas(mask):
    top, left, bottom, right = plan_windows(mask, mask, Footprint(reach=16)).boxes.T
    return (bottom - top) * (right - left)


def test_a_diagonal_scratch_does_not_cost_its_bounding_box():
    assert areas(np.eye(3000, dtype=bool)).sum() < 3000**2 / 20


def test_wide_holes_that_lie_close_share_their_windows():
    holes = np.tile(np.pad(np.ones((40, 40), bool), 12), (32, 32))
    footprint = Footprint(reach=49, spread=4, surround=4, stackable=False)
    top, left, bottom, right = plan_windows(holes, holes, footprint).boxes.T
    assert np.sum((bottom - top) * (right - left)) < 3 * holes.size


def test_dense_damage_is_tiled_and_a_wide_hole_stays_whole():
    tiles = areas(speckle((2000, 2000), 0.6))
    assert tiles.max() <= TILE_AREA
    assert tiles.sum() < 1.2 * 2000**2
    hole = np.zeros((3000, 3000), bool)
    hole[700:1500, 1600:2400] = True
    assert len(areas(hole)) == 1


@pytest.mark.parametrize("fraction", [0, 0.05, 0.4, 0.6, 0.97])
def test_region_geometry_agrees_with_scipy(fraction):
    mask, square = speckle((37, 53), fraction), np.ones((3, 3))
    np.testing.assert_array_equal(regions.label(mask) + 1, ndimage.label(mask, square)[0][mask])
    np.testing.assert_array_equal(
        regions.depth(mask), ndimage.distance_transform_cdt(mask, "taxicab")
    )
    for radius in (1, 2, 5, 99):
        grown = ndimage.binary_dilation(mask, square, radius)
        np.testing.assert_array_equal(regions.dilate(mask, radius), grown)
