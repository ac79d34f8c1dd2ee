"""TIFFs whose coding or structure is easily misunderstood."""

import io
import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import rasterio
import tifffile
from PIL import Image

from tests.support import load, photo, psnr, save

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

CORNER = "--mask-rect 0,0,1,1"
RGB = photo(64, 64, colour=True)


def by_gdal(path):
    with rasterio.open(path) as file:
        return np.moveaxis(file.read(), 0, -1)


def changed(before, after):
    return np.argwhere(np.atleast_3d(before != after).any(axis=2)).tolist()


def spotted(pixels):
    pixels = pixels.copy()
    pixels[0, 0] = 1
    return pixels


def segments(path):
    with tifffile.TiffFile(path) as tiff:
        data, page = Path(path).read_bytes(), tiff.pages.first
        return [data[a : a + n] for a, n in zip(page.dataoffsets, page.databytecounts, strict=True)]


@pytest.mark.parametrize("compression", [None, "packbits"])
def test_a_predictor_tag_that_libtiff_ignores(run, compression):
    tifffile.imwrite("a.tif", spotted(RGB), compression=compression, extratags=[(318, "H", 1, 2)])
    data = Path("a.tif").read_bytes()
    Path("a.tif").write_bytes(data.replace(*(struct.pack("<HHI", t, 3, 1) for t in (318, 317))))
    run(f"mean a.tif {CORNER} -o b.tif")
    assert changed(by_gdal("a.tif"), by_gdal("b.tif")) == [[0, 0]]


@pytest.mark.parametrize("compression", [None, "lzw", "zlib", "packbits", "zstd", "jpeg"])
def test_a_short_strip_fails_by_name(run, compression):
    tifffile.imwrite("a.tif", photo(64, 64), compression=compression, rowsperstrip=16)
    with tifffile.TiffFile("a.tif", mode="r+") as tiff:
        sizes = tiff.pages.first.tags[279]
        sizes.overwrite([size // (1 + (at == 1)) for at, size in enumerate(sizes.value)])
    assert "a.tif: this TIFF file is" in run(f"mean a.tif {CORNER} -o b.tif", status=1).stderr
    assert not Path("b.tif").exists()


@pytest.mark.parametrize("rows", [40, 80])
def test_a_last_strip_that_is_longer_than_it_must_be(run, rows):
    pixels = spotted(photo(80, 64))
    strips = (imagecodecs.zlib_encode(pixels[top : top + rows]) for top in range(0, 80, rows))
    options = {"shape": (50, 64), "dtype": "u1", "compression": "zlib", "rowsperstrip": rows}
    tifffile.imwrite("a.tif", strips, **options)
    run(f"mean a.tif {CORNER} -o b.tif")
    assert changed(pixels[:50, :, None], by_gdal("b.tif")) == [[0, 0]]


@pytest.mark.parametrize("kind", ["metamorph", "imagej", "tifffile"])
def test_every_plane_of_a_stack_with_one_set_of_tags(run, kind):
    stack = np.stack([spotted(photo()) * np.uint16(plane + 1) for plane in range(6)])
    if kind == "metamorph":
        planes = np.tile(np.uint32([1, 1, 2451545, 0, 2451545, 0]), 6).tobytes()
        tags = [(33628, "2I", 1, (0, 1)), (33629, "2I", 18, planes)]
        tifffile.imwrite("a.tif", stack[0], extratags=tags, metadata=None)
        # The tag counts planes, although it has three fractions for each.
        counts = (struct.pack("<HHI", 33629, 5, count) for count in (18, 6))
        Path("a.tif").write_bytes(Path("a.tif").read_bytes().replace(*counts) + stack[1:].tobytes())
    else:
        tifffile.imwrite("a.tif", stack, truncate=True, imagej=kind == "imagej")
    run(f"mean a.tif {CORNER} -o b.tif")
    differences = np.argwhere(tifffile.imread("b.tif") != stack).tolist()
    assert differences == [[plane, 0, 0] for plane in range(6)]
    assert (
        "16,128 pixels" in run(f"mean a.tif {CORNER} -o c.tif --max-pixels 9999", status=1).stderr
    )


@pytest.mark.parametrize(
    "options",
    [
        {"compression": "group4", "tiffinfo": {278: 16, 266: 2}},
        {"compression": "group3", "tiffinfo": {292: 1}},
        {"compression": "group3", "tiffinfo": {292: 5, 262: 0}},
        {"compression": "tiff_ccitt"},
        {"compression": "tiff_lzw", "tiffinfo": {266: 2}},
    ],
)
def test_bilevel_codings(run, options):
    pixels = photo(50, 61) > 128
    pixels[:3, :3] = np.arange(9).reshape(3, 3) == 0
    save("a.tif", pixels, **options)
    assert "note" not in run(f"mean a.tif {CORNER} -o b.tif").stderr
    assert changed(by_gdal("a.tif"), by_gdal("b.tif")) == [[0, 0]]


@pytest.mark.parametrize(
    "options",
    [
        {"compression": "jpeg"},
        {"compression": "webp", "compressionargs": {"level": 60, "lossless": False}},
        {"compression": "jpeg2000", "compressionargs": {"level": 35}},
        {"compression": "jpegxl", "compressionargs": {"level": 70}},
        {"compression": "png"},
    ],
    ids=lambda options: options["compression"],
)
def test_untouched_tiles_keep_their_bytes(run, options):
    tifffile.imwrite("a.tif", RGB, tile=(32, 32), **options)
    assert "note" not in run("mean a.tif --mask-rect 40,4,3,3 -o b.tif").stderr
    pairs = zip(segments("a.tif"), segments("b.tif"), strict=True)
    assert [old == new for old, new in pairs] == [True, False, True, True]


def test_a_quality_encodes_every_jpeg_tile(run):
    save("a.tif", RGB, compression="jpeg", quality=95, tiffinfo={278: 16})
    run(f"mean a.tif {CORNER} -o b.tif --quality 30")
    assert 24 < psnr(by_gdal("a.tif"), by_gdal("b.tif")) < 36


def test_a_painted_strip_leaves_unusual_shared_tables_alone(run):
    # All strips are the same, so Huffman tables that were optimised for one serve them all.
    buffer = io.BytesIO()
    Image.fromarray(photo(16, 64)).save(buffer, "JPEG", optimize=True)
    stream = buffer.getvalue()
    tables, frame, codes, scan = (stream.index(b"\xff" + bytes([m])) for m in b"\xdb\xc0\xc4\xda")
    shared = stream[:2] + stream[tables:frame] + stream[codes:scan] + stream[-2:]
    strips = iter([stream[:2] + stream[frame:codes] + stream[scan:]] * 3)
    options = {"shape": (48, 64), "dtype": "u1", "compression": "jpeg", "rowsperstrip": 16}
    tifffile.imwrite("a.tif", strips, jpegtables=shared, **options)
    assert "note" not in run("mean a.tif --mask-rect 1,1,6,6 -o b.tif").stderr
    assert np.max(changed(by_gdal("a.tif"), by_gdal("b.tif"))) == 7


@pytest.mark.parametrize("extension", ["png", "jpg", "tif", "webp", "bmp", "gif"])
def test_with_an_empty_mask_any_file_is_copied(run, extension):
    data = save(f"a.{extension}", RGB, compression="jpeg").read_bytes() + b"and a trailer" * 99
    Path(f"a.{extension}").write_bytes(data)
    save("m.png", np.zeros((64, 64), bool))
    assert "kept" not in run(f"mean a.{extension} -m m.png -o b.{extension}").stderr
    assert Path(f"b.{extension}").read_bytes() == data


@pytest.mark.parametrize("label", [photo(20, 50, colour=True), RGB[::2, ::2].swapaxes(0, 1)[::-1]])
def test_a_small_page_that_is_no_copy_stays(run, label):
    with tifffile.TiffWriter("a.tif") as tiff:
        tiff.write(RGB, metadata=None)
        tiff.write(label, subfiletype=1, metadata=None)
    assert "no copy" in run("mean a.tif --mask-rect 10,10,20,20 -o b.tif").stderr
    np.testing.assert_array_equal(tifffile.imread("b.tif", key=1), label)


@pytest.mark.parametrize("kind", [0, 1, 2, 4])
def test_a_scanners_infrared_page_stays(run, kind):
    infrared = np.random.default_rng(0).integers(50000, 51000, (64, 64), np.uint16)
    with tifffile.TiffWriter("a.tif") as tiff:
        tiff.write(RGB * np.uint16(257), metadata=None)
        tiff.write(RGB[::3, ::3], subfiletype=1, metadata=None)
        tiff.write(infrared, metadata=None, subfiletype=1)
    with tifffile.TiffFile("a.tif", mode="r+") as tiff:
        tiff.pages[2].tags[254].overwrite(kind)
    run("mean a.tif --mask-rect 10,10,4,4 -o b.tif")
    np.testing.assert_array_equal(tifffile.imread("b.tif", key=2), infrared)


def test_a_grey_photograph_after_a_coloured_one_is_a_page(run):
    with tifffile.TiffWriter("a.tif") as tiff:
        tiff.write(RGB, metadata=None)
        tiff.write(spotted(RGB[..., 0]), metadata=None)
    run(f"mean a.tif {CORNER} -o b.tif")
    assert changed(*(tifffile.imread(f"{name}.tif", key=1) for name in "ab")) == [[0, 0]]


def write_dng(linear, photometric=34892, **options):
    preview = np.rint(255 * (linear[1::4, 1::4] / 65535) ** (1 / 2.2)).astype(np.uint8)
    tags = [(50706, "B", 4, (1, 4, 0, 0)), (51111, "B", 16, bytes(16)), (274, "H", 1, 6)]
    with tifffile.TiffWriter("a.dng") as tiff:
        tiff.write(preview, subfiletype=1, subifds=1, extratags=tags, metadata=None)
        tiff.write(linear, photometric="rgb", metadata=None, **options)
    with tifffile.TiffFile("a.dng", mode="r+") as tiff:
        tiff.pages.first.pages[0].tags[262].overwrite(photometric)
    return preview


LOSSLESS_JPEG = {"lossless": True, "bitspersample": 16, "outcolorspace": "rgb"}


@pytest.mark.parametrize("is_compressed", [False, True])
def test_a_scanners_linear_dng(run, is_compressed):
    clean = np.rint(65535 * (photo(128, 160, colour=True) / 255) ** 2.2).astype(np.uint16)
    options = {"compression": "jpeg", "compressionargs": LOSSLESS_JPEG, "bitspersample": 16}
    wanted, dusty = write_dng(clean), clean.copy()
    dusty[40:48, 40:48] = 0
    write_dng(
        dusty, **({**options, "subsampling": (1, 1), "tile": (64, 64)} if is_compressed else {})
    )
    save("m.png", np.rot90((dusty != clean).any(axis=2), -1))
    assert "note" not in run("edge a.dng -m m.png -o b.dng").stderr

    with tifffile.TiffFile("b.dng") as tiff:
        first, (linear,) = tiff.pages.first, tiff.pages.first.pages
        assert (linear.photometric, 50706 in first.tags, 51111 in first.tags) == (
            34892,
            True,
            False,
        )
        assert np.abs(first.asarray()[10:12, 10:12] - wanted[10:12, 10:12].astype(int)).max() < 30
        assert psnr(wanted, first.asarray()) > 22
    run("edge a.dng -m m.png -o plain.tif")
    restored = np.rot90(tifffile.imread("plain.tif"))
    assert psnr(clean, restored, 65535) > psnr(clean, dusty, 65535) + 10


def test_what_only_looks_like_a_scanners_dng_is_refused(run):
    write_dng(RGB * np.uint16(257), photometric=32803)
    assert "camera's raw" in run(f"mean a.dng {CORNER} -o b.dng", status=1).stderr
    save("a.png", RGB)
    assert "write .tif" in run(f"mean a.png {CORNER} -o b.dng", status=1).stderr


def test_subsampled_chroma_becomes_rgb(run):
    tifffile.imwrite("a.tif", RGB, photometric="ycbcr", subsampling=(1, 1))
    with tifffile.TiffFile("a.tif", mode="r+") as tiff:
        tiff.pages.first.tags[530].overwrite((2, 1))
    assert "became RGB" in run(f"mean a.tif {CORNER} -o b.tif").stderr
    assert changed(by_gdal("a.tif")[..., :3], load("b.tif")) == [[0, 0]]


@pytest.mark.parametrize("fault", ["unknown coding", "points nowhere"])
def test_a_preview_that_cannot_be_read_goes(run, fault):
    with tifffile.TiffWriter("a.tif") as tiff:
        tiff.write(RGB, subifds=1, metadata=None)
        tiff.write(RGB[::2, ::2], subfiletype=1, metadata=None)
    with tifffile.TiffFile("a.tif", mode="r+") as tiff:
        page = tiff.pages.first
        (page.tags[330] if "nowhere" in fault else page.pages[0].tags[259]).overwrite(60000)
    assert "cannot be read" in run(f"mean a.tif {CORNER} -o b.tif").stderr
    with tifffile.TiffFile("b.tif") as tiff:
        assert not tiff.pages.first.subifds


def test_an_upright_preview_of_a_turned_page(run):
    page = photo(64, 96).copy()
    page[8:16, 8:16] = 255
    with tifffile.TiffWriter("a.tif") as tiff:
        for pixels, turn in ((np.rot90(page), 6), (page[::2, ::2], 1)):
            tiff.write(
                pixels, subfiletype=turn == 1, extratags=[(274, "H", 1, turn)], metadata=None
            )
    run("pde a.tif --mask-rect 8,8,8,8 -o b.tif")
    restored, preview = (tifffile.imread("b.tif", key=key) for key in (0, 1))
    np.testing.assert_array_equal(preview, np.rot90(restored, -1)[::2, ::2])
