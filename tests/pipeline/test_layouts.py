"""What a file says about its samples decides how they are filled."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

from tests.support import photo, save

fits = pytest.importorskip("astropy.io.fits")
RAMP = np.add.outer(np.arange(32), np.arange(40)).astype("f4") + 5


def render(dtype):
    """An orange disc with a soft edge on an empty background, premultiplied."""
    y, x = np.ogrid[:48, :48]
    alpha = (12 - np.hypot(y - 30, x - 30)).clip(0, 2)[..., None] / 2
    pixels = alpha * (0.9, 0.5, 0.1, 1)
    return (
        np.rint(pixels * np.iinfo(dtype).max).astype(dtype)
        if dtype != "f4"
        else pixels.astype(dtype)
    )


def write_associated(path, pixels):
    tifffile.imwrite(path, pixels, photometric="rgb", extrasamples=["assocalpha"])


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
@pytest.mark.parametrize("method", ["auto", "pde", "mean"])
def test_an_empty_background_stays_empty_and_an_edge_gets_no_glow(run, method, dtype):
    write_associated("a.tif", truth := render(dtype))
    run(f"{method} a.tif --mask-rect 6,6,4,4 --mask-rect 17,28,4,4 -o b.tif")
    result = tifffile.imread("b.tif")
    assert not result[6:10, 6:10].any()
    assert (result[..., :3] <= result[..., 3:]).all() and result.min() == 0
    assert result[28:32, 20, 0].mean() > 0.25 * truth[..., 0].max()


def test_a_nan_in_an_empty_part_of_a_render(run):
    exr = pytest.importorskip("OpenEXR")
    pixels = render("f4").astype("f2")
    pixels[5, 5, :3] = np.nan
    exr.File({}, {"RGBA": pixels}).write("a.exr")
    run("pde a.exr -o b.exr")
    result = exr.File("b.exr").channels()["RGBA"].pixels
    np.testing.assert_array_equal(result, np.nan_to_num(pixels))


def test_light_without_opacity_is_filled_as_such(run):
    flame = render("f4")
    flame[:16, :16, 0] = 2
    write_associated("a.tif", flame)
    run("pde a.tif --mask-rect 6,6,4,4 -o b.tif")
    np.testing.assert_allclose(tifffile.imread("b.tif"), flame, atol=0.01)


def bayer_frame():
    return np.tile([[4000, 900], [900, 100]], (16, 20)).astype("u2")


@pytest.mark.parametrize("card", ["BAYERPAT", "COLORTYP"])
def test_a_bayer_pattern_in_a_fits_header(run, card):
    fits.writeto("a.fits", bayer_frame(), fits.Header({card: "RGGB"}))
    assert "as with --mosaic" in run("pde a.fits --mask-rect 9,9,7,7 -o b.fits").stderr
    np.testing.assert_array_equal(fits.getdata("b.fits"), bayer_frame())


def test_a_tiff_of_colour_filters(run):
    cell = [(33421, "H", 2, (2, 2)), (33422, "B", 4, (0, 1, 1, 2))]
    tifffile.imwrite("a.tif", bayer_frame(), photometric="cfa", extratags=cell)
    run("pde a.tif --mask-rect 9,9,7,7 -o b.tif")
    np.testing.assert_array_equal(tifffile.imread("b.tif"), bayer_frame())


@pytest.mark.parametrize(
    ("pattern", "planes", "words"),
    [("NONE", (), ""), ("RGGB", (3,), ""), ("GGRGGB" * 6, (), "debayer it first")],
)
def test_what_is_no_bayer_frame(run, pattern, planes, words):
    cube = np.broadcast_to(RAMP, (*planes, *RAMP.shape))
    fits.writeto("a.fits", cube, fits.Header({"BAYERPAT": pattern}))
    said = run("pde a.fits --mask-rect 9,9,7,7 -o b.fits").stderr
    assert "--mosaic" not in said and words in said


@pytest.mark.parametrize("options", ["", "--mask-rect 20,20,4,4"])
@pytest.mark.parametrize("name", ["5.fits", "3.fits", "5.tif", "4.npy"])
def test_a_blank_plane_or_band_stays_and_is_named(run, name, options):
    truth = np.stack([RAMP] * int(name[0]))
    truth[1] = np.nan
    cube = truth.copy()
    cube[0, 5:8, 5:8] = np.nan
    write, read = {
        "fits": (fits.writeto, fits.getdata),
        "tif": (tifffile.imwrite, tifffile.imread),
        "npy": (lambda path, a: np.save(path, a.T), lambda path: np.load(path).T),
    }[name[2:]]
    write(name, cube)
    assert "stay blank: 2 " in run(f"pde {name} {options} -o out").stderr
    np.testing.assert_allclose(read(f"out/{name}"), truth, atol=0.01)


def test_a_page_of_nodata_stays_and_a_file_of_nothing_else_fails(run):
    stack = np.stack([RAMP, 0 * RAMP]).astype("u2")
    tifffile.imwrite("a.tif", stack)
    assert "--volume" in run("pde a.tif --nodata 0 -o b.tif").stderr
    np.testing.assert_array_equal(tifffile.imread("b.tif"), stack)
    np.save("a.npy", np.nan * RAMP)
    said = run("pde a.npy -o b.npy", status=1).stderr
    assert "NaN or nodata" in said and "mask" not in said and not Path("b.npy").exists()


def test_nans_in_a_calibration_map_are_no_damage(run):
    waves = fits.ImageHDU(np.where(RAMP > 20, np.nan, RAMP), name="WAVELENGTH")
    fits.HDUList([fits.PrimaryHDU(), fits.ImageHDU(RAMP, name="SCI"), waves]).writeto("a.fits")
    assert "stay: WAVELENGTH" in run("pde a.fits -o b.fits").stderr
    assert Path("b.fits").read_bytes() == Path("a.fits").read_bytes()


def test_a_warning_about_a_companion_names_it(run):
    save("a.png", photo())
    data = save("cut.jpg", photo()).read_bytes()
    Path("cut.jpg").write_bytes(data[:-200] + data[-2:])
    said = run("mean a.png --mask-rect 0,0,1,1 -r cut.jpg -qo b.png").stderr
    assert "reference cut.jpg: its JPEG data ends early" in said


def test_clean_names_a_blank_plane_too(run):
    fits.writeto("a.fits", np.stack([RAMP, np.nan * RAMP]))
    said = run("clean a.fits -o b.fits").stderr
    assert "stay blank: 2 " in said and "100%" not in said
