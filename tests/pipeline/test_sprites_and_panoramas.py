"""``--keep-alpha``, a panorama's tag, and nodata in a palette."""

import numpy as np
import pytest
import tifffile
from PIL import Image

from inpaint_cli.files.panorama import wrap_of
from inpaint_cli.files.picture import Metadata, Picture
from tests.support import land_cover, load, save

Y, X = np.mgrid[:40, :80]


@pytest.mark.parametrize("name", ["a.png", "a.webp", "a.tga"])
@pytest.mark.parametrize("more", ["", "--mask-alpha"])
def test_keep_alpha_spreads_colour_and_changes_nothing_that_shows(run, name, more):
    alpha = np.clip(60 * (12 - np.hypot(Y - 20, X - 30)), 0, 255).astype(np.uint8)
    colours = np.where(alpha[..., None], np.dstack([X + 100, Y, 0 * X]), (255, 0, 255))
    sprite = np.dstack([colours, alpha]).astype(np.uint8)
    save("in.png", sprite)
    run(f"auto in.png --keep-alpha {more} -o {name}")
    result = load(name)
    np.testing.assert_array_equal(result[alpha > 0], sprite[alpha > 0])
    np.testing.assert_array_equal(result[..., 3], alpha)
    assert result[..., 2].max() == 0 and np.abs(result[..., 0] - 130.0).max() < 30


def test_keep_alpha_needs_colours_of_their_own(run):
    Image.new("P", (9, 9)).save("keyed.png", transparency=0)
    Image.new("RGB", (9, 9)).save("opaque.png")
    assert "RGBA PNG" in run("auto keyed.png --keep-alpha -o x.png", status=1).stderr
    assert "no alpha" in run("auto opaque.png --keep-alpha -o x.png", status=1).stderr


TAG = b'<rdf:Description GPano:ProjectionType="equirectangular" %s/>'
WIDTHS = b'GPano:FullPanoWidthPixels="%d" GPano:CroppedAreaImageWidthPixels="%d"'


@pytest.mark.parametrize(
    ("xmp", "height", "expected"),
    [
        (TAG % b"", 40, "360"),
        (b"<GPano:ProjectionType>equirectangular</GPano:ProjectionType>", 40, "360"),
        (TAG % b"", 30, "none"),
        (TAG % (WIDTHS % (800, 800)), 20, "x"),
        (TAG % (WIDTHS % (800, 500)), 40, "none"),
        (None, 40, "none"),
    ],
)
def test_a_panorama_is_known_by_its_tag(xmp, height, expected):
    assert wrap_of(Picture.of(Y[:height], metadata=Metadata(xmp=xmp))) == expected


def test_a_tagged_panorama_wraps_unless_it_is_told_not_to(run):
    save("a.jpg", (3 * X).astype(np.uint8), xmp=TAG % b"")
    for more, name in (("", "round.png"), ("--wrap none", "flat.png")):
        run(f"pyramid a.jpg --mask-rect 0,10,6,20 {more} -o {name}")
    assert load("flat.png")[20, 0] < 40 and load("round.png")[20, 0] > 150


@pytest.mark.parametrize("method", ["auto", "pde"])
@pytest.mark.parametrize("nodata", ["auto", "0"])
def test_no_fill_reads_as_nodata_in_a_palette(run, method, nodata):
    """One class is as black as nodata and as all the unused entries."""
    classes = np.array([10, 20, 40], np.uint8)[land_cover(Y.shape, 3)]
    palette = np.zeros((3, 256), np.uint16)
    palette[0, 10] = palette[1, 20] = 65535
    tags = [(42113, "s", 0, "0")] * (nodata == "auto")
    holed = classes * ((X + Y) % 16 > 3)
    tifffile.imwrite("a.tif", holed, photometric="palette", colormap=palette, extratags=tags)
    run(f"{method} a.tif --nodata {nodata} -o b.tif")
    result = tifffile.imread("b.tif")
    assert set(np.unique(result)) == {10, 20, 40} and (result == classes).mean() > 0.98
