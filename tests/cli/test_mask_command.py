"""``inpaint mask``: generating, saving and detecting damage."""

import io
import os

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage
from skimage import data

from inpaint_cli.masking import detecting
from inpaint_cli.masking.detecting import detect
from tests.dust import plainly_damaged, with_scratches, with_specks
from tests.support import ROOT, load, photo, psnr, save

KINDS = ("random", "text", "scratches", "blocks")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("fraction", [0, 0.1, 0.7, 1])
def test_generated_masks_have_the_size_and_share_asked_for(run, kind, fraction):
    run(f"mask {kind} --size 200x150 --fraction {fraction} -o m.png")
    with Image.open("m.png") as image:
        assert (image.size, image.text) == ((200, 150), {"inpaint:holes": "white"})
    assert set(np.unique(load("m.png"))) <= {0, 255}
    assert (load("m.png") > 0).mean() == pytest.approx(fraction, abs=0.015)


@pytest.mark.parametrize("kind", KINDS)
def test_the_seed_picks_the_mask(run, kind):
    a, again, b = (run(f"mask {kind} --size 90x70 --seed {s} -o -").stdout_bytes for s in (1, 1, 2))
    assert a == again != b


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", ["1x1", "1x40", "40x1"])
def test_tiny_masks(run, kind, size):
    made = run(f"mask {kind} --size {size} --fraction 1 -o -").stdout_bytes
    assert load(io.BytesIO(made)).all()


def test_like_takes_the_size_as_displayed(run):
    exif = Image.Exif()
    exif[0x0112] = 6
    save("turned.jpg", photo(48, 56), exif=exif)
    run("mask random --like turned.jpg --fraction 0.6 -o masks/")
    assert load("masks/turned_mask.png").shape == (56, 48)
    run("mean turned.jpg -m masks/ -o out/")


@pytest.mark.parametrize(
    "words",
    [
        "-o m.png",
        "--size 9x9 --like mask.png -o m.png",
        "--size 0x9 -o m.png",
        "--size 99999x99999 -o m.png",
        "--size 9x9 --fraction nan -o m.png",
        "--size 9x9 -o m.jpg",
        "--like mask.png -o mask.png",
    ],
)
def test_wrong_usage_is_one_line(run, folder, words):
    assert run(f"mask text {words}", status=2).stderr.count("\n") == 1
    assert sorted(os.listdir()) == ["in", "mask.png", "masks"]


def test_from_saves_what_the_options_describe(run):
    picture, expected = photo(colour=True), np.zeros((48, 56), bool)
    picture[10:14, 20:30], expected[10:14, 20:30] = (255, 0, 0), True
    expected[-5:, -6:] = True
    save("in/sub/a.tif", picture)
    run("mask from in -R --mask-color red --mask-rect -6,-5,6,5 -o masks --overlay check")
    np.testing.assert_array_equal(load("masks/sub/a_mask.png") > 0, expected)

    overlay = load("check/sub/a_overlay.png")
    np.testing.assert_array_equal((overlay != picture).any(axis=2), expected)

    run("mean in -R -m masks -o saved")
    run("mean in -R --mask-color red --mask-rect -6,-5,6,5 -o described")
    np.testing.assert_array_equal(load("saved/sub/a.tif"), load("described/sub/a.tif"))


def test_from_states_the_polarity_of_a_mask_that_is_mostly_damage(run):
    heights = np.full((30, 30), np.nan, np.float32)
    heights[:5] = 1
    tifffile.imwrite("dem.tif", heights)
    run("mask from dem.tif -o m.png")
    np.testing.assert_array_equal(load("m.png") > 0, np.isnan(heights))
    assert "warning" not in run("mean dem.tif -m m.png --large-holes grow -o out.tif").stderr


def test_masks_beside_their_pictures_can_be_made_again(run, folder):
    for _ in range(2):
        run("mask from in --mask-rect 1,1,3,3 -o in")
    assert sorted(os.listdir("in")) == [f"{n}{s}.png" for n in "abc" for s in ("", "_mask")]


def test_overlays_among_the_pictures_are_no_inputs(run, folder):
    for _ in range(2):
        run("mask detect in -R -o in/masks --overlay in/check")
    assert sorted(os.listdir("in/check")) == [f"{name}_overlay.png" for name in "abc"]


def test_a_drawing_gets_a_warning(run):
    assert "warning" in run("mask detect -q -o m.png", ROOT / "examples" / "robot.png").stderr


def test_a_lower_size_limit_marks_less(spotted):
    masks = [detect(spotted, max_size=size) for size in (2, 7)]
    assert [bool(mask[110, 80]) for mask in masks] == [True, True]
    assert [bool(mask[40, 30]) for mask in masks] == [False, True]
    gravel = load(ROOT / "examples" / "gravel.png")
    assert (detect(gravel, max_size=2) <= detect(gravel)).all()


def test_a_mask_never_replaces_its_picture(run, folder):
    before = (folder / "in/a.png").read_bytes()
    run("mask detect in/a.png -o in/a.png", status=2)
    run("mask detect in/a.png -o m.png --overlay in/a.png", status=2)
    assert (folder / "in/a.png").read_bytes() == before


def unseen_photographs():
    """Pictures that the detector was not fitted to."""
    return data.retina()[400:900:2, 400:900:2, 0], data.moon(), data.clock()


@pytest.mark.parametrize(("plant", "recall"), [(with_specks, 0.9), (with_scratches, 0.85)])
def test_planted_damage_is_found(plant, recall):
    rng = np.random.default_rng(0)
    for clean in (*unseen_photographs(), photo(300, 300)):
        dirty, planted = plant(clean, rng)
        found = detect(dirty)
        assert found[plainly_damaged(clean, dirty)].mean() >= recall
        assert found[~planted].mean() <= 0.005


@pytest.mark.parametrize("name", ["brick", "gravel", "camera", "astronaut"])
def test_texture_and_highlights_are_left_alone(run, name):
    run("mask detect -o m.png", ROOT / "examples" / f"{name}.png")
    assert (load("m.png") > 0).mean() <= 0.002


@pytest.fixture
def spotted():
    """A calm picture with a light speck, a dark one, a wide blot and a scratch."""
    picture = 120 + photo(160, 160) // 12
    y, x = np.mgrid[:160, :160]
    for column, radius, tone in ((30, 2, 255), (70, 2, 0), (120, 8, 255)):
        picture[np.hypot(y - 40, x - column) <= radius] = tone
    picture[110:112, 10:150] = 250
    return picture


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("", "light dark scratch"),
        ("--polarity light", "light scratch"),
        ("--polarity dark", "dark"),
        ("--no-scratches", "light dark"),
        ("--max-size 19 --no-scratches", "light dark blot"),
    ],
)
def test_options_choose_what_is_found(run, spotted, words, expected):
    save("a.png", spotted)
    run(f"mask detect a.png {words} -o m.png")
    places = {"light": (40, 30), "dark": (40, 70), "blot": (40, 120), "scratch": (110, 80)}
    assert [name for name, at in places.items() if load("m.png")[at]] == expected.split()


def test_more_sensitivity_finds_more():
    counts = [detect(photo(200, 200), sensitivity=s).sum() for s in (0.5, 0.8, 1)]
    assert counts[0] < counts[1] < counts[2]


def test_bands_leave_no_trace(monkeypatch):
    dirty, _ = with_specks(photo(600, 120), np.random.default_rng(0))
    whole = detect(dirty)
    monkeypatch.setattr(detecting, "BAND_PIXELS", 1)
    np.testing.assert_array_equal(detect(dirty), whole)


@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (30, 1), (3, 3)])
def test_detection_takes_any_shape(shape):
    noise = np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)
    assert detect(noise).shape == shape


@pytest.mark.parametrize(("dtype", "scale"), [("uint16", 257), ("float32", 1 / 255)])
def test_depth_does_not_change_what_is_found(run, spotted, dtype, scale):
    tifffile.imwrite("deep.tif", (spotted * float(scale)).astype(dtype))
    run("mask detect deep.tif -o m.png")
    found = load("m.png") > 0
    assert found[40, 30] and found[40, 70] and ndimage.label(found)[1] == 3


def test_two_commands_clean_a_folder(run):
    clean = photo(200, 200, colour=True)
    dirty, _ = with_specks(clean, np.random.default_rng(0))
    save("scans/dirty.png", dirty)
    save("scans/spotless.png", np.full((40, 40), 90, np.uint8))
    assert "nothing was marked" in run("mask detect scans -o masks").stderr
    run("auto scans -m masks --effort fast -o restored")
    assert psnr(clean, load("restored/dirty.png")) > psnr(clean, dirty) + 8
    assert (load("restored/spotless.png") == 90).all()
