"""Which fourth band is a scanner's infrared, with a mask and without."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

from inpaint_cli.files.picture import Picture
from inpaint_cli.pipeline.infrared_band import infrared_band
from tests.dust import dusted, film
from tests.support import SHARED, load, needs_shared, save

DIRTY, DIRT = dusted(film(80, 96), count=10)
NOISE = np.random.default_rng(0).normal(size=DIRT.shape)
INFRARED = np.rint(220 - 150 * DIRT + 0.6 * NOISE).astype(np.uint8)
RAMP = np.linspace(220, 235, 96)


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
@pytest.mark.parametrize("alpha", [230 * ~DIRT, 230 - 110 * DIRT, RAMP - 90 * DIRT])
def test_alpha_without_noise_is_no_scan(alpha, dtype):
    scale = {"u1": 1, "u2": 257, "f4": 1 / 255}[dtype]
    for band, expected in ((alpha, None), (INFRARED, 3)):
        pixels = (np.dstack([DIRTY, band]).astype(float) * scale).astype(dtype)
        assert infrared_band(Picture.of(pixels)) == expected


@pytest.mark.parametrize("label", ["unspecified", "unassalpha"])
def test_the_saved_mask_gives_what_clean_gave_and_both_say_their_guess(run, label):
    tifffile.imwrite("a.tif", np.dstack([DIRTY, INFRARED]), photometric="rgb", extrasamples=[label])
    for words in ("clean a.tif -o 1.tif --save-masks m", "auto a.tif -m m --grain 1 -o 2.tif"):
        assert "note: a.tif: its last band was taken for" in run(f"{words} --effort fast").stderr
    np.testing.assert_array_equal(tifffile.imread("2.tif")[..., 3], INFRARED)
    assert Path("2.tif").read_bytes() == Path("1.tif").read_bytes()


@pytest.mark.parametrize(
    ("under", "tags"), [(0, []), (255, []), (70, [(33550, "d", 3, (1, 1, 0), False)])]
)
def test_a_satellites_fourth_band_is_filled(run, under, tags):
    """Under a gap in the data, under a cloud, and under a shadow in a map."""
    scene = np.dstack([DIRTY, np.where(DIRT, under, INFRARED)]).astype(np.uint8)
    tifffile.imwrite("a.tif", scene, photometric="rgb", extrasamples=[0], extratags=tags)
    save("a_mask.png", DIRT)
    run("mean a.tif --large-holes grow -o b.tif")
    assert np.abs(tifffile.imread("b.tif")[DIRT, 3] - 220.0).max() < 4


def test_only_a_guess_is_said(run):
    save("a.png", DIRTY)
    save("a_IR.png", INFRARED)
    assert "a_IR.png was taken for" in run("mask detect a.png -o m.png").stderr
    assert "was taken for" not in run("mask detect a.png --infrared a_IR.png -o m.png").stderr


def test_protected_pixels_of_a_jpeg_change_only_beside_a_repair(run):
    protect, mask = np.zeros((2, *DIRT.shape), bool)
    protect[:, :40] = mask[20:24, 38:44] = True
    before = load(save("a.jpg", DIRTY, quality=90))
    words = f"clean a.jpg --no-detect -m {save('m.png', mask)} --protect {save('p.png', protect)}"
    for name, reach in (("b.jpg", np.s_[14:34, 30:]), ("b.png", np.s_[:0])):
        run(f"{words} --effort fast -o {name}")
        changed = (load(name) != before).any(axis=2) & protect
        changed[reach] = False
        assert not changed.any()


@needs_shared
def test_the_shared_cases(run):
    for path in (SHARED / "cases" / "alpha-as-infrared").iterdir():
        assert infrared_band(Picture.of(load(path))) is None
    scan = SHARED / "cases" / "infrared-band-overwritten" / "rgbi.tif"
    run("mask detect -o m", scan)
    run("mean -m m -o out", scan)
    before, after = tifffile.imread(scan), tifffile.imread("out/rgbi.tif")
    assert (before != after).any(axis=(0, 1)).tolist() == [True, True, True, False]
