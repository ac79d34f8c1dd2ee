"""Damage from a scanner's infrared picture, which is planted with all its faults."""

import logging
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy import ndimage

from benchmarks.marks import f1
from inpaint_cli import clean, detect
from tests.support import SHARED, load, needs_shared, photo, psnr, save, speckle

SHAPE = (200, 260)
LIGHT = (photo(*SHAPE, colour=True) / 255) ** 2.2 * 0.7 + 0.03
DIRT = ndimage.binary_dilation(speckle(SHAPE, 6e-4), iterations=2)
DIRT[:, :24] = False


def scanned(ghost=0.05, depth=0.6, holder=False, shift=(0, 0)):
    """The dusty scan and its infrared, in 16 linear bits."""
    rng, clear = np.random.default_rng(0), 1 - depth * ndimage.gaussian_filter(DIRT * 1.0, 0.5)
    lamp = 1 - 0.2 * np.linspace(-1, 1, SHAPE[1]) ** 2
    infrared = 0.8 * lamp * LIGHT[..., 0] ** ghost * clear * rng.normal(1, 0.006, SHAPE)
    visible = LIGHT * clear[..., None] * rng.normal(1, 0.02, LIGHT.shape)
    infrared = np.roll(infrared, shift, (0, 1))
    if holder:
        infrared[:, :14] = visible[:, :14] = 0.005
    return [(65535 * part).astype(np.uint16) for part in (visible, infrared)]


@pytest.mark.parametrize(
    "faults",
    [{}, {"ghost": 0.15}, {"depth": 0.1}, {"holder": True}, {"shift": (2, -1), "holder": True}],
    ids=str,
)
def test_the_faults_of_an_infrared_picture_are_allowed_for(faults):
    visible, infrared = scanned(**faults)
    marks = detect(visible, infrared=infrared)
    assert f1(marks, DIRT) > 0.9 and marks[DIRT].mean() > 0.95


def test_a_clean_film_gets_no_marks():
    visible, infrared = scanned(depth=0, holder=True)
    assert not detect(visible, infrared=infrared).any()


@pytest.mark.parametrize("ghost", [0.55, 1])
def test_silver_and_kodachrome_fall_back_on_the_network(ghost, caplog):
    visible, infrared = scanned(ghost)
    with caplog.at_level(logging.INFO):
        marks = detect(visible, infrared=infrared)
    assert "shows the picture itself" in caplog.text
    np.testing.assert_array_equal(marks, detect(visible))


def write(layout, visible, infrared):
    if layout in ("unspecified", "unassalpha"):
        both = np.dstack([visible, infrared])
        return tifffile.imwrite("in/a.tif", both, photometric="rgb", extrasamples=[layout])
    tifffile.imwrite("in/a.tif", visible)
    if layout == "page":
        return tifffile.imwrite("in/a.tif", infrared, append=True)
    return tifffile.imwrite("in/a_IR.tif", infrared)


@pytest.mark.parametrize("layout", ["unspecified", "unassalpha", "page", "file"])
def test_the_infrared_is_found_used_and_kept(run, layout):
    visible, infrared = scanned(depth=0.3)
    Path("in").mkdir()
    write(layout, visible, infrared)
    assert "from the infrared" in run("clean in -o out --grain 0 --save-masks m -v").stderr
    assert sorted(path.name for path in Path("out").iterdir()) == ["a.tif", "results.csv"]
    run("mask detect in -o found")
    np.testing.assert_array_equal(load("found/a_mask.png"), marks := load("m/a_mask.png"))
    assert f1(marks > 0, DIRT) > 0.9

    assert "infrared" not in run("clean in -o off --infrared off -v").stderr
    for folder in ("out", "off") if layout != "file" else ():
        with tifffile.TiffFile(f"{folder}/a.tif") as tiff:
            last = np.atleast_3d(tiff.pages[-1].asarray())[..., -1]
        np.testing.assert_array_equal(last, infrared)
    result, truth = tifffile.imread("out/a.tif", key=0)[..., :3], LIGHT * 65535
    assert psnr(truth[DIRT], result[DIRT]) > psnr(truth[DIRT], visible[DIRT]) + 5


def test_python_takes_a_fourth_channel_and_keeps_it():
    scan = np.dstack(scanned())
    result = clean(scan, effort="fast")
    assert (result != scan).any(axis=2)[DIRT].all()
    np.testing.assert_array_equal(result[..., 3], scan[..., 3])


def test_a_real_alpha_channel_is_no_infrared(caplog):
    y, x = np.indices(SHAPE)
    for alpha in (
        np.full(SHAPE, 255),
        255 * (x > 40),
        (400 - 3 * np.hypot(y, x)).clip(0, 255),
        x % 256,
    ):
        with caplog.at_level(logging.INFO):
            detect(np.dstack([photo(*SHAPE, colour=True), alpha]).astype(np.uint8))
    assert "infrared" not in caplog.text


def test_a_wrong_or_changed_infrared_file(run):
    visible, infrared = scanned()
    tifffile.imwrite("a.tif", visible)
    save("ir.png", infrared[:100])
    words = "clean a.tif --infrared ir.png -o out/ --effort fast --resume"
    assert "260×100; give one of the same size" in run(words, status=1).stderr
    for plane, outcome in (
        (infrared, "1 cleaned"),
        (infrared, "1 skipped"),
        (infrared // 2, "1 cleaned"),
    ):
        save("ir.png", plane)
        assert outcome in run(words).stderr
    assert "does not exist" in run("clean a.tif --infrared no.png -o out/", status=2).stderr


@needs_shared
@pytest.mark.parametrize(
    "words",
    [
        "rgbi.tif",
        "rgbi_alpha.tif",
        "pages.tif",
        "frame.tif",
        "frame.tif holder_IR.tif",
        "frame.tif weak_IR.tif",
    ],
)
def test_the_shared_cases(run, words):
    folder = SHARED / "cases" / "scanner-infrared"
    scan, *other = (folder / name for name in words.split())
    run("mask detect -o m.png", scan, *(["--infrared", *other] if other else []))
    assert f1(load("m.png") > 0, load(folder / "true_dust.png") > 0) > 0.9
