"""An output that a faulty writer has spoilt never gets its name."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

from inpaint_cli.files.formats import BY_EXTENSION
from inpaint_cli.files.formats.tiff import writing
from inpaint_cli.files.formats.tiff.codec import Codec
from tests.support import photo, save, table

RECT = "--mask-rect 4,6,5,3"
RGB = photo(colour=True)
ICC = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def spoil(monkeypatch, extension, change):
    module = BY_EXTENSION[extension].module
    encode = module.encode
    monkeypatch.setattr(module, "encode", lambda pages, quality: encode(change(pages), quality))


def with_a_wrong_pixel(pages):
    pixels, changed = pages[0].pixels.copy(), pages[0].changed.copy()
    pixels[40, 40], changed[40, 40] = ~pixels[40, 40], True
    return [replace(pages[0], pixels=pixels, changed=changed)]


@pytest.mark.parametrize("extension", ["png", "jpg", "tif", "bmp"])
def test_a_known_pixel_that_differs(run, monkeypatch, extension):
    save(f"a.{extension}", RGB)
    Path(f"b.{extension}").write_bytes(b"earlier")
    spoil(monkeypatch, extension, with_a_wrong_pixel)
    command = f"mean a.{extension} {RECT} -o b.{extension} --no-csv"
    assert "reading it back" in run(f"{command} --verify", status=1).stderr
    assert Path(f"b.{extension}").read_bytes() == b"earlier"
    assert len(list(Path().iterdir())) == 2
    run(command, status=int(extension in ("tif", "bmp")))
    run(f"{command} --no-verify")


def test_a_page_that_is_one_strip_is_checked_to_its_end(run, monkeypatch):
    def with_a_wrong_end(pages):
        pixels, changed = pages[0].pixels.copy(), pages[0].changed.copy()
        pixels[-1, -1], changed[-1, -1] = ~pixels[-1, -1], True
        return [replace(pages[0], pixels=pixels, changed=changed)]

    tifffile.imwrite("a.tif", np.tile(RGB, (30, 30, 1)), rowsperstrip=1 << 20)
    run(f"mean a.tif {RECT} -o b.tif")
    spoil(monkeypatch, "tif", with_a_wrong_end)
    assert "reading it back" in run(f"mean a.tif {RECT} -o c.tif", status=1).stderr


def test_a_spoilt_stream_is_not_sent(run, monkeypatch):
    save("a.tif", RGB)
    monkeypatch.setattr(Codec, "_to_bytes", lambda _, samples: np.zeros((9, 9), np.uint8))
    assert run(f"mean a.tif {RECT} -o -", status=1).stdout_bytes == b""


def test_a_lost_page(run, monkeypatch):
    tifffile.imwrite("a.tif", np.stack([photo()] * 2))
    spoil(monkeypatch, "tif", lambda pages: pages[:1])
    assert "instead of 2" in run(f"mean a.tif {RECT} -o b.tif", status=1).stderr


@pytest.mark.parametrize("extension", ["png", "jpg", "tif"])
def test_a_lost_profile(run, monkeypatch, extension):
    save("a.webp", RGB, icc_profile=ICC)
    spoil(
        monkeypatch, extension, lambda p: [replace(p[0], metadata=replace(p[0].metadata, icc=None))]
    )
    assert "lost" in run(f"mean a.webp {RECT} -o b.{extension} --verify", status=1).stderr


@pytest.mark.parametrize("field", ["exif", "xmp"])
@pytest.mark.parametrize("extension", ["png", "jpg", "webp", "avif", "jp2"])
def test_altered_metadata(run, monkeypatch, extension, field):
    (exif := Image.Exif())[271] = "Maker"
    save("a.webp", RGB, exif=exif, xmp=b"<x>Maker</x>", lossless=True)
    command = f"mean a.webp {RECT} -o b.{extension} --verify"
    run(command)

    def altered(pages):
        new = {field: getattr(pages[0].metadata, field).replace(b"Maker", b"Faker")}
        return [replace(pages[0], metadata=replace(pages[0].metadata, **new))]

    owner = BY_EXTENSION[extension].module
    owner = type(owner) if extension == "avif" else owner
    encode = owner.encode
    monkeypatch.setattr(owner, "encode", lambda *a: encode(*a[:-2], altered(a[-2]), a[-1]))
    assert f"{field.upper()} data is lost or altered" in run(command, status=1).stderr


def test_a_lost_tag(run, monkeypatch):
    tifffile.imwrite("a.tif", RGB, extratags=[(65000, "d", 1, 1.5)])
    monkeypatch.setattr(
        writing.stale, "renewed", lambda old, _: {tag: old[tag] for tag in old.keys() - {65000}}
    )
    assert "tag 65000" in run(f"mean a.tif {RECT} -o b.tif", status=1).stderr


@pytest.mark.parametrize("quality", ["", "--quality 1"])
@pytest.mark.parametrize("extension", ["png", "jpg", "tif", "webp", "bmp", "gif", "ppm", "npy"])
def test_sound_outputs_pass(run, extension, quality):
    save("a.png", RGB, icc_profile=ICC, dpi=(299.6, 72))
    run(f"mean a.png {RECT} -o b.{extension} --verify {quality}")
    run(f"mean b.{extension} {RECT} -o c.{extension} --verify {quality}")


def test_verifying_is_no_part_of_the_fingerprint(run):
    save("in/a.png", RGB)
    run(f"mean in {RECT} -o out")
    run(f"mean in {RECT} -o out --verify --resume")
    assert table(Path("out/results.csv"))[0]["status"] == "skipped"


@pytest.mark.parametrize(
    ("extension", "is_ignored"), [("png", True), ("tif", True), ("bmp", True), ("webp", False)]
)
def test_a_quality_is_used_or_noted(run, extension, is_ignored):
    save("a.png", RGB)
    said = run(f"mean a.png {RECT} -o b.{extension} --quality 10").stderr
    assert ("--quality has no effect" in said) == is_ignored
