"""Masks in every form, their polarity, and the options that describe damage."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image, PngImagePlugin
from scipy import ndimage

from inpaint_cli import inpaint
from tests.support import SHARED, load, needs_shared, photo, save, speckle, table

IMAGE = photo(colour=True)
HOLE = np.zeros((48, 56), bool)
HOLE[16:32, 16:40] = True


def two_tone(on, off, dtype=np.uint8):
    return np.where(HOLE[..., None], on, off).astype(dtype).squeeze()


@pytest.fixture
def check(run):
    """Assert that the options mark exactly these pixels."""

    def check(words, expected, image=IMAGE):
        save("a.png", image)
        result = run(f"mean a.png -o b.png {words}")
        np.testing.assert_array_equal(load("b.png"), inpaint(image, expected, "mean"))
        return result.stderr

    return check


FORMS = {
    "bits.png": HOLE,
    "ones.png": two_tone(1, 0),
    "deep.png": two_tone(65535, 0, np.uint16),
    "greys.bmp": two_tone(180, 60),
    "float.tif": two_tone(1, 0, np.float32),
    "palette.gif": two_tone((255, 255, 255), (0, 0, 0)),
    "lossy.jpg": two_tone(255, 0),
    "red.png": two_tone((255, 0, 0), (0, 0, 0)),
    "blue.jpg": two_tone((0, 0, 255), (0, 0, 0)),
    "opaque.png": two_tone((255, 255, 255, 255), (0, 0, 0, 255)),
    "black_strokes.png": two_tone((0, 0, 0, 255), (0, 0, 0, 0)),
    "faint_strokes.png": two_tone((9, 99, 9, 90), (255, 255, 255, 0)),
    "soft.png": np.clip(ndimage.distance_transform_cdt(HOLE) * 40 + 100, 0, 255).astype("u1")
    * HOLE,
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_of_mask(check, name):
    save(name, FORMS[name], quality=90) if name.endswith("jpg") else save(name, FORMS[name])
    assert "warning" not in check(f"-m {name}", HOLE)


@pytest.mark.parametrize(
    "mask", [~HOLE, two_tone((255, 0, 0), (255,) * 3), np.dstack([IMAGE, two_tone(0, 255)])]
)
def test_a_mostly_white_mask_means_black_with_a_warning_that_quiet_keeps(check, mask):
    save("m.png", mask)
    assert "warning" in check("-m m.png -q", HOLE)
    assert check("-m m.png -q --holes black", HOLE) == ""


def test_a_stated_polarity_comes_first_and_holes_overrides_it(check):
    info = PngImagePlugin.PngInfo()
    info.add_text("inpaint:holes", "white")
    save("m.png", ~HOLE, pnginfo=info)
    check("-m m.png", ~HOLE)
    check("-m m.png --holes black", HOLE)


@pytest.mark.parametrize("fraction", [0.3, 0.6, 0.8])
@pytest.mark.parametrize("inverted", [False, True])
def test_speckle_takes_the_colour_under_which_the_picture_is_flat(check, fraction, inverted):
    mask = speckle(HOLE.shape, fraction)
    save("m.png", mask ^ inverted)
    check("-m m.png", mask, IMAGE * ~mask[..., None])


@pytest.mark.parametrize(
    ("mask", "words"),
    [
        (speckle(HOLE.shape, 0.8), "--holes white or --holes black"),
        (np.broadcast_to(np.arange(56) < 33, HOLE.shape), "--holes white or --holes black"),
        (IMAGE, "--mask-color"),
        (np.full(HOLE.shape, 7, np.uint8), "nothing to fill from"),
        (HOLE.T, "56×48 but its mask m.png is 48×56"),
    ],
)
def test_masks_that_cannot_be_used_say_why(run, mask, words):
    save("a.png", IMAGE)
    save("m.png", mask)
    assert words in run("mean a.png -m m.png -o b.png", status=1).stderr


def test_constant_masks_under_holes_black(run, check):
    save("m.png", np.ones(HOLE.shape, bool))
    assert "empty" in check("-m m.png --holes black", np.zeros_like(HOLE))
    save("m.png", np.zeros(HOLE.shape, bool))
    run("mean a.png -m m.png -o b.png --holes black", status=1)


@pytest.mark.parametrize("colour", ["lime", "#00ff00", "0,255,0"])
def test_mask_color_in_the_picture_or_in_a_copy(check, colour):
    painted = np.where(HOLE[..., None], np.uint8([0, 255, 0]), IMAGE)
    check(f"--mask-color {colour}", HOLE, painted)
    painted[HOLE] = (4, 250, 0)
    save("copy.png", painted)
    check(f"-m copy.png --mask-color {colour} --color-tolerance 5", HOLE)
    check(f"-m copy.png --mask-color {colour} --color-tolerance 4", np.zeros_like(HOLE))


def test_mask_color_scales_to_16_bits(check):
    check("--mask-color white", HOLE, np.where(HOLE, 65535, photo() * np.uint16(200)).astype("u2"))


def test_mask_alpha_comes_out_opaque(run):
    save("a.png", np.dstack([IMAGE, two_tone(254, 255)]))
    run("mean a.png --mask-alpha -o b.png")
    result = load("b.png")
    assert (result[..., 3] == 255).all()
    np.testing.assert_array_equal(result[..., :3], inpaint(IMAGE, HOLE, "mean"))
    run("mean a.png --mask-alpha -o b.jpg")
    assert "no alpha" in run("mean b.jpg --mask-alpha -o c.png", status=1).stderr


def test_rectangles(run, check):
    check("--mask-rect 16,16,24,16", HOLE)
    check("--mask-rect -40,-32,12,16 --mask-rect 50%,33.3%,12,33.3%", HOLE)
    check("--mask-rect 18,18,20,12 --grow 2", HOLE)
    assert "outside" in run("mean a.png --mask-rect 56,0,5,5 -o b.png", status=1).stderr


@pytest.mark.parametrize("size", [(7, 6), (112, 96)])
def test_resize_mask(check, size):
    Image.fromarray(HOLE).resize(size, Image.Resampling.NEAREST).save("m.png")
    check("-m m.png --resize-mask", HOLE)


def test_nodata_and_max_hole(check):
    holed = np.where(HOLE | np.eye(48, 56, 45, bool), 0, photo() | 1).astype(np.uint8)
    check("--nodata 0", holed == 0, holed)
    check("--nodata 0 --max-hole 11", (holed == 0) & ~HOLE, holed)


def test_exclude_pairs_like_a_mask(run):
    image = np.where(np.arange(56) < 28, 50, 200).astype(np.uint8) + np.zeros((48, 1), np.uint8)
    save("in/a.png", image)
    save("barred/a.png", image == 200)
    run("pyramid in --mask-rect 16,16,24,16 --exclude barred -o out")
    np.testing.assert_array_equal(load("out/a.png"), np.where(HOLE, 50, image))


@needs_shared
@pytest.mark.parametrize("folder", ["cdortona", "criminisi-nleeeee", "gabfrancon", "pyinpaint"])
def test_other_peoples_folders_need_no_option(run, folder):
    run("pyramid -o out", SHARED / "real" / folder)
    for row in table(Path("out/results.csv")):
        assert 0 < float(row["missing_fraction"]) < 1 / 3


@pytest.mark.parametrize("high_key", [False, True])
def test_a_dark_or_high_key_photograph_is_no_mask(run, high_key):
    night = photo(200, 200) // 8 + np.random.default_rng(0).integers(0, 6, (200, 200), np.uint8)
    night[20:30, 20:30] = 255
    save("a.png", photo(200, 200))
    save("m.png", ~night if high_key else night)
    assert "photograph" in run("mean a.png -m m.png -o b.png", status=1).stderr


@pytest.mark.parametrize("blur", [0, 3, 20])
def test_a_soft_mask_in_a_poor_jpeg_is_still_a_mask(run, blur):
    save("a.png", photo(240, 280))
    drawn = np.kron(HOLE, np.ones((5, 5), bool))
    save("m.jpg", ndimage.gaussian_filter(drawn * 255.0, blur).astype(np.uint8), quality=30)
    run("mask from a.png -m m.jpg -o b.png")
    marked = load("b.png") > 0
    assert marked[drawn].all()
    assert ndimage.distance_transform_edt(~drawn)[marked].max() <= 1.4 * blur


@pytest.mark.parametrize("paper", [(0, 0, 0, 255), (255, 255, 255, 0), (190, 170, 170, 230)])
def test_ink_is_black_in_a_cmyk_mask(check, paper):
    Image.frombytes("CMYK", (56, 48), two_tone((0, 0, 0, 0), paper).tobytes()).save("m.tif")
    check("-m m.tif --holes white", HOLE)


@pytest.mark.parametrize(("size", "warns"), [((48, 56), True), ((56, 56), True), ((19, 16), False)])
def test_a_mask_that_is_stretched_out_of_shape_gets_a_warning(run, size, warns):
    save("a.png", IMAGE)
    Image.fromarray(HOLE).resize(size).save("m.png")
    told = run("mean a.png -m m.png --resize-mask -o b.png -q").stderr
    both = "warning: a.png: the picture is 56×48 but its mask m.png is {}×{}".format(*size)
    assert told.count(both) == len(told.splitlines()) == warns
