"""In a JPEG, only the blocks that touch the damage change."""

import os
import struct
import sys
import tempfile
import tomllib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from packaging.requirements import Requirement
from PIL import Image

from inpaint_cli.files import scratch
from inpaint_cli.files.formats.jpeg import coefficients as editing
from tests.support import ROOT, load, photo, psnr, save

jpeglib = pytest.importorskip("jpeglib")
PHOTO = photo(99, 121, colour=True)


def by_pillow(mode="RGB", **options):
    return lambda pixels: Image.fromarray(pixels).convert(mode).save("a.jpg", **options)


def by_imagecodecs(**options):
    return lambda pixels: Path("a.jpg").write_bytes(imagecodecs.jpeg8_encode(pixels, **options))


def with_black(write):
    """Pillow's own conversion to CMYK uses no black ink."""
    return lambda pixels: write(np.dstack([pixels, pixels[..., 1] // 2]))


def cmyk(**options):
    return with_black(
        lambda inks: Image.frombytes("CMYK", (121, 99), inks).save("a.jpg", **options)
    )


WRITERS = {
    "420": by_pillow(quality=90),
    "422 with restarts": by_pillow(quality=90, subsampling=1, restart_marker_blocks=3),
    "444 progressive": by_pillow(quality=92, subsampling=0, progressive=True),
    "420 progressive": by_pillow(quality=92, progressive=True),
    "411": by_imagecodecs(level=90, subsampling="411"),
    "440": by_imagecodecs(level=90, subsampling="440"),
    "rgb": by_pillow(quality=90, keep_rgb=True),
    "rgb progressive": by_pillow(quality=90, keep_rgb=True, progressive=True),
    "grey": by_pillow("L", quality=90),
    "grey progressive": by_pillow("L", quality=90, progressive=True),
    "grey that claims subsampling": by_pillow("L", quality=90, subsampling=2),
    "cmyk": cmyk(quality=90),
    "cmyk progressive": cmyk(quality=90, progressive=True),
    "ycck": with_black(by_imagecodecs(level=90, colorspace="CMYK", outcolorspace="YCCK")),
}


def coefficients(path):
    jpeg = jpeglib.read_dct(path)
    return jpeg, [plane for plane in (jpeg.Y, jpeg.Cb, jpeg.Cr, jpeg.K) if plane is not None]


@pytest.mark.parametrize("kind", WRITERS)
def test_one_block_of_each_component_changes(run, kind):
    WRITERS[kind](PHOTO)
    clean = load("a.jpg")
    marked = PHOTO.copy()
    marked[34:38, 66:70] = (255, 0, 255) if "grey" not in kind else 0
    WRITERS[kind](marked)
    run("edge a.jpg --mask-rect 64,32,8,8 -o b.jpg --verify")

    (before, old), (after, new) = coefficients("a.jpg"), coefficients("b.jpg")
    assert after.progressive_mode == before.progressive_mode == ("progressive" in kind)
    assert after.jpeg_color_space == before.jpeg_color_space
    np.testing.assert_array_equal(after.qt, before.qt)
    np.testing.assert_array_equal(after.samp_factor, before.samp_factor)
    assert [(a != b).any(axis=(2, 3)).sum() for a, b in zip(old, new, strict=True)] == [1] * len(
        old
    )
    spot = np.s_[33:39, 65:71]
    assert psnr(clean[spot], load("b.jpg")[spot]) > psnr(clean[spot], load("a.jpg")[spot]) + 10


@pytest.mark.parametrize("optimize", [False, True])
@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_a_file_keeps_its_size_whether_it_was_optimised_or_not(run, mode, optimize):
    by_pillow(mode, optimize=optimize)(PHOTO)
    run("mean a.jpg --mask-rect 64,32,2,2 -o b.jpg")
    assert Path("b.jpg").stat().st_size == pytest.approx(Path("a.jpg").stat().st_size, abs=12)


def test_ten_repairs_in_a_row_leave_the_rest_as_it_was(run):
    save("0.jpg", photo(203, 251, colour=True), quality=75)
    far = np.ones((203, 251), bool)
    for step, (y, x) in enumerate(np.random.default_rng(0).integers(0, (199, 247), (10, 2))):
        run(f"mean {step}.jpg --mask-rect {x},{y},4,4 -o {step + 1}.jpg")
        far[max(y - 16, 0) : y + 20, max(x - 16, 0) : x + 20] = False
    np.testing.assert_array_equal(load("10.jpg")[far], load("0.jpg")[far])
    assert (load("10.jpg") != load("0.jpg")).any()


def test_damage_at_the_edge_does_not_linger_beyond_it(run):
    pixels = np.full((20, 20), 100, np.uint8)
    pixels[-1, -1] = 255
    save("a.jpg", pixels, quality=100)
    run("mean a.jpg --mask-rect 19,19,1,1 -o b.jpg")
    assert np.abs(jpeglib.read_dct("b.jpg").Y[2, 2].ravel()[1:]).max() <= 2


def test_a_quality_encodes_all_of_it(run):
    save("a.jpg", PHOTO, quality=95, progressive=True)
    save("empty.png", np.zeros(PHOTO.shape[:2], bool))
    run("mean a.jpg -m empty.png -o b.jpg --quality 30 --verify")
    assert Path("b.jpg").stat().st_size < Path("a.jpg").stat().st_size / 2
    assert jpeglib.read_dct("b.jpg").progressive_mode


@pytest.mark.parametrize(("bits", "colour"), [(8, False), (8, True), (12, False), (16, False)])
def test_lossless_jpeg_stays_lossless(run, bits, colour):
    pixels = photo(colour=colour).astype("u2" if bits > 8 else "u1") << bits - 8
    space = {"colorspace": "RGB", "outcolorspace": "RGB"} if colour else {}
    by_imagecodecs(lossless=True, bitspersample=bits, **space)(pixels)
    run("mean a.jpg --mask-rect 0,0,1,1 -o b.jpg --verify")
    result = imagecodecs.jpeg8_decode(Path("b.jpg").read_bytes())
    np.testing.assert_array_equal(result[1:], pixels[1:])


def test_a_jpeg_of_12_bits_keeps_its_depth(run):
    by_imagecodecs(level=95, bitspersample=12)(photo() * np.uint16(16))
    assert "12 bits" in run("mean a.jpg --mask-rect 0,0,1,1 -o b.jpg --verify").stderr
    before, after = (imagecodecs.jpeg8_decode(Path(f"{name}.jpg").read_bytes()) for name in "ab")
    assert psnr(before[1:], after[1:], 4095) > 65


def test_coefficients_beyond_the_standard_do_not_end_the_process(run):
    data = bytearray(save("a.jpg", photo(), quality=100).read_bytes())
    # In the table of AC codes, the symbol for one bit now stands for twelve.
    data[data.index(b"\xff\xc4\x00\xb5\x10") + 21] = 12
    Path("a.jpg").write_bytes(data)
    run("mean a.jpg --mask-rect 0,0,1,1 -o b.jpg")
    assert load("b.jpg").shape == photo().shape


def test_libjpegs_complaints_come_as_notes(run, capfd):
    data = save("a.jpg", PHOTO).read_bytes()
    Path("a.jpg").write_bytes(data[:-2] + bytes(99) + data[-2:])
    assert "note: a.jpg: libjpeg" in run("mean a.jpg --mask-rect 0,0,1,1 -o b.jpg").stderr
    assert capfd.readouterr().err == ""


def test_coarse_tables_are_no_fault(run):
    by_imagecodecs(level=5)(PHOTO)
    data = Path("a.jpg").read_bytes()
    # Steps beyond 255, as libjpeg writes at a low quality unless it is told to keep to baseline.
    table = b"\xff\xdb\0\x83\x10" + struct.pack(">64H", 80, *[300] * 63)
    Path("a.jpg").write_bytes(data.replace(b"\xff\xc0\0", table + b"\xff\xc1\0", 1))
    assert "a.jpg:" not in run("mean a.jpg --mask-rect 0,0,1,1 -o b.jpg").stderr


@pytest.mark.parametrize("kind", ["420", "422 with restarts", "420 progressive", "grey", "cmyk"])
def test_data_that_ends_early_is_a_warning_whatever_is_written(run, kind):
    WRITERS[kind](PHOTO)
    data = Path("a.jpg").read_bytes()
    last_scan = data.rindex(b"\xff\xda")
    cuts = [(last_scan + len(data)) // 2, len(data) - 60]
    cuts += [last_scan] * ("progressive" in kind)
    cuts += [data.find(b"\xff\xd3", last_scan)] * ("restarts" in kind)
    for cut in cuts:
        Path("cut.jpg").write_bytes(data[:cut] + b"\xff\xd9")
        for output in ("b.jpg", "b.tif"):
            said = run(f"mean cut.jpg --mask-rect 0,0,1,1 -qo {output}").stderr
            assert said.startswith("warning: cut.jpg: its JPEG data ends early")
            assert said.count("\n") == 1


@pytest.mark.parametrize("kind", ["420", "422 with restarts", "420 progressive", "grey"])
def test_a_grey_corner_is_not_missing_data(run, kind):
    WRITERS[kind](np.pad(PHOTO, ((0, 40), (0, 0), (0, 0)), constant_values=128))
    assert run("mean a.jpg --mask-rect 0,0,1,1 -qo b.jpg").stderr == ""


def test_a_strip_of_a_tiff_that_ends_early(run):
    tifffile.imwrite("a.tif", PHOTO, compression="jpeg", rowsperstrip=64)
    data = Path("a.tif").read_bytes()
    Path("a.tif").write_bytes(data[:-300] + b"\xff\xd9" + bytes(298))
    assert "ends early" in run("mean a.tif --mask-rect 0,0,1,1 -qo b.tif").stderr


SAMSUNG = b"\0\0\1\n\x0e\0\0\0Image_UTC_Data1700000000000%bSEFH\x18\0\0\0SEFT"


@pytest.mark.parametrize("trailer", [SAMSUNG % b"", SAMSUNG % (b"{edits}" * 200), b"any tags"])
def test_tags_after_the_picture_stay(run, trailer):
    Path("a.jpg").write_bytes(save("a.jpg", PHOTO).read_bytes() + trailer)
    assert "a.jpg:" not in run("mean a.jpg --mask-rect 0,0,1,1 -o b.jpg --verify").stderr
    assert Path("b.jpg").read_bytes().endswith(b"\xff\xd9" + trailer)
    assert "tags after" in run("mean a.jpg --mask-rect 0,0,1,1 -o b.png").stderr


def test_a_picture_among_those_tags_goes_with_a_note(run):
    small = save("small.jpg", PHOTO[:8, :8]).read_bytes()
    Path("a.jpg").write_bytes(save("a.jpg", PHOTO).read_bytes() + SAMSUNG % small)
    assert "could not be kept" in run("mean a.jpg --mask-rect 0,0,1,1 -o b.jpg").stderr
    assert small not in Path("b.jpg").read_bytes()


def without_jpeglib(patch):
    patch.setitem(sys.modules, "jpeglib", None)
    patch.setattr(editing, "is_installed", editing.is_installed.__wrapped__)


@pytest.mark.parametrize("kind", WRITERS)
def test_without_jpeglib_nearly_all_coefficients_stay(run, monkeypatch, kind):
    marked = PHOTO.copy()
    marked[34:38, 66:70] = 0
    WRITERS[kind](marked)
    with monkeypatch.context() as patch:
        without_jpeglib(patch)
        said = run("edge a.jpg --mask-rect 64,32,8,8 -o b.jpg --verify").stderr
    assert "jpeglib is not installed" in said
    assert psnr(load("a.jpg")[48:], load("b.jpg")[48:]) > 40
    assert np.abs(load("b.jpg")[34:38, 66:70] * 1.0 - load("a.jpg")[34:38, 66:70]).mean() > 20
    if kind in ("411", "440", "ycck"):
        assert said.startswith("warning") and "highest quality" in said
        return
    (before, old), (after, new) = coefficients("a.jpg"), coefficients("b.jpg")
    assert after.progressive_mode == before.progressive_mode
    assert after.jpeg_color_space == before.jpeg_color_space
    for index, (was, now) in enumerate(zip(old, new, strict=True)):
        np.testing.assert_array_equal(after.get_component_qt(index), before.get_component_qt(index))
        assert np.mean(was == now) > 0.97


def test_without_jpeglib_a_jpeg_tiff_keeps_its_pixels(run, monkeypatch):
    tifffile.imwrite("a.tif", PHOTO, compression="jpeg")
    without_jpeglib(monkeypatch)
    assert "jpeglib is not installed" in run("mean a.tif --mask-rect 0,0,1,1 -o b.tif").stderr
    np.testing.assert_array_equal(tifffile.imread("b.tif")[1:], tifffile.imread("a.tif")[1:])


@pytest.mark.parametrize("name", ["Jürgen 张", os.fsdecode(b"J\xfcrgen")])
def test_jpeglib_is_given_only_ascii_paths(run, monkeypatch, tmp_path, name):
    def as_on_windows(path):
        return encode(path and path.encode("ascii").decode())

    encode = jpeglib._bind.CJpegLib.cstr
    monkeypatch.setattr(jpeglib._bind.CJpegLib, "cstr", staticmethod(as_on_windows))
    monkeypatch.setattr(scratch, "OPEN_FILES", "absent")
    (folder := tmp_path / name).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    save("a.jpg", PHOTO)
    assert "a.jpg:" not in run("mean a.jpg --mask-rect 0,0,1,1 -o b.jpg --verify").stderr


@pytest.mark.parametrize(
    ("system", "machine", "has_wheel"),
    [
        ("linux", "x86_64", True),
        ("win32", "AMD64", True),
        ("darwin", "arm64", True),
        ("linux", "aarch64", False),
        ("win32", "ARM64", False),
    ],
)
def test_jpeglib_is_required_only_where_it_has_a_wheel(system, machine, has_wheel):
    lines = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (wanted,) = (Requirement(line) for line in lines if line.startswith("jpeglib"))
    assert (
        wanted.marker.evaluate({"sys_platform": system, "platform_machine": machine}) == has_wheel
    )
