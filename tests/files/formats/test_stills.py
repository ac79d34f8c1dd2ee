"""Still PNG and WebP: previews, sizes and the loss of a lossy file."""

import struct
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, PngImagePlugin

from tests.files.formats.support import (
    BLOTTED,
    RECT,
    assert_known_stay,
    exif_with_thumbnail,
    has_red,
    thumbnail_in,
)
from tests.support import load, save


def test_a_lossy_webp_says_why_it_grows(run):
    save("a.webp", BLOTTED, quality=80)
    assert "--quality" in run(f"edge a.webp {RECT} --verify -o b.webp").stderr
    assert_known_stay(load("a.webp"), load("b.webp"))
    assert "--quality" not in run(f"edge a.webp {RECT} --verify --quality 80 -o c.webp").stderr
    assert Path("c.webp").stat().st_size < Path("b.webp").stat().st_size / 2
    assert "--quality" not in run(f"edge b.webp {RECT} -o d.webp").stderr


@pytest.mark.parametrize("extension", ["png", "webp"])
def test_the_exif_thumbnail_is_made_anew(run, extension):
    save(f"a.{extension}", BLOTTED, exif=exif_with_thumbnail(), lossless=True)
    run(f"edge a.{extension} {RECT} --verify -o b.{extension}")
    with Image.open(f"b.{extension}") as image:
        assert image.getexif()[271] == "Cam"
        assert not has_red(thumbnail_in(image.info["exif"]))


def test_previews_in_a_pngs_text_and_private_chunks(run):
    exif, info = b"Exif\0\0" + exif_with_thumbnail(), PngImagePlugin.PngInfo()
    info.add_text("Raw profile type exif", f"\nexif\n{len(exif):8}\n{exif.hex()}\n", zip=True)
    info.add_itxt("XML:com.adobe.xmp", "<a><xmpGImg:image>/9j/4AAQ</xmpGImg:image>kept</a>")
    info.add(b"prVw", save("small.png", BLOTTED).read_bytes())
    info.add(b"jpEg", exif_with_thumbnail()[56:])
    save("a.png", BLOTTED, pnginfo=info)
    assert "prVw" in run(f"edge a.png {RECT} --verify -o b.png").stderr
    with Image.open("b.png") as image:
        assert image.getexif()[271] == "Cam"
        assert image.info["xmp"] == b"<a>kept</a>"
        exif = bytes.fromhex(image.info["Raw profile type exif"].split("\n", 3)[3])
        ((_, private),) = image.private_chunks
    assert not has_red(thumbnail_in(exif))
    assert not has_red(thumbnail_in(private))


def test_a_png_wider_than_libpng_allows(run):
    pixels = (np.arange(2_000_002) % 251).astype(np.uint8).reshape(2, -1)
    save("a.png", pixels, compress_level=1)
    run("mean a.png --mask-rect 0,0,1,1 -o b.png")
    assert_known_stay(pixels, load("b.png"), np.s_[0, 0])


def test_a_webps_private_chunks_are_named(run):
    data = save("a.webp", BLOTTED, lossless=True, xmp=b"<a/>").read_bytes()[8:] + b"PSAI\2\0\0\0ab"
    Path("a.webp").write_bytes(b"RIFF" + struct.pack("<I", len(data)) + data)
    assert "PSAI" in run(f"edge a.webp {RECT} -o b.webp").stderr
