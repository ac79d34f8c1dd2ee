"""The manual: its recipes are run, and its links and options exist."""

import json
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

from inpaint_cli.cli.clean import command as clean
from inpaint_cli.cli.method_command import method_command
from inpaint_cli.cli.unblend import command as unblend
from inpaint_cli.methods import METHODS
from tests import planted
from tests.dust import dusted, film
from tests.support import ROOT, land_cover, load, photo, psnr, save
from tests.videos import load_video, pan, save_video, specked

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
    dirty, _ = dusted(scan := film(160, 200), count=20)
    save("scans/a.tif", dirty)
    follow("A folder of scans", "A Makefile pipeline")
    for path in ("restored/a.tif", "mended/a.tif", "clean/a.tif"):
        assert psnr(scan, load(path)) > psnr(scan, dirty) + 8


def test_layers(follow):
    skies, dust, scenes, logo = planted.skies(4), planted.dust(), planted.scenes(6), planted.logo()
    for name, sky in zip(
        ("shoot/a.png", "shoot/b.png", "shoot/c.png", "wall.jpg"), skies, strict=True
    ):
        save(name, planted.under(sky, dust), quality=95)
    for index, scene in enumerate(scenes):
        save(f"posts/{index}.png", planted.under(scene, logo, 255))
    save("logo.png", planted.rgba(logo[-28:-8, -68:-8], 255))
    follow("Sensor dust", "Your own logo")
    for path in ("spotless/a.png", "by_wall/a.png"):
        assert planted.score(skies[:1], [load(path)], dust) > 42
    for path in ("originals/1.png", "original.png"):
        assert planted.score(scenes[1:2], [load(path)], logo) > 38


def test_date_stamp(follow):
    stamped = Image.fromarray(CLEAN)
    ImageDraw.Draw(stamped).text((116, 106), "98 7 24", "#ff8c00", stroke_width=1)
    stamped.save("stamped.jpg", quality=95, subsampling=0)
    follow("A date stamp")
    for path in ("by_colour.jpg", "by_place.jpg"):
        assert psnr(CLEAN, load(path)) > psnr(CLEAN, load("stamped.jpg")) + 6


def test_terrain_model(follow):
    heights = np.add.outer(np.arange(100) * 2, np.arange(120) * 3).astype(np.float32)
    heights[:, :30] = -9999
    voids = heights.copy()
    voids[40:60, 60:80] = -9999
    tifffile.imwrite("dem.tif", voids, extratags=[(42113, "s", 0, "-9999")])
    follow("A terrain model")
    np.testing.assert_allclose(tifffile.imread("filled.tif"), heights, atol=0.1)


def test_maps_and_volumes(follow):
    import nibabel

    y, x = np.mgrid[:40, :50]
    place = [(33550, "d", 3, (2, 2, 0)), (33922, "d", 6, (0, 0, 0, 5000, 9000, 0))]
    tifffile.imwrite("dem.tif", np.float32(x + 9 * (abs(y - 20) < 2)), extratags=place)
    ring = [[4990, 8970], [5110, 8970], [5110, 8950], [4990, 8950]]
    Path("levee.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    cover = np.array([10, 80, 40], np.uint8)[land_cover(y.shape, 3)]
    tifffile.imwrite("cover.tif", cover * (abs(y - x) > 2))
    ramp = np.add.outer(np.arange(1, 10) * 50, x).astype(np.int16)
    lost = np.indices(ramp.shape)[0] == 4
    tifffile.imwrite("stack.tif", ramp * ~lost)
    for name, voxels in (("brain", ramp * ~lost), ("lesion", lost.astype(np.uint8))):
        nibabel.Nifti1Image(voxels, np.eye(4)).to_filename(f"{name}.nii.gz")
    follow("A polygon", "A land-cover map", "A volume")
    np.testing.assert_allclose(tifffile.imread("levelled.tif"), x, atol=0.1)
    assert set(np.unique(tifffile.imread("covered.tif"))) == {10, 40, 80}
    for result in (tifffile.imread("whole.tif"), nibabel.load("filled.nii.gz").get_fdata()):
        np.testing.assert_allclose(result, ramp, atol=1)


def test_shapes_panoramas_and_sprites(follow):
    frame, wired = Image.fromarray(CLEAN), Image.fromarray(CLEAN)
    for top in (5, 100):
        ImageDraw.Draw(frame).text((40, top), "Until noon", "white", font_size=14, stroke_width=1)
    frame.save("frame.png")
    ImageDraw.Draw(wired).line((0, 20, 159, 45), "red", 2)
    ImageDraw.Draw(wired).circle((80, 90), 6, "red")
    wired.save("wired.png")
    small = CLEAN[:32, :64].copy()
    save(
        "atlas.png",
        np.dstack([small, np.full((32, 64), 255, np.uint8)])
        * np.tri(32, 64, dtype="u1")[..., None],
    )
    save("tile.png", small * (np.arange(64) > 5)[:, None])
    small[29:] = 0
    save("sphere.jpg", small, xmp=b'<a GPano:ProjectionType="equirectangular"/>', quality=98)
    follow("A subtitle", "A wire", "A panorama", "Sprites")
    np.testing.assert_array_equal(load("bare.png")[:96], np.array(frame)[:96])
    assert psnr(CLEAN[96:], load("bare.png")[96:]) > psnr(CLEAN[96:], np.array(frame)[96:]) + 6
    assert psnr(CLEAN, load("unwired.png")) > psnr(CLEAN, np.array(wired)) + 10
    for name in ("no_tripod.jpg", "seamless.png", "padded.png"):
        assert load(name)[..., 2].min() > 60


def test_phone_photo(follow):
    pillow_heif = pytest.importorskip("pillow_heif")
    hole = np.zeros(CLEAN.shape[:2], bool)
    hole[40:48, 30:120] = True
    save("mask.png", hole)
    pillow_heif.from_pillow(Image.fromarray(CLEAN * ~hole[..., None])).save(
        "IMG_0001.HEIC", quality=-1
    )
    follow("A phone photo")
    assert psnr(CLEAN, np.array(pillow_heif.open_heif("restored.heic"))) > 30


def test_animation(follow):
    frames = [Image.fromarray(np.roll(CLEAN[..., 1], 5 * n, axis=0)) for n in range(3)]
    stamped = [frame.copy() for frame in frames]
    for frame in stamped:
        ImageDraw.Draw(frame).text((90, 10), "12:00:01", 255)
    stamped[0].save("clip.gif", save_all=True, append_images=stamped[1:], duration=70, loop=0)
    follow("An animation")
    with Image.open("clean.gif") as result:
        for number, frame in enumerate(frames):
            result.seek(number)
            assert result.info["duration"] == 70
            shown = np.array(result.convert("L"))
            assert shown.max() <= CLEAN[..., 1].max() < np.max(stamped[number])
            np.testing.assert_array_equal(shown[30:], np.array(frame)[30:])


def test_reels_and_videos(follow):
    for number, frame in enumerate(dirty := specked(reel := pan(4, 64, 96, colour=False))):
        save(f"frames/{number}.png", frame)
    shutil.copy(ROOT / "examples" / "reels" / "earthquake.mp4", "reel.mp4")
    stamped = (holiday := pan(4, 100, 100, (4, 0))).copy()
    stamped[:, 90:96, 72:96] = 255
    save_video("holiday.mov", stamped, "png", "rgb24")
    follow("A reel", "A date in a video")
    assert psnr(reel, [load(f"cleaned/{n}.png") for n in range(4)]) > psnr(reel, dirty) + 2
    assert 25 < psnr(load_video("reel.mp4"), load_video("master.mkv")) < 50
    assert psnr(holiday, load_video("no_date.mov")) > psnr(holiday, stamped) + 12


def test_night_sky(follow):
    fits = pytest.importorskip("astropy.io.fits")
    sky = np.random.default_rng(0).normal(100, 3, (80, 100)).astype(np.float32)
    sky[20:22, 70:72], trail = 900, np.abs(np.subtract(*np.indices(sky.shape))) < 2
    fits.writeto("light.fits", sky + 300 * trail)
    save("trail.png", trail)
    raw = np.tile(np.array([[900, 3000], [3000, 400]], np.uint16), (40, 50))
    tifffile.imwrite("raw.tif", raw * ~trail)
    save("hot.png", trail)
    follow("A night sky")
    assert np.abs(fits.getdata("clean.fits")[trail] - 100).max() < 12
    np.testing.assert_array_equal(tifffile.imread("mended.tif"), raw)


def test_depth_map(follow):
    y, x = np.mgrid[:100, :120]
    depths = np.where(x < 60, 1000 + y, 3000 - 4 * y).astype(np.uint16)
    save("depth.png", depths * (np.hypot(y - 50, x - 64) > 15))
    follow("A depth map")
    assert np.mean(np.abs(load("dense.png") - depths.astype(int)) > 20) < 0.002


def test_objects_and_the_rest(follow):
    hole, beach = np.zeros(CLEAN.shape[:2], bool), CLEAN.copy()
    hole[70:100, 10:40], beach[70:100, 10:40] = True, (255, 0, 0)
    for name, pixels in (("beach", beach), ("object", hole), ("keep", hole[::-1, ::-1])):
        save(f"{name}.png", pixels)
    follow("Removing an object", "Choosing a method", "In a pipe", "Coming from")
    for name in ("without", "second_try", "piped", "piped_mask", "from_python", "whole"):
        assert psnr(CLEAN, load(f"{name}.png")) > psnr(CLEAN, beach) + 10
    assert Path("compared/report.html").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize(
    "command", [method_command(METHODS["mean"]), clean, unblend], ids=["mean", "clean", "unblend"]
)
def test_the_reference_names_every_shared_option(command):
    reference = (ROOT / "docs" / "reference.md").read_text()
    names = [name for option in command.params for name in option.opts]
    assert {name for name in names if name not in reference} <= {"--large-holes"}
