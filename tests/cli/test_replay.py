"""What ``clean`` takes besides the detector's marks, and the report of a method."""

from pathlib import Path

import numpy as np
import pytest

from inpaint_cli import InpaintError, clean_file
from tests.editor.scene import CRACK, HEIGHT, OBJECT, SURE, WIDTH, is_gone, scan
from tests.support import load, save


def mask_of(*flaws):
    mask = np.zeros((HEIGHT, WIDTH), bool)
    for flaw in flaws:
        mask[flaw] = True
    return mask


@pytest.fixture
def scans(run):
    for name in ("a", "sub/b"):
        save(f"scans/{name}.png", scan())
    save("masks/a_mask.png", mask_of(CRACK, SURE))
    save("edits/a.png_keep.png", mask_of(SURE))


def test_edits_overrule_the_mask_and_resume_follows_them(run, scans):
    words = "clean scans -R -o out -m masks --edits edits --no-detect --effort fast --resume"
    run(words, "--save-masks", "marks")
    assert [is_gone(load("out/a.png"), flaw) for flaw in (CRACK, SURE)] == [True, False]
    assert np.array_equal(load("marks/a_mask.png") > 0, mask_of(CRACK))
    assert "2 skipped" in run(words).stderr
    save("edits/sub/b.png_mask.png", mask_of(OBJECT))
    assert "1 cleaned, 1 skipped" in run(words).stderr
    assert is_gone(load("out/sub/b.png"), OBJECT)


def test_edits_of_another_picture_fail_that_one_alone(run, scans):
    save("edits/a.png_mask.png", np.ones((8, 8), bool))
    assert "are for 8×8" in run("clean scans -R -o out --edits edits --no-detect", status=1).stderr
    assert Path("out/sub/b.png").exists()


def test_python_replays_edits_too(scans):
    clean_file("scans/a.png", "a.png", mask=mask_of(CRACK, SURE), edits="edits", detect=False)
    assert [is_gone(load("a.png"), flaw) for flaw in (CRACK, SURE)] == [True, False]
    with pytest.raises(InpaintError, match="edits must be the folder"):
        clean_file("scans/a.png", "a.png", edits="nowhere")


def test_a_method_writes_a_report(run, scans):
    run("auto scans -m masks -o out --effort fast --report page.html")
    assert "128×96, 2 repairs" in Path("page.html").read_text()
    assert ".html" in run("auto scans -m masks -o out --report page.txt", status=2).stderr
