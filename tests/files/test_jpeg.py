"""In a JPEG, only the blocks that touch the damage change."""

from pathlib import Path

import imagecodecs
import jpeglib
import numpy as np
import pytest
from PIL import Image

from tests.support import load, photo, psnr, save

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
