"""Masks with more than two values: classes, flags, feathered strokes and JPEG noise."""

import io
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from inpaint_cli.files.picture import Picture
from inpaint_cli.masks.drawings import Drawing
from tests.support import SHARED, load, needs_shared, photo, save

Y, X = np.mgrid[:96, :128]
#: Classes 1 and 2 touch, and 3 stands alone.
IDS = np.zeros(Y.shape, np.uint8)
IDS[10:30, 10:30], IDS[10:30, 30:45], IDS[np.hypot(Y - 65, X - 90) < 14] = 1, 2, 3
COLOURS = np.uint8([(0, 0, 0), (48, 112, 32), (250, 50, 83), (51, 221, 255)])


@pytest.fixture
def marked(run):
    """What the options mark, as ``mask from`` saves it."""
    save("a.png", photo(*Y.shape))

    def mark(words):
        run(f"mask from a.png -o marked.png {words}")
        return load("marked.png") > 0

    return mark


def white_side(pixels):
    return Drawing.of(Picture.of(pixels)).side("white")


def through_jpeg(pixels, quality):
    Image.fromarray(pixels).save(stream := io.BytesIO(), "JPEG", quality=quality)
    return load(stream)


def scattered(values, share, dtype):
    random = np.random.default_rng(0)
    return (random.choice(values, Y.shape) * (random.random(Y.shape) < share)).astype(dtype)


TABLES = {
    "numbers": np.uint8([0, 1, 2, 3]),
    "with a void class": np.uint8([0, 1, 255, 15]),
    "deep": np.uint16([0, 1, 26001, 1024]),
    "signed": np.int32([0, -1, 7, 2**20]),
    "float": np.float32([0, 1, 2, 300]),
    "no zero": np.uint8([5, 1, 9, 200]),
    "colours": COLOURS,
    "equally bright": np.uint8([(0, 255, 0), (255, 0, 0), (0, 0, 255), (255, 0, 255)]),
    "on purple": np.uint8([(68, 1, 84), (49, 104, 142), (53, 183, 121), (253, 231, 37)]),
    "on white": np.uint8([(255, 255, 255), (0, 0, 0), (255, 240, 200), (200, 0, 0)]),
}


@pytest.mark.parametrize("name", TABLES)
def test_every_class_is_damage(marked, name):
    np.save("m.npy", TABLES[name][IDS])
    np.testing.assert_array_equal(marked("-m m.npy"), IDS > 0)


def test_classes_are_damage_however_much_they_cover(marked):
    save("m.png", np.where(Y > 35, 4, IDS).astype(np.uint8))
    np.testing.assert_array_equal(marked("-m m.png"), (Y > 35) | (IDS > 0))
    np.testing.assert_array_equal(marked("-m m.png --holes black"), (Y <= 35) & (IDS == 0))


@pytest.mark.parametrize(
    "mask",
    [
        scattered([1, 2, 4, 8, 3], 0.05, np.uint8),
        scattered([1, 2, 4, 16, 128, 129], 0.2, np.uint8),
        scattered([1, 2, 255], 0.003, np.uint8),
        scattered([1, 4, 16, 4096, 4097, 32768], 0.1, np.uint16),
        ((Y // 8 * 16 + X // 8 + 1) * (Y % 8 > 1) * (X % 8 > 1)).astype(np.uint8),
        np.kron(np.arange(192).reshape(12, 16) * (np.arange(16) < 12), np.ones((8, 8), int)),
    ],
)
def test_scattered_flags_and_hundreds_of_instances(mask):
    np.testing.assert_array_equal(white_side(mask), mask != 0)


@pytest.mark.parametrize(
    ("mask", "values", "classes"),
    [
        ("ids.png", "2", [2]),
        ("ids.png", "1,3", [1, 3]),
        ("ids.png", "1 --mask-value 2-3", [1, 2, 3]),
        ("ids.png", "bit1", [2, 3]),
        ("ids.png", "0", [0]),
        ("ids.png", "300,bit40", []),
        ("grey_as_rgb.png", "1,2,3", [1, 2, 3]),
        ("colours.png", "#FA3253,#33ddff", [2, 3]),
        ("colours.png", "48,112,32", [1]),
        ("colours.png", "#fa3050 --color-tolerance 5", [2]),
        ("palette.png", "1,2,3", [1, 2, 3]),
        ("palette.png", "3 --mask-value 250,50,83", [2, 3]),
    ],
)
def test_mask_value_picks_some(marked, mask, values, classes):
    save("ids.png", IDS)
    save("grey_as_rgb.png", np.dstack([IDS] * 3))
    save("colours.png", COLOURS[IDS])
    indexed = Image.fromarray(IDS)
    indexed.putpalette(COLOURS.tobytes())
    indexed.save("palette.png")
    np.testing.assert_array_equal(marked(f"-m {mask} --mask-value {values}"), np.isin(IDS, classes))


@pytest.mark.parametrize(
    ("words", "status", "told"),
    [
        ("-m ids.png --mask-value 7", 0, "which holds 0, 1, 2, 3"),
        ("-m colours.png --mask-value 2", 1, "#000000, #307020, #33ddff, #fa3253"),
        ("--mask-value 2 --mask-rect 0,0,1,1", 1, "no mask was given"),
        ("-m ids.png --mask-value 1,,2", 2, "is no class"),
        ("-m ids.png --mask-value 3-1", 2, "lower number first"),
        ("-m ids.png --mask-value 1 --holes black", 2, "drop one"),
    ],
)
def test_a_mask_value_that_cannot_work_says_why(run, marked, words, status, told):
    save("ids.png", IDS)
    save("colours.png", COLOURS[IDS])
    assert told in run(f"mean a.png -o b.png {words}", status=status).stderr


@pytest.mark.parametrize("blur", [0.7, 1, 2, 5])
@pytest.mark.parametrize("form", ["white", "black", "alpha", "deep", "jpeg"])
def test_a_feathered_mask_covers_its_corners_and_thin_strokes(marked, blur, form):
    drawn = np.zeros(Y.shape, bool)
    drawn[20:45, 20:45] = drawn[70:73, 30:110] = True
    soft = ndimage.gaussian_filter(drawn * 1.0, blur)
    grey = np.rint(soft * 255).astype(np.uint8)
    forms = {
        "white": grey,
        "black": ~grey,
        "alpha": np.dstack([0 * grey, grey]),
        "deep": np.rint(soft * 65535).astype(np.uint16),
        "jpeg": through_jpeg(grey, 75),
    }
    save("m.png", forms[form])
    found = marked("-m m.png")
    assert found[drawn].all()
    assert ndimage.distance_transform_edt(~drawn)[found].max() <= 2 * blur + 2


@pytest.mark.parametrize(
    ("quality", "ink"), [(20, 255), *product([50, 75, 90, 98, 100], [255, 128])]
)
@pytest.mark.parametrize("drawn", [IDS > 0, (X + 2 * Y) % 61 == 0, (X == 50) & (Y == 40)])
def test_jpeg_noise_is_no_damage(quality, ink, drawn):
    noisy = through_jpeg((drawn * ink).astype(np.uint8), quality)
    halfway = noisy > (int(noisy.min()) + int(noisy.max())) // 2
    np.testing.assert_array_equal(white_side(noisy), halfway)
    assert not (
        Drawing.of(Picture.of(~noisy)).side("black") & ~ndimage.binary_dilation(halfway)
    ).any()


def test_faint_noise_all_over_is_no_damage():
    noise = np.random.default_rng(0).integers(0, 4, Y.shape, np.uint8)
    np.testing.assert_array_equal(white_side(np.where(IDS > 0, np.uint8(255), noise)), IDS > 0)


def test_class_colours_survive_a_jpeg():
    found = white_side(through_jpeg(COLOURS[IDS], 85))
    assert found[IDS > 0].all()
    assert not found[~ndimage.binary_dilation(IDS, iterations=3)].any()


@needs_shared
@pytest.mark.parametrize(
    ("case", "mask"),
    [("label-mask", "ids"), ("label-mask", "colours"), ("feathered-mask", "soft")],
)
def test_nothing_is_left_of_the_shared_cases_objects(run, case, mask):
    folder = Path(SHARED, "cases", case)
    run("edge -o b.png", folder / "photo.png", "-m", folder / f"{mask}.png")
    sky = load("b.png")[20:90].astype(int)
    assert np.abs(sky - np.median(sky, axis=1, keepdims=True)).max() < 20


@needs_shared
def test_the_noise_in_other_peoples_jpeg_masks_is_no_damage():
    paths = sorted((SHARED / "real/gabfrancon").glob("*_mask.jpg"))
    assert paths
    for mask in map(load, paths):
        np.testing.assert_array_equal(white_side(mask), mask.max(axis=2) > 127)


def test_labels_that_count_from_zero_on_a_ground_of_minus_one(run):
    labels = np.full((48, 56), -1, np.int32)
    labels[5:12, 5:12], labels[20:30, 30:40] = 0, 1
    np.save("labels.npy", labels)
    save("a.png", photo())
    run("mask from a.png -m labels.npy -o b.png")
    np.testing.assert_array_equal(load("b.png") > 0, labels >= 0)
