"""``inpaint mask``: generating masks, and saving described ones."""

import io
import os

import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.support import load, photo, save

KINDS = ("random", "text", "scratches", "blocks", "dust")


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


def test_a_mask_never_replaces_its_picture(run, folder):
    before = (folder / "in/a.png").read_bytes()
    run("mask detect in/a.png -o in/a.png", status=2)
    run("mask detect in/a.png -o m.png --overlay in/a.png", status=2)
    assert (folder / "in/a.png").read_bytes() == before
