"""What goes in comes out: depth, channels and metadata, as other libraries read them."""

import gc
import io
import re
import struct
import tracemalloc
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps, PngImagePlugin

from inpaint_cli.files import read
from tests.support import SHARED, load, needs_shared, photo, psnr, save, table

RECT, HOLE = "--mask-rect 4,6,5,3", np.s_[6:9, 4:9]
RGB = photo(colour=True)
ICC = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
XMP = b"<x:xmpmeta xmlns:x='adobe:ns:meta/'>note</x:xmpmeta>"


def exif_with(orientation=1):
    exif = Image.Exif()
    exif[271], exif[274] = "Maker", orientation
    exif.get_ifd(34665)[36867] = "1999:12:31 23:59:59"
    exif.get_ifd(34853)[1] = "N"
    return exif.tobytes()


def assert_restored(before, after, hole=HOLE):
    assert (after.shape, after.dtype) == (before.shape, before.dtype)
    known = np.ones(before.shape[:2], bool)
    known[hole] = False
    np.testing.assert_array_equal(after[known], before[known])


def displayed(path, mode=None):
    with Image.open(path) as image:
        turned = ImageOps.exif_transpose(image)
        return np.array(turned.convert(mode) if mode else turned)


def without_jpegs(exif):
    """Thumbnails are made anew."""
    return re.sub(rb"(?s)\xff\xd8\xff.*\xff\xd9", b"", exif)


def png_chunks(path):
    data, position, found = Path(path).read_bytes(), 8, []
    while position < len(data):
        length, name = struct.unpack_from(">I4s", data, position)
        body = data[position + 8 :][:length]
        found += [(name, without_jpegs(body) if name == b"eXIf" else body)] * (name != b"IDAT")
        position += length + 12
    return found


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_16_bit_png(run, channels):
    pixels = np.random.default_rng(0).integers(1, 65536, (20, 24, channels), np.uint16).squeeze()
    Path("a.png").write_bytes(imagecodecs.png_encode(pixels))
    run(f"mean a.png {RECT} -o b.png")
    assert_restored(pixels, imagecodecs.png_decode(Path("b.png").read_bytes()))


def test_png_chunks_stay_as_they_are(run):
    info = PngImagePlugin.PngInfo()
    info.add_text("Title", "Grüße", zip=True)
    info.add_itxt("Author", "写真")
    info.add(b"gAMA", struct.pack(">I", 45455))
    info.add(b"prVt", b"private")
    save("a.png", RGB, pnginfo=info, icc_profile=ICC, dpi=(300, 150), exif=exif_with())
    run(f"mean a.png {RECT} -o b.png")
    assert png_chunks("b.png") == png_chunks("a.png")


@pytest.mark.parametrize("extension", ["png", "gif", "bmp", "tif"])
@pytest.mark.parametrize("mode", ["1", "L", "P"])
def test_bilevel_grey_and_palette_pictures_keep_their_mode(run, extension, mode):
    Image.fromarray(RGB).convert(mode).save(f"a.{extension}")
    run(f"mean a.{extension} {RECT} -o b.{extension}")
    assert_restored(displayed(f"a.{extension}", "RGB"), displayed(f"b.{extension}", "RGB"))
    with Image.open(f"a.{extension}") as before, Image.open(f"b.{extension}") as after:
        assert before.mode == after.mode


@pytest.mark.parametrize("target", ["png", "jpg", "tif", "webp"])
@pytest.mark.parametrize("source", ["png", "jpg", "tif", "webp"])
def test_metadata_and_the_way_it_displays_survive_any_conversion(run, source, target):
    info = PngImagePlugin.PngInfo()
    info.add_itxt("XML:com.adobe.xmp", XMP.decode())
    exif = Image.Exif()
    exif.load(exif_with(6))
    if source == "tif":
        exif[700] = XMP
    save(f"a.{source}", RGB, icc_profile=ICC, exif=exif, xmp=XMP, dpi=(300, 300), pnginfo=info)
    result = run(f"mean a.{source} {RECT} -o b.{target}")
    with Image.open(f"b.{target}") as image:
        exif = image.getexif()
        assert exif[271] == "Maker"
        assert exif.get_ifd(34665)[36867] == "1999:12:31 23:59:59"
        assert exif.get_ifd(34853)[1] == "N"
        assert image.info["icc_profile"] == ICC
        assert image.info["xmp"] == XMP
        if "webp" not in (source, target):
            assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)
    assert ("DPI" in result.stderr) == (target == "webp" != source)
    before, after = displayed(f"a.{source}"), displayed(f"b.{target}")
    if target == "jpg":
        assert psnr(before, after) > 38
    else:
        assert_restored(before, after)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_image_and_mask_meet_as_displayed(run, orientation):
    save("a.png", RGB, exif=exif_with(orientation))
    before = displayed("a.png")
    mask = np.zeros(before.shape[:2], bool)
    mask[HOLE] = True
    save("m.png", mask)
    run("mean a.png -m m.png -o b.png")
    assert_restored(before, displayed("b.png"))
    assert (displayed("b.png") != before).any()


@pytest.mark.parametrize(
    ("mode", "options"),
    [
        ("RGB", {"quality": 60}),
        ("RGB", {"quality": 92, "subsampling": 0, "progressive": True, "comment": "hello"}),
        ("RGB", {"quality": 85, "subsampling": 1}),
        ("RGB", {"quality": 85, "keep_rgb": True}),
        ("L", {"quality": 70}),
        ("CMYK", {"quality": 80}),
    ],
)
def test_jpeg_keeps_its_tables_and_hardly_changes(run, mode, options):
    Image.fromarray(photo(99, 121, colour=True)).convert(mode).save("a.jpg", **options)
    run(f"mean a.jpg {RECT} -o b.jpg")
    with Image.open("a.jpg") as before, Image.open("b.jpg") as after:
        assert (after.mode, after.info) == (before.mode, before.info)
        assert after.quantization[0] == before.quantization[0]
        assert [layer[1:3] for layer in after.layer] == [layer[1:3] for layer in before.layer]
        assert psnr(np.array(before)[20:], np.array(after)[20:]) > 46


def test_quality_and_format(run):
    save("in/a.png", RGB)
    for quality in (20, 90):
        run(f"mean in {RECT} -o q{quality} --format webp --quality {quality}")
    assert psnr(RGB, load("q20/a.webp")) + 3 < psnr(RGB, load("q90/a.webp")) < 50


def test_content_decides_the_format(run):
    save("in/a.jpg", RGB, format="PNG")
    run(f"mean in {RECT} -o out")
    assert_restored(RGB, load("out/a.jpg"))


@pytest.mark.parametrize(
    ("dtype", "bands", "options"),
    [
        (
            "u2",
            3,
            {"photometric": "rgb", "compression": "lzw", "predictor": True, "byteorder": ">"},
        ),
        ("u2", 4, {"photometric": "separated", "compression": "packbits", "bigtiff": True}),
        ("i2", 1, {"compression": "zstd", "tile": (16, 16)}),
        ("u1", 1, {"photometric": "miniswhite"}),
        ("u1", 3, {"photometric": "cielab"}),
        ("u1", 3, {"photometric": "rgb", "compression": "webp", "compressionargs": {"level": 70}}),
        ("u2", 1, {"compression": "jpeg2000"}),
        ("f4", 1, {"compression": "lerc"}),
        ("u4", 2, {"photometric": "minisblack", "planarconfig": "contig"}),
        ("f2", 1, {"compression": "lzma"}),
        ("f8", 6, {"photometric": "minisblack", "planarconfig": "separate"}),
        ("f4", 4, {"photometric": "rgb", "compression": "zlib", "predictor": 3}),
    ],
)
def test_tiff_keeps_samples_coding_and_tags(run, dtype, bands, options):
    axis = 0 if options.get("planarconfig") == "separate" else 2
    pixels = np.stack([photo() // (band + 1) + 1 for band in range(bands)], axis).astype(dtype)
    tifffile.imwrite("a.tif", pixels.squeeze(), extratags=[(65000, "d", 2, (1.5, 2))], **options)
    assert "note" not in run(f"pyramid a.tif {RECT} -o b.tif").stderr
    assert_same_tiff("a.tif", "b.tif")


def assert_same_tiff(source, result, hole=HOLE):
    # Where the segments lie, and Photoshop's thumbnail and layers.
    moved = {273, 279, 324, 325, 34377, 37724}
    with tifffile.TiffFile(source) as a, tifffile.TiffFile(result) as b:
        assert (a.byteorder, a.is_bigtiff) == (b.byteorder, b.is_bigtiff)
        for before, after in zip(a.pages, b.pages, strict=True):
            for tag in before.tags:
                if tag.code not in moved:
                    assert repr(after.tags[tag.code].value) == repr(tag.value), tag.name
            was, now = (
                np.moveaxis(page.asarray(squeeze=False)[:, 0], 0, -1) for page in (before, after)
            )
            if before.tags.valueof(274) == 6:
                was, now = np.rot90(was, -1), np.rot90(now, -1)
            if before.compression == 7:
                now[hole] = was[hole]
                assert psnr(was, now) > 42
            else:
                assert_restored(was, now, hole)


def test_every_page_of_a_tiff_is_restored_and_overviews_follow(run):
    page = np.full((40, 40), 100, np.uint8)
    page[8:16, 8:16] = 255
    with tifffile.TiffWriter("a.tif") as tiff:
        tiff.write(page, metadata=None)
        tiff.write(page[::2, ::2], subfiletype=1, metadata=None)
        tiff.write(np.pad(page, (0, 5), "edge") // 2, metadata=None)
    run("mean a.tif --mask-rect 8,8,8,8 -o b.tif")
    with tifffile.TiffFile("b.tif") as tiff:
        assert [np.unique(page.asarray()).tolist() for page in tiff.pages] == [[100], [100], [50]]
    assert "2 pages" in run("mean a.tif --mask-rect 8,8,8,8 -o b.png", status=1).stderr


@pytest.mark.parametrize(("dtype", "nodata"), [("i2", "-9999"), ("f4", "-3.4e+38"), ("f4", "nan")])
def test_geotiff_nodata_is_no_source_and_is_filled_on_request(run, dtype, nodata):
    heights = np.add.outer(np.arange(30), np.arange(30)).astype(dtype)
    holed = heights.copy()
    holed[:, :4] = holed[20:23, 20:23] = float(nodata)
    geo = [(42113, "s", 0, nodata), (33550, "d", 3, (30, 30, 0))]
    tifffile.imwrite("dem.tif", holed, extratags=geo)

    run(f"pde dem.tif {RECT} -o a.tif --max-hole 99")
    if nodata != "nan":
        assert_same_tiff("dem.tif", "a.tif")
        np.testing.assert_allclose(tifffile.imread("a.tif")[HOLE], heights[HOLE], atol=1)

    run("pde dem.tif --nodata auto --max-hole 20 -o b.tif")
    filled = tifffile.imread("b.tif")
    np.testing.assert_array_equal(filled[:, :4], holed[:, :4])
    np.testing.assert_allclose(filled[:, 4:], heights[:, 4:], atol=0.01)
    assert table(Path("b.tif.csv"))[0]["mse"] == ""
    assert "GeoTIFF tags" in run("pde dem.tif --nodata auto -o c.npy").stderr


def test_alpha_is_filled_and_hidden_colour_is_no_source(run):
    pixels = np.full((20, 20, 4), (0, 0, 255, 255), np.uint8)
    pixels[:, :6] = (255, 0, 0, 0)
    pixels[HOLE] = (0, 255, 0, 77)
    for extension in ("png", "tif", "webp"):
        save(f"a.{extension}", pixels, lossless=True, exact=True)
        run(f"pyramid a.{extension} {RECT} -o b.{extension}")
        result = load(f"b.{extension}")
        assert_restored(pixels, result)
        assert (result[HOLE][..., :3] == (0, 0, 255)).all()
        assert result[7, 4, 3] < 100 < 200 < result[7, 8, 3]
    run(f"pyramid a.png {RECT} -o b.bmp")
    assert_restored(pixels, load("b.bmp"))


@pytest.mark.parametrize(
    "data",
    [
        b"P5\n# scanner\n12 10\n1023\n" + np.arange(900, 1020).astype(">u2").tobytes(),
        b"P2\n12 10\n200\n" + " ".join(map(str, range(120))).encode(),
        b"P1\n12 10\n" + b"011" * 40,
        b"P4\n12 10\n" + bytes([0xF0, 0xA0] * 10),
        b"Pf\n12 10\n2.5\n" + np.arange(120).astype(">f4").tobytes(),
    ],
    ids=lambda data: data[:2].decode(),
)
def test_pnm_keeps_its_header(run, data):
    Path("a.pnm").write_bytes(data)
    run(f"mean a.pnm {RECT} -o b.pnm")
    assert Path("b.pnm").read_bytes().split(b"\n")[:2] == data.split(b"\n")[:2]
    assert_restored(load("a.pnm"), load("b.pnm"))


@pytest.mark.parametrize(("dtype", "bands"), [("?", ()), (">i4", (1,)), ("f8", (9,))])
def test_npy(run, dtype, bands):
    array = np.random.default_rng(0).integers(0, 3, (12, 14, *bands)).astype(dtype)
    np.save("a.npy", array)
    run(f"mean a.npy {RECT} -o b.npy")
    assert_restored(array, np.load("b.npy"))


def test_what_cannot_be_kept_is_refused_or_noted(run):
    save("deep.png", photo() * np.uint16(257))
    assert "uint16" in run(f"mean deep.png {RECT} -o out/x.jpg", status=1).stderr
    save("clear.png", np.dstack([RGB, photo()]))
    assert "transparency" in run(f"mean clear.png {RECT} -o out/x.jpg", status=1).stderr
    assert not list(Path("out").glob("x.jpg"))
    save("rich.png", RGB, icc_profile=ICC)
    notes = run(f"mean rich.png {RECT} -o x.gif").stderr
    assert "ICC profile" in notes
    assert "palette" in notes


def test_big_endian_tiff_with_a_picture_codec(run):
    pixels = photo() * np.uint16(201)
    strips = iter([imagecodecs.jpeg2k_encode(pixels, reversible=True)])
    options = {"compression": "jpeg2000", "byteorder": ">", "rowsperstrip": 48}
    tifffile.imwrite("a.tif", strips, shape=pixels.shape, dtype="u2", **options)
    assert "note" not in run(f"pyramid a.tif {RECT} -o b.tif").stderr
    assert_restored(pixels, tifffile.imread("b.tif"))


def test_a_tiff_codec_that_would_lose_pixels_gives_way_to_deflate(run):
    tifffile.imwrite("a.tif", photo() * np.uint16(16), compression="jpeg", bitspersample=12)
    assert "Deflate" in run(f"mean a.tif {RECT} -o b.tif").stderr
    assert_restored(tifffile.imread("a.tif"), tifffile.imread("b.tif"))


def test_lercs_invalid_pixels_are_nan(run):
    tile, valid = np.full((16, 16), 7, "f4"), ~np.eye(16, dtype=bool)
    tiles = [imagecodecs.lerc_encode(tile, masks=mask) for mask in (None, valid, valid, valid)]
    options = {"shape": (20, 24), "dtype": "f4", "tile": (16, 16), "compression": "lerc"}
    tifffile.imwrite("a.tif", iter(tiles), **options)
    run("mean a.tif -o b.tif")
    assert (tifffile.imread("b.tif") == 7).all()


def test_a_sparse_tiff_whose_type_cannot_hold_its_nodata(run):
    tiles = iter([np.full((16, 16), 9, "u1"), None])
    options = {"shape": (16, 32), "dtype": "u1", "tile": (16, 16), "compression": "zlib"}
    tifffile.imwrite("a.tif", tiles, extratags=[(42113, "s", 0, "-9999")], **options)
    run(f"pyramid a.tif {RECT} -o b.tif")
    assert tifffile.imread("b.tif")[0, 15:17].tolist() == [9, 0]


def test_lab_as_jpeg_keeps_its_colours(run):
    Image.frombytes("LAB", (56, 48), RGB.tobytes()).save("lab.tif", compression="jpeg")
    run(f"mean lab.tif {RECT} -o b.tif")
    assert_restored(load("lab.tif"), load("b.tif"), np.s_[:16, :16])


def test_a_negative_with_alpha_is_not_turned_positive(run):
    tifffile.imwrite("negative.tif", RGB[..., :2], photometric="miniswhite", extrasamples=[2])
    assert "cannot hold" in run(f"mean negative.tif {RECT} -o b.png", status=1).stderr


@pytest.mark.parametrize("top_down", [False, True])
def test_alpha_in_a_plain_32_bit_bmp(run, top_down):
    pixels = np.dstack([RGB, photo() | 1])
    data = bytearray(save("a.bmp", pixels[::-1] if top_down else pixels).read_bytes())
    struct.pack_into("<i", data, 22, -48 if top_down else 48)
    Path("a.bmp").write_bytes(data)
    run(f"mean a.bmp {RECT} -o b.bmp")
    stored = np.frombuffer(Path("b.bmp").read_bytes()[54:], np.uint8).reshape(pixels.shape)
    assert_restored(pixels, stored[::-1, :, [2, 1, 0, 3]])


def test_a_grainy_progressive_jpeg(run, monkeypatch):
    grain = np.random.default_rng(0).integers(0, 256, (200, 200, 3), np.uint8)
    with monkeypatch.context() as patch:
        patch.setattr("PIL.ImageFile.MAXBLOCK", 1 << 20)
        save("a.jpg", grain, quality=100, subsampling=0, progressive=True)
    run(f"mean a.jpg {RECT} -o b.jpg")
    assert psnr(load("a.jpg")[16:], load("b.jpg")[16:]) > 46


def test_an_undamaged_jpeg_is_not_encoded_again(run):
    save("m.png", np.zeros((48, 56), bool))
    before = save("a.jpg", RGB).read_bytes()
    run("mean a.jpg -m m.png -o b.jpg")
    assert Path("b.jpg").read_bytes() == before


def test_dpi_held_only_in_exif_survives_conversion(run):
    exif = Image.Exif()
    exif.update({274: 6, 282: 600.0, 283: 300.0, 296: 2})
    save("a.jpg", RGB, exif=exif)
    run(f"mean a.jpg {RECT} -o b.png")
    with Image.open("b.png") as image:
        assert image.info["dpi"] == pytest.approx((300, 600), abs=0.02)


def test_lesser_losses_are_noted(run):
    Path("a.png").write_bytes(save("a.png", RGB).read_bytes() + b"appended")
    assert "what follows" in run(f"mean a.png {RECT} -o b.png").stderr
    save("a.jpg", RGB, extra=b"\xff\xe1\0\x06more")
    assert "application segments" in run(f"mean a.jpg {RECT} -o b.png").stderr
    Path("a.pgm").write_bytes(b"P5 12 10 1023\n" + bytes(240))
    assert "0 to 1023 were stretched" in run(f"mean a.pgm {RECT} -o b.npy").stderr
    save("a.png", np.full((12, 12, 4), 255, np.uint8))
    assert "became RGB" in run(f"mean a.png {RECT} -o b.webp").stderr
    exif = Image.Exif()
    exif.get_ifd(34665)[37500] = b"a maker's secrets"
    save("a.jpg", RGB, exif=exif)
    assert "MakerNote" in run(f"mean a.jpg {RECT} -o b.tif").stderr


def test_a_huge_header_is_refused_before_decoding(run):
    header = b"IHDR" + struct.pack(">IIBBBBB", 90000, 90000, 8, 2, 0, 0, 0)
    crc = zlib.crc32(header).to_bytes(4)
    Path("bomb.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\r" + header + crc)
    assert "8,100,000,000 pixels" in run(f"mean bomb.png {RECT} -o out", status=1).stderr
    for extension in ("jpg", "tif", "webp", "bmp", "gif", "ppm"):
        save(f"a.{extension}", RGB)
        error = run(f"mean a.{extension} {RECT} -o out --max-pixels 2687", status=1).stderr
        assert "2,688 pixels" in error


def test_pillows_own_limit_does_not_apply(run):
    Image.new("L", (14000, 13000), 9).save("scan.jpg")
    run(f"mean scan.jpg {RECT} -o out")
    assert table(Path("out/results.csv"))[0]["width"] == "14000"


@pytest.mark.parametrize("extension", ["png", "jpg", "tif", "webp", "bmp", "gif", "ppm", "npy"])
def test_truncated_and_corrupted_files_never_crash_the_batch(run, extension):
    buffer, rng = io.BytesIO(), np.random.default_rng(0)
    if extension == "npy":
        np.save(buffer, RGB)
    else:
        kind = Image.registered_extensions()[f".{extension}"]
        Image.fromarray(RGB).save(buffer, kind, compression="tiff_lzw")
    data = buffer.getvalue()
    Path("in").mkdir()
    for index in range(40):
        Path(f"in/cut{index}.{extension}").write_bytes(data[: len(data) * index // 41])
        spoilt = bytearray(data)
        for position in rng.integers(-150, 150, 2):
            spoilt[position] = rng.integers(256)
        Path(f"in/spoilt{index}.{extension}").write_bytes(spoilt)
    run(f"mean in {RECT} -o out -j 1 --max-pixels 1000000 --csv out/results.csv", status=1)
    rows = table(Path("out/results.csv"))
    assert len(rows) == 80
    for row in rows:
        assert Path(row["output"]).exists() == (row["status"] == "ok")
        assert row["status"] == "failed" or "cut" not in row["image"]


def without_previews(image, key):
    value = image.info.get(key)
    if key == "photoshop" and value:
        return {kind: body for kind, body in value.items() if kind not in (1033, 1036)}
    return without_jpegs(value) if key == "exif" and value else value


PUBLIC_FILES = [
    path
    for path in sorted(SHARED.glob("formats/*/*"))
    if path.suffix not in ("", ".rst", ".txt", ".md", ".LICENSE")
    and not path.name.startswith("s01")
]


@needs_shared
@pytest.mark.parametrize("path", PUBLIC_FILES, ids=lambda path: path.name)
def test_the_formats_public_test_files(run, path):
    words, hole, result = (
        "mean --mask-rect 1,0,1,1 -o out --verify",
        np.s_[0, 1],
        Path("out", path.name),
    )
    run(words, path)
    if path.suffix.startswith(".tif"):
        assert_same_tiff(
            path,
            result,
            np.isnan(tifffile.imread(path)) | np.eye(2, 3, 1, bool) if "nan" in path.name else hole,
        )
        return
    if path.suffix == ".png":
        assert png_chunks(result) == png_chunks(path)
        assert_restored(
            *(imagecodecs.png_decode(file.read_bytes()) for file in (path, result)), hole
        )
        return
    with Image.open(path) as before, Image.open(result) as after:
        assert (after.format, after.mode) == (before.format, before.mode)
        for key in ("icc_profile", "exif", "xmp", "dpi", "comment", "transparency", "photoshop"):
            assert without_previews(after, key) == without_previews(before, key), key
        is_jpeg = before.format == "JPEG"
    was, now = displayed(path), displayed(result)
    if is_jpeg:
        now[hole] = was[hole]
        assert psnr(was, now) > 42
    else:
        assert_restored(was, now, hole)


@pytest.mark.parametrize("name", ["a.tif", "a.png", "a.jpg", "a.webp", "a.bmp"])
def test_a_file_that_was_read_leaves_memory_without_the_collector(tmp_path, name):
    path = tmp_path / name
    Image.fromarray(np.random.default_rng(0).integers(0, 256, (600, 600, 3), np.uint8)).save(path)
    read(str(path))  # This one imports the format's modules.
    gc.disable()
    tracemalloc.start()
    try:
        read(str(path))
        assert tracemalloc.get_traced_memory()[0] < path.stat().st_size / 4
    finally:
        tracemalloc.stop()
        gc.enable()
