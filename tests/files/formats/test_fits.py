"""FITS keeps every card, table and known value, as astropy reads them."""

import gzip
from pathlib import Path

import numpy as np
import pytest
import tifffile

from tests.files.formats.support import HOLE, RECT, assert_known_stay

fits = pytest.importorskip("astropy.io.fits")
RAMP = np.add.outer(np.arange(48), np.arange(64)) + 5


def with_star(dtype):
    sky = RAMP.astype(dtype)
    sky[HOLE] = 127
    return sky


def stored(path, index=0):
    return fits.getdata(path, index, do_not_scale_image_data=True, memmap=False)


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "i8", "f4", "f8"])
def test_only_the_filled_bytes_change(run, dtype):
    image = fits.PrimaryHDU(with_star(dtype))
    image.header["OBJECT"] = ("M 31", "a comment")
    image.header["HISTORY"] = "flat-fielded"
    stars = fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1.5, 2.5])])
    fits.HDUList([image, stars, fits.ImageHDU(with_star("i2"), name="DQ")]).writeto("a.fits")
    assert "DQ" in run(f"pde a.fits {RECT} --verify -o b.fits").stderr
    np.testing.assert_allclose(fits.getdata("b.fits"), RAMP, atol=0.01)
    before, after = (np.fromfile(path, np.uint8) for path in ("a.fits", "b.fits"))
    changed = (np.flatnonzero(before != after) - 2880) // np.dtype(dtype).itemsize
    assert set(changed) <= set(np.arange(RAMP.size).reshape(RAMP.shape)[HOLE].flat)


def test_blank_pixels_are_filled_in_physical_units(run):
    raw = RAMP.astype("i2")
    raw[HOLE] = -32768
    image = fits.PrimaryHDU(raw)
    image.header.update(BSCALE=0.37, BZERO=1000.5, BLANK=-32768, DATAMAX=1010.0)
    image.writeto("a.fits", checksum=True)
    run("pde a.fits --verify -o b.fits")
    np.testing.assert_array_equal(stored("b.fits"), RAMP)
    with fits.open("b.fits", do_not_scale_image_data=True) as file:
        assert (file[0].verify_checksum(), file[0].verify_datasum()) == (1, 1)
        assert list(file[0].header) == list(fits.getheader("a.fits"))
        assert file[0].header["DATAMAX"] == pytest.approx(RAMP[HOLE].max() * 0.37 + 1000.5)
    assert "FITS headers" in run("pde a.fits -o b.tif").stderr
    np.testing.assert_allclose(tifffile.imread("b.tif"), RAMP * 0.37 + 1000.5, atol=0.01)


@pytest.mark.parametrize("planes", [(3,), (5,), (1, 2)])
def test_each_plane_of_a_cube_has_its_own_holes(run, planes):
    truth = np.broadcast_to(RAMP, (*planes, *RAMP.shape)).astype("f4")
    cube = truth.copy()
    for step, plane in enumerate(cube.reshape(-1, *RAMP.shape)[1:]):
        plane[5 + step : 9 + step, 7:12] = np.nan
    fits.writeto("a.fits", cube)
    run("pde a.fits --verify -o b.fits")
    np.testing.assert_allclose(stored("b.fits"), truth, atol=0.01)
    np.testing.assert_array_equal(stored("b.fits")[np.isfinite(cube)], cube[np.isfinite(cube)])


@pytest.mark.parametrize(
    ("dtype", "method", "becomes"),
    [
        ("u2", "RICE_1", "RICE_1"),
        ("i4", "HCOMPRESS_1", "HCOMPRESS_1"),
        ("u1", "GZIP_1", "GZIP_1"),
        ("i2", "PLIO_1", "GZIP_2"),
        ("f4", "RICE_1", "GZIP_2"),
    ],
)
def test_compressed_images(run, dtype, method, becomes):
    sky = (with_star(dtype) + np.random.default_rng(0).random(RAMP.shape)).astype(dtype)
    image = fits.CompImageHDU(sky, name="SCI", compression_type=method, tile_shape=(16, 32))
    image.header["GAIN"] = 1.25
    fits.HDUList([fits.PrimaryHDU(), image, image.copy()]).writeto("a.fits.fz", checksum=True)
    notes = run(f"pde a.fits.fz {RECT} --verify -o out").stderr
    assert ("GZIP_2" in notes) == (method != becomes)
    for index in (1, 2):
        result, header = fits.getdata("out/a.fits.fz", index, header=True)
        assert_known_stay(fits.getdata("a.fits.fz", index), result)
        assert result[HOLE].max() < 70
        assert (header["EXTNAME"], header["GAIN"]) == ("SCI", 1.25)
    with fits.open("out/a.fits.fz", disable_image_compression=True) as file:
        assert (file[1].header["ZCMPTYPE"], file[1].header["ZTILE1"]) == (becomes, 32)
        assert [unit.verify_checksum() for unit in file] == [1, 1, 1]


def test_a_gzipped_file_stays_so_unless_it_is_renamed(run):
    Path("in").mkdir()
    fits.writeto("in/a.fits.gz", with_star("u2"))
    run(f"pde in {RECT} --verify -o out")
    run(f"pde in/a.fits.gz {RECT} -o plain.fits")
    assert gzip.decompress(Path("out/a.fits.gz").read_bytes()) == Path("plain.fits").read_bytes()
    np.testing.assert_array_equal(fits.getdata("plain.fits"), RAMP)


def test_a_thumbnail_is_made_anew(run):
    small = fits.ImageHDU(with_star("u1")[::2, ::2], name="Thumbnail")
    fits.HDUList([fits.PrimaryHDU(with_star("u2")), small]).writeto("a.fits")
    run(f"pde a.fits {RECT} --verify -o b.fits")
    thumbnail = stored("b.fits", 1).astype(int)
    assert (np.diff(thumbnail, axis=1) >= 0).all()
    assert np.ptp(thumbnail) > 50


def test_what_is_refused(run):
    fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1.5])]).writeto("table.fits")
    assert "only tables" in run(f"pde table.fits {RECT} -o out", status=1).stderr
    fits.writeto("cube.fits", np.zeros((4, 48, 64), "u1"))
    assert "12,288" in run(f"pde cube.fits {RECT} -o out --max-pixels 9999", status=1).stderr


def test_other_formats_become_fits(run):
    tifffile.imwrite("a.tif", with_star("u2"))
    run(f"pde a.tif {RECT} --verify -o b.fits")
    np.testing.assert_array_equal(fits.getdata("b.fits"), RAMP)


@pytest.mark.parametrize("source", ["a.fits", "a.npy"])
def test_a_name_asks_for_gzip(run, source):
    sky = np.arange(120, dtype=np.float32).reshape(10, 12)
    holed = np.where(sky == 50, np.nan, sky)
    np.save("a.npy", holed)
    fits.writeto("a.fits", holed)
    run(f"pde {source} -o b.fits.gz")
    with gzip.open("b.fits.gz") as stream:
        np.testing.assert_allclose(fits.getdata(stream), sky, atol=0.1)
    run("pde b.fits.gz --nodata auto --format npy -o out")
    np.testing.assert_allclose(np.load("out/b.npy").squeeze(), sky, atol=0.1)


@pytest.mark.parametrize(
    ("names", "filled"),
    [
        ("SCI ERR WAVELENGTH WMAP NOISE UNC SEGMAP COVERAGE EXPMAP ANY_OTHER", "SCI"),
        ("SCI DQ SCI DQ", "SCI"),
        ("BACKGROUND SCI", "SCI"),
        ("WEIGHT M31 M31_MODEL", "M31"),
        ("CCD1 CCD2 CCD1_SKY", "CCD1 CCD2"),
        ("S29 N4 FLAT", "S29 N4"),
        ("DET1.DATA DET1.ERR DET2.DATA", "DET1.DATA DET2.DATA"),
        ("RED GREEN BLUE", "RED GREEN BLUE"),
    ],
)
def test_only_science_images_are_filled(run, names, filled):
    images = [fits.ImageHDU(with_star("f4"), name=name) for name in names.split()]
    fits.HDUList([fits.PrimaryHDU(), *images]).writeto("a.fits")
    said = run(f"pde a.fits {RECT} -o b.fits").stderr
    for index, name in enumerate(names.split(), 1):
        wanted = RAMP if name in filled.split() else with_star("f4")
        np.testing.assert_allclose(stored("b.fits", index), wanted, atol=0.01)
        assert name in said or names == filled


def test_a_nameless_image_is_science_if_it_is_like_the_first(run):
    others = [fits.ImageHDU(with_star(dtype)) for dtype in ("f4", "i2")]
    fits.HDUList([fits.PrimaryHDU(with_star("f4")), *others]).writeto("a.fits")
    assert "stay: number 2" in run(f"pde a.fits {RECT} -o b.fits").stderr
    assert [stored("b.fits", index).max() < 127 for index in range(3)] == [True, True, False]
