"""JPEG 2000, the formats that go through imageio, and what all the optional ones have in common."""

import struct
import subprocess
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from inpaint_cli.files.formats import FORMATS
from tests.files.formats.support import BLOTTED, CLEAN, HOLE, ICC, RECT, assert_known_stay, has_red
from tests.support import ROOT, load, psnr, save, table

pytestmark = pytest.mark.filterwarnings("ignore:IM image format:DeprecationWarning")
MODES = {
    "tga": "1 L LA P RGB RGBA",
    "pcx": "1 L P RGB",
    "sgi": "L RGB RGBA",
    "qoi": "RGB RGBA",
    "dds": "L RGB RGBA",
    "im": "L RGB I;16 F",
    "jp2": "L LA RGB RGBA I;16 CMYK",
    "j2k": "L RGB",
    "msp": "1",
    "xbm": "1",
}


@pytest.mark.parametrize(
    ("extension", "mode"), [(name, mode) for name in MODES for mode in MODES[name].split()]
)
def test_mode_and_known_pixels_stay(run, extension, mode):
    source, result = f"a.{extension}", f"b.{extension}"
    Image.fromarray(BLOTTED).convert("L" if mode == "I;16" else "RGB").convert(mode).save(source)
    assert "note" not in run(f"pyramid {source} {RECT} --verify -o {result}").stderr
    with Image.open(source) as before, Image.open(result) as after:
        assert (after.format, after.mode) == (before.format, before.mode)
        assert after.getpalette() == before.getpalette()
    assert_known_stay(load(source), load(result))
    assert (load(source) != load(result)).any()


def test_what_the_headers_say_stays(run):
    save("a.tga", BLOTTED, compression="tga_rle", id_section=b"take 3", orientation=1)
    data = save("a.pcx", BLOTTED).read_bytes()
    Path("a.pcx").write_bytes(data[:12] + b"\x2c\x01\x96\0" + data[16:])
    run(f"edge a.tga a.pcx {RECT} -j 1 -o out")
    for name in ("a.tga", "a.pcx"):
        with Image.open(name) as before, Image.open(f"out/{name}") as after:
            assert after.info == before.info


def test_every_size_of_an_icon_is_restored(run):
    save("a.ico", BLOTTED[:, :48], sizes=[(48, 48), (16, 16)])
    run(f"edge a.ico {RECT} --verify -o b.ico")
    with Image.open("b.ico") as icon:
        assert [has_red(icon.ico.getimage(size)) for size in icon.info["sizes"]] == [False, False]


def test_losses_are_refused_or_noted(run):
    save("deep.sgi", BLOTTED, bpc=2)
    assert "more than 8 bits" in run(f"edge deep.sgi {RECT} -o out", status=1).stderr
    save("a.dds", BLOTTED, pixel_format="DXT1")
    assert "compression" in run(f"edge a.dds {RECT} -o out").stderr
    assert_known_stay(load("a.dds"), load("out/a.dds"))
    save("a.png", BLOTTED[..., 0], icc_profile=ICC)
    assert "without loss" in run(f"edge a.png {RECT} -o b.xbm", status=1).stderr
    assert "ICC profile" in run(f"edge a.png {RECT} -o b.tga").stderr


@pytest.mark.parametrize("bits", [12, 16])
def test_jpeg_2000_keeps_deep_colour_and_its_boxes(run, bits):
    deep = BLOTTED.astype(np.uint16) * ((1 << bits - 8) - 1)
    box = b"\0\0\0\x10xml <place/>"
    Path("a.jp2").write_bytes(imagecodecs.jpeg2k_encode(deep, bitspersample=bits) + box)
    run(f"edge a.jp2 {RECT} --verify -o b.jp2")
    assert "metadata" in run(f"edge a.jp2 {RECT} --verify -o b.j2k").stderr
    assert box in Path("b.jp2").read_bytes()
    for name in ("b.jp2", "b.j2k"):
        result = imagecodecs.jpeg2k_decode(Path(name).read_bytes())
        assert_known_stay(deep, result)
        assert not has_red(result[HOLE] >> bits - 8)


def test_jpeg_2000_takes_a_profile_and_a_quality(run):
    save("a.png", BLOTTED, icc_profile=ICC)
    for quality in (30, 90):
        run(f"edge a.png --mask-rect 0,0,1,1 --quality {quality} --verify -o {quality}.jp2")
    assert 25 < psnr(BLOTTED, load("30.jp2")) < psnr(BLOTTED, load("90.jp2")) - 10
    assert ICC in Path("90.jp2").read_bytes()


@pytest.mark.parametrize("extension", ["heic", "avif", "fits", "exr", "jp2", "tga", "pcx", "sgi"])
def test_spoilt_files_fail_by_name(run, extension):
    grey = BLOTTED[..., 0]
    np.save("a.npy", grey.astype("f4") if extension == "exr" else grey)
    run(f"mean a.npy --mask-rect 0,0,1,1 -o a.{extension}")
    data, rng = Path(f"a.{extension}").read_bytes(), np.random.default_rng(0)
    Path("in").mkdir()
    for index in range(1, 9):
        Path(f"in/cut{index}.{extension}").write_bytes(data[: len(data) * index // 13])
        spoilt = bytearray(data)
        spoilt[rng.integers(400)] = rng.integers(256)
        Path(f"in/spoilt{index}.{extension}").write_bytes(spoilt)
    run(
        "mean in --mask-rect 0,0,1,1 -o out -j 1 --max-pixels 1000000 --csv out/results.csv",
        status=1,
    )
    for row in table(Path("out/results.csv")):
        assert Path(row["output"]).exists() == (row["status"] == "ok")
        assert row["status"] == "failed" or "cut" not in row["image"]


@pytest.mark.parametrize(
    ("name", "start", "module", "line"),
    [
        ("a.heic", b"\0\0\0\x18ftypheic", "pillow_heif", "pip install pillow-heif"),
        ("a.fits", b"SIMPLE  =", "astropy", "pip install astropy"),
        ("a.exr", b"v/1\1", "OpenEXR", "pip install OpenEXR"),
    ],
)
def test_without_its_extra_a_file_fails_alone(run, monkeypatch, name, start, module, line):
    monkeypatch.setitem(sys.modules, module, None)
    save("in/b.png", BLOTTED)
    Path("in", name).write_bytes(start + bytes(99))
    assert line in run(f"edge in {RECT} -j 1 -o out", status=1).stderr
    assert [row["status"] for row in table(Path("out/results.csv"))] == ["failed", "ok"]


def test_a_folders_other_files_do_not_pass_for_pictures(run):
    save("in/a.png", BLOTTED)
    Path("in/icon.h").write_text("#define icon_width 16\n")
    run(f"edge in {RECT} -o out")
    assert len(table(Path("out/results.csv"))) == 1


def test_a_png_loads_none_of_these_libraries(tmp_path):
    save(tmp_path / "a.png", BLOTTED)
    code = (
        "import sys; from inpaint_cli.cli import cli;"
        "cli(['mean', 'a.png', '--mask-rect', '0,0,1,1', '-o', 'b.png'], standalone_mode=False);"
        "print(*{'imageio', 'pillow_heif', 'astropy', 'OpenEXR', 'PIL'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert (tmp_path / "b.png").exists()
    assert done.stdout.strip() == b""


def test_the_manual_names_every_extension():
    manual = (ROOT / "docs" / "formats.md").read_text()
    assert [e for kind in FORMATS for e in kind.extensions if f"`.{e}`" not in manual] == []


def dds(flags, bits, masks, body, coding=bytes(4)):
    head = struct.pack("<4s7I44x", b"DDS ", 124, 0x100F, 48, 64, 0, 0, 0)
    return head + struct.pack("<2I4s5II16x", 32, flags, coding, bits, *masks, 0x1000) + body


def deep_icon():
    png = imagecodecs.png_encode(BLOTTED.astype("u2") * 257)
    return struct.pack("<3H4B2H2I", 0, 1, 1, 64, 48, 0, 0, 1, 32, len(png), 22) + png


DEEP = {
    "ten.dds": dds(0x41, 32, (0x3FF00000, 0xFFC00, 0x3FF, 0xC0000000), bytes(4 * 48 * 64)),
    "sixteen.dds": dds(0x40, 32, (0xFFFF, 0xFFFF0000, 0, 0), bytes(4 * 48 * 64)),
    "hdr.dds": dds(4, 0, [0] * 4, struct.pack("<5I", 95, 3, 0, 1, 0) + bytes(48 * 64), b"DX10"),
    "sixteen.ico": deep_icon(),
}


@pytest.mark.parametrize("name", DEEP)
def test_more_than_8_bits_are_refused_and_not_cut(run, name):
    Path(name).write_bytes(DEEP[name])
    assert "more than 8 bits" in run(f"edge {name} {RECT} -o out", status=1).stderr


def test_a_dds_of_fewer_bits_says_that_it_grew(run):
    Path("a.dds").write_bytes(dds(0x40, 16, (0xF800, 0x7E0, 0x1F, 0), bytes(2 * 48 * 64)))
    assert "its packing" in run(f"edge a.dds {RECT} -o out").stderr


def test_partial_transparency_passes_as_a_gif(run):
    Image.fromarray(np.dstack([255 - CLEAN, CLEAN[..., 0]])).save("a.png")
    assert "on or off" in run(f"edge a.png {RECT} -o b.gif --verify").stderr
