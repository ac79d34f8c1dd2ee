"""The manual: its recipes are run, and its links and options exist."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageDraw

from inpaint_cli.cli.method_command import method_command
from inpaint_cli.methods import METHODS
from tests.dust import with_specks
from tests.support import ROOT, load, photo, psnr, save

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CLEAN = np.dstack([photo(120, 160) // 2 + shade for shade in (20, 50, 90)])
RUNNERS = {"sh": ["sh", "-e"], "python": [sys.executable, "-"], "make": ["make", "-sf", "-"]}
pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="needs make and a POSIX shell")


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Run the code under a heading of the recipes."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    sections = re.split(r"\n## ", (ROOT / "docs" / "recipes.md").read_text())

    def run(*headings):
        for heading in headings:
            (section,) = (text for text in sections if text.startswith(heading))
            for language, code in re.findall(r"(?s)```(\w+)\n(.*?)```", section):
                subprocess.run(RUNNERS[language], input=code, text=True, check=True)

    return run


def test_scans(follow):
    dirty, _ = with_specks(CLEAN, np.random.default_rng(0))
    save("scans/a.tif", dirty)
    follow("A folder of scans", "A Makefile pipeline")
    for path in ("restored/a.tif", "clean/a.tif"):
        assert psnr(CLEAN, load(path)) > psnr(CLEAN, dirty) + 8


def test_date_stamp(follow):
    stamped = Image.fromarray(CLEAN)
    ImageDraw.Draw(stamped).text((116, 106), "98 7 24", "#ff8c00", stroke_width=1)
    stamped.save("stamped.jpg", quality=95, subsampling=0)
    follow("A date stamp")
    for path in ("by_colour.jpg", "by_place.jpg"):
        assert psnr(CLEAN, load(path)) > psnr(CLEAN, load("stamped.jpg")) + 6


def test_height_map(follow):
    heights = np.add.outer(np.arange(100) * 2, np.arange(120) * 3).astype(np.float32)
    heights[:, :30] = -9999
    voids = heights.copy()
    voids[40:60, 60:80] = -9999
    tifffile.imwrite("dem.tif", voids, extratags=[(42113, "s", 0, "-9999")])
    follow("A height map")
    np.testing.assert_allclose(tifffile.imread("filled.tif"), heights, atol=0.1)


def test_objects_and_the_rest(follow):
    hole, beach = np.zeros(CLEAN.shape[:2], bool), CLEAN.copy()
    hole[70:100, 10:40], beach[70:100, 10:40] = True, (255, 0, 0)
    for name, pixels in (("beach", beach), ("object", hole), ("keep", hole[::-1, ::-1])):
        save(f"{name}.png", pixels)
    follow("Removing an object", "Choosing a method", "In a pipe", "Coming from")
    for name in ("without", "second_try", "piped", "from_python"):
        assert psnr(CLEAN, load(f"{name}.png")) > psnr(CLEAN, beach) + 10
    assert Path("compared/report.html").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_names_every_shared_option():
    reference = (ROOT / "docs" / "reference.md").read_text()
    names = [name for option in method_command(METHODS["mean"]).params for name in option.opts]
    assert [name for name in names if name not in reference] == ["--large-holes"]
