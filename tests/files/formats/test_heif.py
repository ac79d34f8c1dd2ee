"""HEIC and AVIF, as libheif and libavif read them."""

from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageOps

from inpaint_cli.files.formats.heif import container
from inpaint_cli.files.formats.heif.items import Item, Property
from tests.files.formats.support import (
    BLOTTED,
    CLEAN,
    HOLE,
    ICC,
    RECT,
    XMP,
    assert_known_stay,
    exif_with_thumbnail,
    has_red,
    thumbnail_in,
)
from tests.support import psnr, save

pillow_heif = pytest.importorskip("pillow_heif")
both = pytest.mark.parametrize("extension", ["heic", "avif"])
GAIN_MAP = "urn:com:apple:photo:2020:aux:hdrgainmap"


def write(path, pixels, **options):
    if path.endswith("avif"):
        save(path, pixels, quality=90, **options)
    else:
        image = Image.fromarray(pixels)
        pillow_heif.encode(image.mode, image.size, image.tobytes(), path, quality=90, **options)


def opened(path):
    """The picture as it displays, and what the library says of it."""
    if path.endswith("heic"):
        image = pillow_heif.open_heif(path, convert_hdr_to_8bit=False)
        return np.array(image), image.info
    with Image.open(path) as image:
        return np.array(ImageOps.exif_transpose(image)), image.info


@both
@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_mask_meets_the_picture_as_it_displays(run, extension, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    write(f"a.{extension}", BLOTTED[:, :61], exif=exif.tobytes())
    before, _ = opened(f"a.{extension}")
    mask = np.zeros(before.shape[:2], bool)
    for y, x in np.argwhere(before[..., 0] > 200):
        mask[y - 2 : y + 3, x - 2 : x + 3] = True
    save("m.png", mask)
    for target in (extension, "png"):
        run(f"pyramid a.{extension} -m m.png --verify -o b.{target}")
        after, _ = opened(f"b.{target}")
        assert_known_stay(before, after, mask)
        assert not has_red(after)


@both
def test_metadata_stays_and_thumbnails_are_made_anew(run, extension):
    exif = b"Exif\0\0" + exif_with_thumbnail()
    write(f"a.{extension}", BLOTTED, icc_profile=ICC, exif=exif, xmp=XMP, thumbnails=[32])
    assert (
        "--quality" in run(f"edge a.{extension} {RECT} --grow 2 --verify -o b.{extension}").stderr
    )
    _, info = opened(f"b.{extension}")
    assert (info["icc_profile"], info["xmp"]) == (ICC, XMP)
    assert b"Cam" in info["exif"]
    assert not has_red(thumbnail_in(info["exif"]))
    if extension == "heic":
        assert info["thumbnails"] == [32]
        assert has_red(opened(alone("a.heic", b"thmb"))[0])
        assert not has_red(opened(alone("b.heic", b"thmb"))[0])


def alone(path, reference):
    """A file of only the item with this kind of reference, which any version can then decode."""
    file = container.parse(Path(path).read_bytes())
    (number,) = (n for n, item in file.items.items() if reference in item.references)
    Path("alone.heic").write_bytes(container.packed(replace(file.only({number}), primary=number)))
    return "alone.heic"


@both
def test_a_quality_gives_a_small_file(run, extension):
    write(f"a.{extension}", CLEAN)
    run(f"edge a.{extension} {RECT} -o large.{extension}")
    notes = run(f"edge a.{extension} {RECT} --quality 70 --verify -o small.{extension}").stderr
    assert "--quality" not in notes
    assert Path(f"small.{extension}").stat().st_size < Path(f"large.{extension}").stat().st_size / 2
    assert psnr(opened(f"large.{extension}")[0], opened(f"small.{extension}")[0]) > 36


@both
@pytest.mark.parametrize("channels", [1, 4])
def test_grey_and_alpha(run, extension, channels):
    pixels = np.dstack([BLOTTED, CLEAN[..., 2]]) if channels == 4 else BLOTTED[..., 0].copy()
    exif = Image.Exif()
    exif[274] = 6
    write(f"a.{extension}", pixels, exif=exif.tobytes())
    run(f"edge a.{extension} {RECT} --verify -o b.{extension}")
    assert_known_stay(opened(f"a.{extension}")[0], opened(f"b.{extension}")[0])


@pytest.mark.parametrize("bits", [10, 12])
def test_depth_and_the_hdr_curve_stay(run, bits):
    deep = BLOTTED.astype(np.uint16) * ((1 << bits - 8) - 1) + 1
    Path("a.avif").write_bytes(
        imagecodecs.avif_encode(deep, 90, bitspersample=bits, primaries=9, transfer=16, speed=9)
    )
    curve = {"color_primaries": 9, "transfer_characteristics": 16, "bit_depth": bits}
    pillow_heif.encode(f"RGB;{bits}", (64, 48), deep.tobytes(), "a.heic", **curve)
    run(f"edge a.heic a.avif {RECT} --verify -j 1 -o out")
    assert_known_stay(opened("a.heic")[0], (result := opened("out/a.heic"))[0])
    assert result[1]["bit_depth"] == bits
    before, after = (Path(path).read_bytes() for path in ("a.avif", "out/a.avif"))
    assert_known_stay(imagecodecs.avif_decode(before), imagecodecs.avif_decode(after))
    assert all(b"nclx\0\x09\0\x10" in data for data in (after, Path("out/a.heic").read_bytes()))
    assert "HDR curve" in run(f"edge a.heic {RECT} --verify -o b.avif").stderr


def test_grey_keeps_its_limited_range(run):
    write("a.heic", CLEAN[..., 1].copy(), full_range_flag=0, matrix_coefficients=6)
    run(f"edge a.heic {RECT} --verify -o b.heic")
    (before, _), (after, info) = opened("a.heic"), opened("b.heic")
    assert_known_stay(before, after)
    assert info["nclx_profile"]["full_range_flag"] == 0


def test_a_gain_map_that_a_tone_map_names(run):
    made = []
    for pixels in (BLOTTED, BLOTTED[..., 0].copy()):
        write("part.avif", pixels)
        file = container.parse(Path("part.avif").read_bytes())
        made.append(file.items[file.primary])
    size = Property(b"ispe", made[0].find(b"ispe"))
    tone_map = Item(b"tmap", b"curve", properties=(size,), references={b"dimg": [1, 2]})
    items = {1: made[0], 2: replace(made[1], hidden=True), 3: tone_map}
    Path("a.avif").write_bytes(container.packed(replace(file, primary=1, items=items)))
    run(f"edge a.avif {RECT} --grow 2 --verify -o b.avif")
    result = container.parse(Path("b.avif").read_bytes())
    assert result.items[3] == tone_map
    gain = replace(result.only({2}), primary=2)
    assert imagecodecs.avif_decode(container.packed(gain)).max() < 120


def test_a_phones_tiles_gain_map_and_film(run):
    tiles = [np.tile(picture, (2, 1, 1))[:64] for picture in (BLOTTED, CLEAN)]
    gain = np.full((32, 64), 60, np.uint8)
    gain[6:11, 8:14] = 250
    made = []
    for pixels in (*tiles, gain):
        write("part.heic", pixels)
        file = container.parse(Path("part.heic").read_bytes())
        made.append(file.items[file.primary])
    size = Property(b"ispe", bytes(4) + (128).to_bytes(4) + (64).to_bytes(4))
    purpose = Property(b"auxC", bytes(4) + GAIN_MAP.encode() + b"\0")
    items = {
        1: replace(made[0], hidden=True),
        2: replace(made[1], hidden=True),
        3: Item(b"grid", b"\0\0\0\1\0\x80\0\x40", properties=(size,), references={b"dimg": [1, 2]}),
        4: replace(made[2], properties=(purpose, *made[2].properties), references={b"auxl": [3]}),
    }
    data = container.packed(replace(file, primary=3, items=items))
    Path("a.heic").write_bytes(data + b"\0\0\0\x0cmpvdfilm")

    assert "film" in run(f"pyramid a.heic {RECT} --grow 2 --verify -o b.heic").stderr
    assert_known_stay(opened("a.heic")[0], opened("b.heic")[0], np.s_[10:24, 14:30])
    assert made[0].data not in Path("b.heic").read_bytes()
    assert b"film" not in Path("b.heic").read_bytes()
    image = pillow_heif.open_heif("b.heic")
    assert np.array(image.get_aux_image(*image.info["aux"][GAIN_MAP])).max() < 90
    assert "gain map" in run(f"pyramid a.heic {RECT} -o b.png").stderr


def test_every_picture_of_a_burst_is_restored(run):
    burst = pillow_heif.from_pillow(Image.fromarray(BLOTTED))
    burst.add_from_pillow(Image.fromarray(BLOTTED // 2))
    burst.save("a.heic", quality=90, primary_index=1)
    assert (
        "over the limit" in run(f"edge a.heic {RECT} -o b.heic --max-pixels 6000", status=1).stderr
    )
    run(f"edge a.heic {RECT} --grow 2 --verify -o b.heic")
    result = pillow_heif.open_heif("b.heic")
    assert result.primary_index == 1
    assert [has_red(np.array(image)[HOLE]) for image in result] == [False, False]


@both
def test_other_formats_become_these(run, extension):
    save("a.png", BLOTTED, icc_profile=ICC, exif=exif_with_thumbnail())
    run(f"edge a.png {RECT} --verify -o b.{extension}")
    pixels, info = opened(f"b.{extension}")
    assert_known_stay(BLOTTED, pixels)
    assert info["icc_profile"] == ICC
    assert b"Cam" in info["exif"]
    save("deep.png", BLOTTED[..., 0] * np.uint16(251))
    assert "16 bits" in run(f"edge deep.png {RECT} -o c.{extension}", status=1).stderr


def test_a_film_is_refused(run):
    save("a.avif", BLOTTED, save_all=True, append_images=[Image.fromarray(CLEAN)], speed=10)
    assert "film" in run(f"edge a.avif {RECT} -o out", status=1).stderr


@both
@pytest.mark.parametrize("mode", ["L", "LA"])
def test_grey_takes_a_quality(run, extension, mode):
    Image.fromarray(CLEAN).convert(mode).save("a.png")
    run(f"edge a.png {RECT} -o whole.{extension}")
    run(f"edge a.png {RECT} --quality 10 -o small.{extension} --verify")
    whole, small = (Path(f"{name}.{extension}").stat().st_size for name in ("whole", "small"))
    assert small < 0.7 * whole
    assert psnr(opened(f"whole.{extension}")[0], opened(f"small.{extension}")[0]) > 25
