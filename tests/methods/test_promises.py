"""The seven promises, for every registered method."""

import logging
import tracemalloc

import numpy as np
import pytest

from inpaint_cli import InpaintError, inpaint
from inpaint_cli.engine import sheets, windows
from inpaint_cli.methods import METHODS
from tests.support import mixed_damage, photo, psnr, speckle

pytestmark = pytest.mark.parametrize("method", METHODS)

DTYPES = ("?", "u1", "i1", "u2", ">i2", "u4", "i8", "u8", "f2", "f4", "f8")


def test_known_pixels_shape_and_type_come_back_and_arguments_stay(method):
    rng = np.random.default_rng(1)
    for index, dtype in enumerate(map(np.dtype, DTYPES)):
        shape = (*rng.integers(2, 24, 2), *[(), (1,), (2,), (3,), (4,), (7,)][index % 6])
        if dtype.kind in "iu":
            image = np.frombuffer(rng.bytes(np.prod(shape) * dtype.itemsize), dtype).reshape(shape)
        else:
            image = (100 * rng.normal(size=shape) * (rng.random(shape) > 0.5)).astype(dtype)
        mask = speckle(shape, 0.4, index)
        mask[0, 0] = False
        image.flags.writeable = mask.flags.writeable = False
        result = inpaint(image, mask, method)
        assert (result.shape, result.dtype) == (image.shape, image.dtype)
        assert result[~mask].tobytes() == image[~mask].tobytes()
        assert np.isfinite(result).all()


def test_values_under_the_mask_have_no_influence(method):
    truth = photo(colour=True).astype(np.float32)
    mask = mixed_damage(truth.shape)
    expected = inpaint(truth, mask, method)
    for junk in (0, np.nan, -np.inf, 3e38):
        damaged = np.where(mask[..., None], np.float32(junk), truth)
        np.testing.assert_array_equal(inpaint(damaged, mask, method), expected)


@pytest.mark.parametrize(
    ("shape", "hole"),
    [
        ((30, 30), np.s_[:14, :14]),
        ((30, 30), np.s_[20:]),
        ((30, 30), np.s_[::2]),
        ((30, 30), np.s_[:, 1:]),
        ((1, 40), np.s_[:, 5:30]),
        ((40, 1), np.s_[:30]),
        ((2, 2), np.s_[0]),
        ((1, 2), np.s_[:, 0]),
    ],
)
def test_every_hole_is_filled_with_sensible_values(method, shape, hole):
    image, mask = photo(*shape) + 1000.0, np.zeros(shape, bool)
    mask[hole] = True
    result = inpaint(np.where(mask, np.nan, image), mask, method)
    assert np.abs(result - image[~mask].mean()).max() <= 10 * np.ptp(image[~mask])


def test_one_known_pixel_fills_the_picture(method):
    mask = np.ones((20, 33), bool)
    mask[3, 7] = False
    image = photo(20, 33, colour=True)
    assert (inpaint(image, mask, method) == image[3, 7]).all()


@pytest.mark.parametrize("value", [np.uint8(255), np.int64(2**63 - 1), 0.1, np.float32(1e-30)])
def test_a_constant_stays_constant(method, value):
    image = np.full((36, 36), value)
    assert (inpaint(image, mixed_damage(image.shape), method) == value).all()


def test_integers_are_clipped_not_wrapped(method):
    image = np.zeros((40, 40), np.uint8)
    image[:, 20:] = 255
    result = inpaint(image, speckle(image.shape, 0.2), method)
    assert result[:, :18].max() < 128 < result[:, 25:].min()


def test_any_range_does_as_well_as_8_bits(method):
    image = photo()
    mask = speckle(image.shape, 0.4)
    expected = psnr(image, inpaint(image, mask, method))
    for dtype, scale, offset in (
        ("u2", 257, 0),
        ("u2", 4, 60000),
        ("f4", 1e-9, 0),
        ("f8", 0.01, 8000),
        ("f8", 1e300, -1e302),
    ):
        result = inpaint((image * float(scale) + offset).astype(dtype), mask, method)
        assert psnr(image, (result.astype(float) - offset) / scale) > expected - 0.5


def test_16_bits_are_not_rounded_to_8(method):
    ramp = np.add.outer(np.arange(40), 2 * np.arange(40)).astype(np.uint16) + 30000
    mask = speckle(ramp.shape, 0.1)
    assert np.abs(inpaint(ramp, mask, method)[mask] - ramp[mask].astype(int)).mean() < 5


def test_the_result_does_not_depend_on_the_threads(method):
    image = photo(64, 72, colour=True)
    mask = mixed_damage(image.shape)
    np.testing.assert_array_equal(
        inpaint(image, mask, method, jobs=3), inpaint(image, mask, method)
    )


def test_memory_follows_the_damage(method):
    image = np.tile(photo(200, 200), (15, 15))
    mask = np.zeros(image.shape, bool)
    mask[5:9, 5:9] = mask[1500:1504, 700:704] = mask[-3:, -3:] = True
    inpaint(image[:32, :32], mask[:32, :32], method)
    tracemalloc.start()
    result = inpaint(image, mask, method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # The result and a copy of the mask take a byte a pixel each. One float plane would take four.
    assert peak < 4 * image.size
    assert np.abs(result[mask] - image[mask].astype(int)).mean() < 50


def test_tiles_are_as_good_as_the_whole(method, monkeypatch):
    image = photo(150, 170)
    mask = speckle(image.shape, 0.3)
    whole = inpaint(image, mask, method)
    monkeypatch.setattr(sheets, "SMALL_PICTURE", 0)
    monkeypatch.setattr(sheets, "TILE_AREA", 0)
    monkeypatch.setattr(windows, "TILE_AREA", 145 * 145)
    monkeypatch.setattr(windows, "MARGINS_PER_TILE", 0)
    tiled = inpaint(image, mask, method)
    seam = np.s_[:, 124:132]
    assert psnr(image, tiled) > psnr(image, whole) - 0.5
    assert psnr(image[seam], tiled[seam]) > psnr(image[seam], whole[seam]) - 1


def test_an_empty_mask_is_noted_and_a_full_one_refused(method, caplog):
    image = photo()
    with caplog.at_level(logging.INFO):
        result = inpaint(image, np.zeros(image.shape, bool), method)
    assert result is not image
    np.testing.assert_array_equal(result, image)
    assert "empty" in caplog.text
    with pytest.raises(InpaintError, match="nothing to fill from"):
        inpaint(image, np.ones(image.shape, bool), method)
