"""Voids, masks, overviews, layout and sidecars of maps, as GDAL reads them."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import tifffile
from rasterio.enums import Resampling

from tests.support import photo, save, table

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

PLACE = rasterio.Affine(10, 0, 5e5, 0, -10, 4e6)
SLOPE = np.add.outer(np.arange(64), 2 * np.arange(64)).astype(np.float32)[None] + 20
VOID, RECT = np.s_[..., 20:30, 20:30], "--mask-rect 20,20,10,10"


def write(path, bands, valid=None, overviews=None, driver="GTiff", **options):
    count, height, width = bands.shape
    profile = {"count": count, "height": height, "width": width, "dtype": bands.dtype}
    profile |= {"crs": "EPSG:32633", "transform": PLACE}
    with rasterio.open(path, "w", driver, **profile, **options) as file:
        file.write(bands)
        if valid is not None:
            file.write_mask(valid)
        if overviews:
            file.build_overviews([2, 4, 8], Resampling[overviews])


def read(path, **options):
    with rasterio.open(path, **options) as file:
        return file.read(masked=True)


def with_void(bands, value):
    bands = bands.copy()
    bands[VOID] = value
    return bands


@pytest.mark.parametrize("is_inside", [True, False])
@pytest.mark.parametrize("damage", [RECT, "--nodata auto --max-hole 100"])
def test_a_mask_gives_the_voids_and_is_cleared_where_filled(run, damage, is_inside):
    bands = with_void(SLOPE, 9e9)
    bands[..., :19] = bands[..., 31:33, :] = -9e9
    valid = np.abs(bands[0]) < 1e9
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=is_inside):
        write("a.tif", bands, valid, "average")
    run(f"pde a.tif {damage} -o b.tif")
    result = read("b.tif")
    np.testing.assert_array_equal(result.mask, bands < -1e9)
    np.testing.assert_allclose(result[VOID], SLOPE[VOID], atol=0.5)
    small = read("b.tif", overview_level=0)
    assert not small.mask[0, 10:15, 10:15].any()
    assert small.mask[0, :, :9].all()
    np.testing.assert_allclose(small[0, 12, 12], SLOPE[0, 24:26, 24:26].mean(), atol=0.5)


@pytest.mark.parametrize(("dtype", "nodata"), [("float32", -9999), ("uint8", 0)])
def test_each_band_has_voids_of_its_own(run, dtype, nodata):
    whole = np.concatenate([SLOPE, SLOPE + 9, SLOPE + 30]).astype(dtype)
    bands = whole.copy()
    bands[1][VOID] = bands[2, 25:40, 25:28] = nodata
    bands[0, 22, 22] = 250
    write("a.tif", bands, nodata=nodata)
    run("pde a.tif --nodata auto -o b.tif")
    result = read("b.tif").filled(nodata)
    np.testing.assert_array_equal(result[bands != nodata], bands[bands != nodata])
    np.testing.assert_allclose(result[1:], whole[1:], atol=1)

    run("pde a.tif --mask-rect 18,24,2,2 -o c.tif")
    result = read("c.tif")
    np.testing.assert_array_equal(result.mask, bands == nodata)
    np.testing.assert_allclose(result[:, 24:26, 18:20], whole[:, 24:26, 18:20], atol=1)


@pytest.mark.parametrize(
    ("dtype", "tag"),
    [
        ("f4", "-3.4028234663852886e+38"),
        ("f4", "-3.40282e+38"),
        ("f4", "-3.402823e+38"),
        ("f4", "-3.4028235e+38"),
        ("f4", "-3.4e+38"),
        ("f8", "-1.79769313486231e+308"),
    ],
)
def test_nodata_near_the_end_of_the_float_range(run, dtype, tag):
    bands = with_void(SLOPE.astype(dtype), np.finfo(dtype).min)
    tifffile.imwrite("a.tif", bands[0], extratags=[(42113, "s", 0, tag)])
    assert read("a.tif").mask.sum() == 100
    run("pde a.tif --nodata auto -o b.tif")
    np.testing.assert_allclose(read("b.tif").filled(0), SLOPE, atol=0.1)


@pytest.mark.parametrize(
    ("options", "sides", "nodata"),
    [({"dtype": "float32"}, (99.9, 100.1), 100), ({"dtype": "uint8", "nbits": 4}, (6, 8), 7)],
)
def test_no_filled_pixel_reads_as_nodata(run, options, sides, nodata):
    bands = np.array([[[sides[0], nodata, sides[1]]]], options.pop("dtype"))
    write("a.tif", bands, nodata=nodata, **options)
    run("mean a.tif --nodata auto -o b.tif")
    assert not read("b.tif").mask.any()


@pytest.mark.parametrize("is_inside", [True, False])
@pytest.mark.parametrize("resampling", ["average", "nearest"])
def test_overviews_are_what_gdal_makes_of_the_restored_map(run, resampling, is_inside):
    bands = with_void(photo(64, 64)[None].astype(np.float32), 5000)
    bands[..., :16] = -9999
    with rasterio.Env(TIFF_USE_OVR=not is_inside):
        write("a.tif", bands, overviews=resampling, nodata=-9999)
    lines = with_void(np.zeros((64, 64), bool), True)
    lines[::2, 16:] = True
    save("m.png", lines)
    run("pde a.tif -m m.png --holes white -o b.tif")
    write("anew.tif", read("b.tif").data, overviews=resampling, nodata=-9999)
    for level in range(3):
        ours, theirs = (read(name, overview_level=level) for name in ("b.tif", "anew.tif"))
        np.testing.assert_allclose(ours.data, theirs.data, rtol=1e-5)


def test_a_wide_filter_leaves_no_ring_in_the_overviews(run):
    write("a.tif", with_void(np.full_like(SLOPE, 10), 5000), overviews="cubic")
    run(f"pde a.tif {RECT} -o b.tif")
    for level in range(3):
        np.testing.assert_allclose(read("b.tif", overview_level=level), 10, atol=0.01)


def test_overviews_of_classes_get_no_new_ones(run):
    classes = (photo(128, 128)[None] // 64 * 50).astype(np.uint8)
    write("a.tif", classes, overviews="mode")
    run("median a.tif --mask-rect 20,20,1,90 -o b.tif")
    assert set(np.unique(read("b.tif", overview_level=0).data)) <= set(
        np.unique(read("b.tif").data)
    )


@pytest.mark.parametrize("compress", ["deflate", "jpeg", "lerc_zstd"])
def test_a_cloud_optimised_file_stays_one(run, compress):
    valid = np.ones((300, 300), bool)
    valid[:, :5] = False
    write("plain.tif", np.moveaxis(photo(300, 300, colour=True), -1, 0), valid)
    rasterio.shutil.copy("plain.tif", "a.tif", "COG", compress=compress, blocksize=128)
    run("mean a.tif --mask-rect 0,20,9,3 -o b.tif")
    with rasterio.open("a.tif") as before, rasterio.open("b.tif") as after:
        assert after.tags(ns="IMAGE_STRUCTURE") == before.tags(ns="IMAGE_STRUCTURE")
        assert after.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert after.read_masks(1)[20:23, :5].all()

    data, orders = Path("b.tif").read_bytes(), []
    for name in ("a.tif", "b.tif"):
        with tifffile.TiffFile(name) as tiff:
            starts = [start for page in tiff.pages for start in page.dataoffsets]
            sizes = [size for page in tiff.pages for size in page.databytecounts]
            assert max(page.offset for page in tiff.pages) < min(starts)
        orders.append(np.argsort(starts).tolist())
    assert orders[0] == orders[1]
    for start, size in zip(starts, sizes, strict=True):
        assert int.from_bytes(data[start - 4 : start], "little") == size
        assert data[start + size - 4 : start + size] == data[start + size : start + size + 4]


@pytest.mark.parametrize("count", [2, 4])
def test_lerc_with_alpha(run, count):
    bands = np.stack([photo(64, 64)] * count)
    bands[-1] = 255 * (np.arange(64) > 9)
    write("a.tif", bands, compress="lerc_deflate", alpha="yes")
    assert "note" not in run("pde a.tif --mask-rect 20,20,2,2 -o b.tif").stderr
    differs = (read("a.tif").data != read("b.tif").data).any(axis=0)
    assert differs.sum() == differs[20:22, 20:22].sum() > 0


@pytest.mark.parametrize("count", [1, 3])
def test_lerc_keeps_the_nans_that_stay(run, count):
    bands = np.concatenate([SLOPE] * count)
    bands[0, :, :9] = bands[-1, 12, 40] = np.nan
    write("a.tif", bands, compress="lerc")
    if not np.isnan(read("a.tif").data).any():
        pytest.skip("this GDAL drops the NaNs of several bands as it writes the input")
    assert "note" not in run("pde a.tif --max-hole 9 -o b.tif").stderr
    bands[-1, 12, 40] = SLOPE[0, 12, 40]
    np.testing.assert_allclose(read("b.tif").data, bands, atol=0.01)


@pytest.mark.parametrize("options", [{"compress": "lzw"}, {"compress": "jpeg"}])
def test_a_sparse_file_gains_only_the_tiles_that_are_filled(run, options):
    bands = np.zeros((1, 32, 96), np.uint8)
    bands[..., :32] = 100
    layout = {"tiled": True, "blockxsize": 32, "blockysize": 32, "sparse_ok": True}
    write("a.tif", bands, nodata=0, **layout, **options)
    assert "note" not in run("pde a.tif --mask-rect 32,0,8,32 -o b.tif").stderr
    assert np.abs(read("b.tif").data[..., :40].astype(int) - 100).max() <= 2
    with tifffile.TiffFile("b.tif") as tiff:
        assert [size > 0 for size in tiff.pages.first.databytecounts] == [True, True, False]


def test_stale_statistics_go(run):
    write("a.tif", with_void(SLOPE, 5000))
    with rasterio.open("a.tif", "r+") as file:
        file.update_tags(1, STATISTICS_MAXIMUM=5000, STATISTICS_MEAN=9, SOURCE="survey")
    run(f"pde a.tif {RECT} -o b.tif")
    with rasterio.open("b.tif") as file:
        assert file.tags(1) == {"SOURCE": "survey"}


@pytest.mark.parametrize(
    ("driver", "source", "output", "world"),
    [
        ("GTiff", "a.tif", "b.tif", "b.tfw"),
        ("PNG", "a.png", "b.png", "b.wld"),
        ("JPEG", "a.jpg", "b.tif", "b.wld"),
        ("GTiff", "a.tif", "b.png", "b.pgw"),
    ],
)
def test_sidecars_follow_under_the_outputs_name(run, driver, source, output, world):
    options = {"tfw": "yes", "profile": "baseline"} if driver == "GTiff" else {"worldfile": "yes"}
    write(source, photo(64, 64)[None], driver=driver, **options)
    with rasterio.open(source) as file:
        file.stats()
    assert b"STATISTICS" in Path(f"{source}.aux.xml").read_bytes()
    run(f"mean {source} {RECT} -o out/{output}")
    assert Path("out", world).exists()
    with rasterio.open(f"out/{output}") as file:
        assert (file.transform, file.crs, file.tags(1)) == (PLACE, "EPSG:32633", {})
    assert "sidecars" in run(f"mean {source} {RECT} -o -").stderr


def test_another_pictures_world_file_is_not_overwritten(run):
    save("a.png", photo())
    Path("a.wld").write_text("ours")
    Path("b.wld").write_text("of b.jpg")
    assert "b.wld is already there" in run(f"mean a.png {RECT} -o b.png").stderr
    assert Path("b.wld").read_text() == "of b.jpg"


def test_an_earlier_outputs_overviews_do_not_outlive_it(run):
    write("a.tif", SLOPE)
    with rasterio.Env(TIFF_USE_OVR=True):
        write("b.tif", with_void(SLOPE, 5000), overviews="average")
    assert "b.tif.ovr" in run(f"pde a.tif {RECT} -o b.tif").stderr
    with rasterio.open("b.tif") as file:
        assert not file.overviews(1)


def test_nodata_that_only_a_sidecar_gives(run):
    write("a.tif", with_void(SLOPE, -9999), nodata=-9999, profile="baseline")
    run("pde a.tif --nodata auto -o b.tif")
    np.testing.assert_allclose(read("b.tif").filled(0), SLOPE, atol=0.1)


def note_nodata(path, *values):
    bands = "".join(
        f'<PAMRasterBand band="{band}"><NoDataValue>{value}</NoDataValue></PAMRasterBand>'
        for band, value in enumerate(values, 1)
        if value is not None
    )
    Path(f"{path}.aux.xml").write_text(f"<PAMDataset>{bands}</PAMDataset>")


@pytest.mark.parametrize("name", ["a.tif", "a.bmp"])
def test_a_colour_for_nodata(run, name):
    bands = np.repeat(SLOPE, 3, axis=0).astype(np.uint8)
    bands[VOID] = bands[:, :, :3] = np.reshape([95, 0, 7], (3, 1, 1))
    write(name, bands, driver="GTiff" if name == "a.tif" else "BMP")
    with rasterio.open(name, "r+") as file:
        file.update_tags(NODATA_VALUES="95 0 7")
        file.build_overviews([2], Resampling.average)
    assert read(name).mask[VOID].all()
    run(f"pde {name} --nodata auto --enclosed -o out")
    result, small = read(f"out/{name}"), read(f"out/{name}", overview_level=0)
    np.testing.assert_array_equal(result.mask[0], np.broadcast_to(np.arange(64) < 3, (64, 64)))
    np.testing.assert_allclose(result[:, :, 3:], np.repeat(SLOPE, 3, axis=0)[:, :, 3:], atol=1)
    np.testing.assert_allclose(small[:, 12, 12], 93.5, atol=1)


@pytest.mark.parametrize("tag", [None, 94])
def test_the_sidecar_gives_each_band_its_own_nodata(run, tag):
    bands = np.repeat(SLOPE, 3, axis=0).astype(np.int16)
    bands[0, 20:30, 20:30], bands[1, 25:35, 20:30], bands[2, 5, 5] = -1, -2, -1
    write("a.tif", bands, nodata=tag)
    note_nodata("a.tif", -1, -2, None if tag is None else -3)
    voids = read("a.tif").mask
    assert voids.sum() == 200
    run("pde a.tif --nodata auto -o b.tif")
    result = read("b.tif")
    assert not result.mask.any()
    np.testing.assert_allclose(result, np.where(voids, SLOPE, bands), atol=1)


@pytest.mark.parametrize("sidecar", ["a.tif.aux.xml", "a.tif.msk", "a.tfw"])
def test_resume_sees_a_changed_sidecar(run, sidecar):
    write("a.tif", SLOPE)

    def status():
        run(f"mean a.tif {RECT} -o out --resume")
        return table(Path("out/results.csv"))[0]["status"]

    assert [status(), status()] == ["ok", "skipped"]
    for value in (1, 2):
        if sidecar.endswith("msk"):
            tifffile.imwrite(sidecar, np.full((64, 64), value, np.uint8))
        else:
            Path(sidecar).write_text(f"<PAMDataset>{value}</PAMDataset>")
        assert [status(), status()] == ["ok", "skipped"]
    Path("out", sidecar).unlink()
    assert [status(), status()] == ["ok", "skipped"]


def test_overviews_that_are_not_flagged(run):
    picture = photo(96, 128, colour=True)
    picture[VOID[1:]] = (255, 0, 255)
    for step in (1, 2, 4):
        tifffile.imwrite("a.tif", picture[::step, ::step], append=True, metadata=None)
    run(f"edge a.tif {RECT} -o b.tif")
    whole, half, quarter = (tifffile.imread("b.tif", key=page) for page in range(3))
    np.testing.assert_array_equal(half, whole[::2, ::2])
    np.testing.assert_array_equal(quarter, whole[::4, ::4])
