"""What the second release wrote and took still works.

The files in second/ were written by commit bb00cfe, the tables by the lines of commands.txt.
Never make them anew with a later version. flags.txt has the flags that the first release lacked.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile

from inpaint_cli import clean, detect, inpaint_file
from tests.releases.second.calls import CALLS
from tests.releases.test_first_release import check_flags, check_resume, rows
from tests.support import load

SECOND = Path(__file__).with_name("second")
COMMANDS = {line.split()[-1]: line for line in (SECOND / "commands.txt").read_text().splitlines()}
FLAGS = dict(line.split(": ") for line in (SECOND / "flags.txt").read_text().splitlines())


@pytest.fixture
def stored(tmp_path):
    shutil.copytree(SECOND, tmp_path, dirs_exist_ok=True)


@pytest.mark.parametrize("name", FLAGS)
def test_every_flag_and_choice_is_still_there(name):
    check_flags(name, FLAGS[name])


@pytest.mark.parametrize("folder", COMMANDS)
def test_its_tables_resume_without_redoing_work(run, stored, folder):
    for _ in range(2):
        check_resume(run, SECOND, COMMANDS[folder])
    assert {path.name: path.read_bytes() for path in Path("masks").iterdir()} == {
        path.name: path.read_bytes() for path in (SECOND / "masks").iterdir()
    }


@pytest.mark.parametrize(("folder", "name"), [("frames", "pages.tif"), ("chosen", "a.png")])
def test_its_masks_and_mask_options_give_its_pixels(run, stored, folder, name):
    """The mask of pages.tif has a frame for each page."""
    run(COMMANDS[folder])
    assert rows(folder)[0]["missing_fraction"] == rows(SECOND / folder)[0]["missing_fraction"]
    read = load if name.endswith("png") else lambda path: tifffile.imread(path, key=[0, 1])
    np.testing.assert_allclose(read(Path(folder, name)), read(SECOND / folder / name), atol=1)


@pytest.mark.parametrize("name", CALLS)
def test_its_python_calls_give_its_arrays(name):
    with np.load(SECOND / "calls.npz") as returned:
        np.testing.assert_allclose(CALLS[name](), returned[name], atol=1, strict=True)


def test_its_keywords_for_scans_and_files(run, stored):
    scan, protect = load("scans/a.png"), load("protect.png")
    search = {"sensitivity": 0.7, "polarity": "light", "max_size": 9, "scratches": False}
    search |= {"grow": 1, "protect": protect, "infrared": load("infrared.png"), "jobs": 2}
    marks, cleaned = detect(scan, **search), clean(scan, effort="fast", grain=0, seed=3, **search)
    assert marks.any() and not marks[protect].any()
    np.testing.assert_array_equal(cleaned[~marks], scan[~marks])

    keywords = {"format": "jpg", "quality": 80, "verify": True, "ssim": True, "max_pixels": 9999}
    keywords |= {"reference": "scans", "exclude": protect, "mask_rect": (30, 4, 8, 8), "grain": 0}
    figures = inpaint_file("scans/a.png", "new/", None, "mean", **keywords)
    assert figures["missing_fraction"] == 64 / marks.size
    assert load("new/a.jpg").shape == scan.shape
