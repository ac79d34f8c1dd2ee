"""OpenEXR keeps its parts, channels, windows and attributes."""

import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile

from tests.files.formats.support import BLOTTED, CLEAN, HOLE, RECT, assert_known_stay, has_red

OpenEXR = pytest.importorskip("OpenEXR")
LIGHT = BLOTTED / 64


def read(path):
    parts = OpenEXR.File(path, separate_channels=True).parts
    return [{name: channel.pixels for name, channel in part.channels.items()} for part in parts]


def colours(dtype="f2", prefix=""):
    return {prefix + name: LIGHT[..., index].astype(dtype) for index, name in enumerate("RGB")}


def box(left, top, right, bottom):
    return np.array([left, top], "i4"), np.array([right, bottom], "i4")


@pytest.mark.parametrize("compression", ["NO", "PIZ", "ZIP", "DWAA", "PXR24"])
def test_the_header_keeps_its_bytes(run, compression):
    header = {
        "compression": getattr(OpenEXR, f"{compression}_COMPRESSION"),
        "dataWindow": box(-3, 10, 60, 57),
        "displayWindow": box(0, 0, 99, 99),
        "owner": "a studio",
        "focus": "12345678",
    }
    OpenEXR.File(header, colours("f4")).write("a.exr")
    # A double, which the library would write back as a float.
    double = b"focus1\0double\0\x08\0\0\0" + struct.pack("<d", 0.1)[1:]
    data = Path("a.exr").read_bytes()
    data = data.replace(
        b"focus\0string\0\x08\0\0\x0012345678", double.replace(b"1\0", b"\0") + b"?"
    )
    Path("a.exr").write_bytes(data)
    is_lossy = compression in ("DWAA", "PXR24")
    assert ("became ZIP" in run(f"edge a.exr {RECT} --verify -o b.exr").stderr) == is_lossy
    (before,), (after,) = read("a.exr"), read("b.exr")
    for name in "RGB":
        assert_known_stay(before[name], after[name])
    assert after["R"][HOLE].max() < 2
    headers = np.s_[data.index(b"dataWindow") if is_lossy else 0 : data.index(b"scanlineimage")]
    assert b"double" in data[headers]
    assert Path("b.exr").read_bytes()[headers] == data[headers]


def test_every_layer_loses_the_object_and_keeps_its_meaning(run):
    depth, ids = np.full((48, 64), 5, "f4"), np.full((48, 64), 7, "u4")
    depth[:3], ids[:, 22:] = np.inf, 4_000_000_001
    depth[HOLE], ids[HOLE] = 1, 99
    channels = {**colours(), "A": np.ones((48, 64), "f2"), **colours("f4", "diffuse.")}
    preview = np.zeros((24, 32), OpenEXR.PreviewImage(1, 1).pixels.dtype)
    preview["r"] = 255
    header = {"preview": OpenEXR.PreviewImage(preview)}
    OpenEXR.File(header, {**channels, "Z": depth, "id": ids}).write("a.exr")
    run(f"edge a.exr {RECT} --verify -o b.exr")
    (before,), (after,) = read("a.exr"), read("b.exr")
    for name, samples in before.items():
        assert_known_stay(samples, after[name])
    assert max(after[name][HOLE].max() for name in ("R", "diffuse.R")) < 2
    np.testing.assert_allclose(after["Z"][HOLE], 5, atol=0.01)
    assert np.unique(after["id"]).tolist() == [7, 4_000_000_001]
    file = OpenEXR.File("b.exr")
    small = file.header()["preview"].pixels
    assert small["b"].any()
    assert not has_red(np.dstack([small[band] for band in "rgb"]))


def test_parts_with_their_own_windows_share_one_mask(run):
    shown = box(0, 0, 63, 47)
    tiles = OpenEXR.TileDescription()
    tiled = {"displayWindow": shown, "type": OpenEXR.tiledimage, "tiles": tiles}
    inset = {"displayWindow": shown, "dataWindow": box(10, 5, 49, 34)}
    red = LIGHT[5:35, 10:50, 0].astype("f4")
    parts = [OpenEXR.Part(tiled, colours(), "left"), OpenEXR.Part(inset, {"Y": red}, "inset")]
    OpenEXR.File(parts).write("a.exr")
    assert "6,144" in run(f"edge a.exr {RECT} -o b.exr --max-pixels 6000", status=1).stderr
    run(f"edge a.exr {RECT} --verify -o b.exr")
    file = OpenEXR.File("b.exr")
    kinds = [(part.name(), part.type()) for part in file.parts]
    assert kinds == [("left", OpenEXR.tiledimage), ("inset", OpenEXR.scanlineimage)]
    main, small = read("b.exr")
    assert_known_stay(colours()["R"], main["R"])
    assert_known_stay(red, small["Y"], np.s_[7:17, 6:18])
    assert max(main["R"].max(), small["Y"].max()) < 2


def test_fireflies_are_damage_without_a_mask(run):
    light = CLEAN[..., 0].astype("f2")
    light[5, 5], light[30, 40] = np.nan, np.inf
    OpenEXR.File({}, {"Y": light}).write("a.exr")
    run("pde a.exr --verify -o b.exr")
    (result,) = read("b.exr")
    assert_known_stay(light, result["Y"], ~np.isfinite(light))
    np.testing.assert_allclose(result["Y"], CLEAN[..., 0], atol=15)


def test_subsampled_colour_and_a_cut_file_fail_in_one_line(run, capfd):
    OpenEXR.File({}, colours()).write("a.exr")
    data, steps = Path("a.exr").read_bytes(), struct.Struct("<ii")
    Path("cut.exr").write_bytes(data[:-9])
    Path("coarse.exr").write_bytes(data.replace(steps.pack(1, 1), steps.pack(2, 2), 1))
    assert "truncated" in run(f"edge cut.exr {RECT} -o out", status=1).stderr
    assert "subsampled" in run(f"edge coarse.exr {RECT} -o out", status=1).stderr
    assert capfd.readouterr() == ("", "")


def test_to_and_from_tiff(run):
    tifffile.imwrite("a.tif", LIGHT.astype("f4"), photometric="rgb")
    run(f"edge a.tif {RECT} --verify -o b.exr")
    assert "EXR attributes" in run(f"edge b.exr {RECT} -o c.tif").stderr
    assert_known_stay(LIGHT.astype("f4"), tifffile.imread("c.tif"))


def test_a_half_beside_floats_does_not_overflow(run):
    steep = np.tile(np.linspace(0, 80000, 64), (48, 1))
    channels = {"R": steep.clip(0, 65000).astype("f2"), "G": steep.astype("f4")}
    OpenEXR.File({}, channels | {"B": channels["G"]}).write("a.exr")
    run("pde a.exr --mask-rect 52,0,12,48 -o b.exr")
    (result,) = read("b.exr")
    assert result["R"].dtype == "f2" and np.isfinite(result["R"]).all()


def test_corrupt_pixels_fail_in_one_line(run, capfd):
    OpenEXR.File({"compression": OpenEXR.ZIP_COMPRESSION}, colours()).write("a.exr")
    data = Path("a.exr").read_bytes()
    Path("a.exr").write_bytes(data[:-300] + bytes(200) + data[-100:])
    assert run(f"edge a.exr {RECT} -qo b.exr", status=1).stderr.count("\n") == 1
    assert capfd.readouterr() == ("", "")


def test_integer_colours_do_not_become_labels(run):
    tifffile.imwrite("a.tif", CLEAN.astype("u4"), photometric="rgb")
    assert "only as labels" in run(f"edge a.tif {RECT} -o b.exr", status=1).stderr
