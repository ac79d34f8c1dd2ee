"""`clean_file` does what the command does."""

import os
from pathlib import Path

import numpy as np
import pytest

from inpaint_cli import InpaintError, clean_file
from tests.dust import dusted, film
from tests.support import load, save, table

DIRTY, TRUTH = dusted(FILM := film(80, 96), count=10)
KEEP = np.mgrid[:80, :96][1] < 30
INFRARED = (220 - 150 * TRUTH).astype(np.uint8)


@pytest.fixture(autouse=True)
def scan(run):
    save("a.png", DIRTY)
    save("a_IR.png", INFRARED)
    save("keep.png", KEEP)
    save("truth.png", FILM)


def test_the_same_files_and_figures_as_the_command(run):
    run(
        "clean a.png --protect keep.png --grow 1 --effort fast -r truth.png --format tif -o one/ "
        "--save-masks one --report one/page.html"
    )
    options = {"grow": 1, "effort": "fast", "reference": "truth.png", "format": "tif"}
    figures = clean_file(
        "a.png", "two/", protect="keep.png", save_masks="two", report="two/page.html", **options
    )
    for name in ("a.tif", "a_mask.png"):
        assert Path("one", name).read_bytes() == Path("two", name).read_bytes()
    assert sorted(os.listdir("two")) == ["a.tif", "a_mask.png", "page.html"]
    assert "data:image/webp" in Path("two/page.html").read_text()
    assert figures["psnr_db"] == pytest.approx(float(table(Path("one/results.csv"))[0]["psnr_db"]))

    os.remove("a_IR.png")
    clean_file("a.png", "three/", protect=KEEP, infrared=INFRARED, **options)
    np.testing.assert_array_equal(load("three/a.tif"), load("one/a.tif"))


@pytest.mark.parametrize(
    ("output", "options", "cause"),
    [
        ("a.png", {}, "would replace the source"),
        ("b.png", {"sensitivity": 2}, "from 0 to 1"),
        ("b.png", {"mosaic": True}, "not an option of clean_file"),
        ("b.png", {"report": "page.txt"}, "ends in .html"),
        ("b.png", {"protect": KEEP.T}, "protect has shape"),
    ],
)
def test_bad_arguments_leave_nothing_behind(output, options, cause):
    before = os.listdir()
    with pytest.raises(InpaintError, match=cause):
        clean_file("a.png", output, **options)
    assert os.listdir() == before
