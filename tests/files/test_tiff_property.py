"""One library writes a TIFF, one spot is repaired, and the other finds nothing else changed."""

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import tifffile
from rasterio.enums import Resampling

from tests.support import photo

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

SEEDS = range(60)
TYPES = ["uint8", "uint8", "uint16", "int16", "uint32", "int32", "float32", "float64"]
#: Where the segments lie, which is all that may differ in the tags.
PLACES = {273, 279, 324, 325, 330}


class Dice:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.height, self.width = self.rng.integers(40, 100, 2).tolist()
        self.y, self.x = self.rng.integers(0, (self.height - 2, self.width - 2)).tolist()

    def __call__(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def bands(self, count, dtype, top):
        """A photograph from 1 to half of ``top``, with a spot of ``top`` in it."""
        grey = photo(self.height, self.width) / 255
        planes = np.stack([np.roll(grey, band, 1) for band in range(count)])
        planes = (1 + planes * (top // 2 - 1)).astype(dtype)
        planes[:, self.y : self.y + 2, self.x : self.x + 2] = top
        return planes

    def check(self, before, after, reach=0):
        """In C×H×W arrays, the spot has gone and all that is beyond its reach has stayed."""
        assert (after.shape, after.dtype) == (before.shape, before.dtype)
        y, x = np.ogrid[: self.height, : self.width]
        far = np.maximum(abs(y - self.y - 0.5), abs(x - self.x - 0.5)) > reach + 1
        np.testing.assert_array_equal(after[:, far], before[:, far])
        assert after[0, self.y, self.x] < 0.8 * before[0, self.y, self.x]

    def check_overview(self, before, after, reach=0):
        y, x = np.nonzero((before != after).any(axis=0))
        scale = self.width / before.shape[2]
        distance = np.maximum(abs((y + 0.5) * scale - self.y), abs((x + 0.5) * scale - self.x))
        assert (distance <= (4 + reach) * scale + 2).all()

    def repair(self, run):
        result = run(f"mean a.tif --mask-rect {self.x},{self.y},2,2 -o b.tif --no-csv")
        assert "note" not in result.stderr


def write_with_gdal(roll):
    compress = roll("none", "lzw", "deflate", "packbits", "zstd", "lzma", "lerc", "lerc_zstd")
    compress = roll(compress, compress, compress, "jpeg", "webp")
    dtype, count = roll(*TYPES), roll(1, 2, 3, 4, 5)
    options = {"interleave": roll("pixel", "band"), "bigtiff": roll("yes", "no", "no")}
    options |= roll({"tiled": True, "blockxsize": 32, "blockysize": 48}, {"blockysize": 16}, {})
    if compress == "jpeg":
        dtype, count = "uint8", roll(1, 3, 3, 4)
        options |= {"jpegtablesmode": roll(0, 1, 3)}
        if count == 3:
            options |= roll({"photometric": "ycbcr", "interleave": "pixel"}, {})
    elif compress == "webp":
        dtype, count, options["interleave"] = "uint8", 3, "pixel"
    elif compress.startswith("lerc"):
        options["max_z_error"] = roll(0, 2)
    else:
        options["endianness"] = roll("little", "big")
        if compress in ("lzw", "deflate", "zstd"):
            options["predictor"] = roll(1, 2, 3 if "float" in dtype else 2)
        if options.get("predictor", 1) == 1 and dtype == "uint16":
            options |= roll({}, {"nbits": 12})
    profile = {"width": roll.width, "height": roll.height, "count": count, "dtype": dtype}
    profile |= {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 5e5, 0, -10, 4e6)}
    with rasterio.open("a.tif", "w", "GTiff", compress=compress, **profile, **options) as file:
        file.write(roll.bands(count, dtype, 250 if dtype == "uint8" else 4000))
        if roll(True, False, False):
            valid = np.ones((roll.height, roll.width), bool)
            valid[(roll.y + 20) % roll.height] = False
            file.write_mask(valid)
        if roll(True, False):
            file.build_overviews([2, 4], Resampling[roll("nearest", "average", "cubic")])
    # tifffile takes the differences of floats for floats.
    return compress, not ("float" in dtype and options.get("predictor") == 2)


def planes(page):
    return np.moveaxis(page.asarray(squeeze=False)[:, 0], -1, 1).reshape(-1, *page.shaped[2:4])


@pytest.mark.parametrize("seed", SEEDS)
def test_written_by_gdal(run, seed):
    roll = Dice(seed)
    compress, suits_tifffile = write_with_gdal(roll)
    roll.repair(run)
    reach = 17 if compress == "jpeg" else 0

    with rasterio.open("a.tif") as before, rasterio.open("b.tif") as after:
        assert (after.profile, after.overviews(1)) == (before.profile, before.overviews(1))
        np.testing.assert_array_equal(after.read_masks(1) > 0, before.read_masks(1) > 0)
        roll.check(before.read(), after.read(), reach)
    with tifffile.TiffFile("a.tif") as before, tifffile.TiffFile("b.tif") as after:
        assert (after.byteorder, after.is_bigtiff) == (before.byteorder, before.is_bigtiff)
        for was, now in zip(before.pages, after.pages, strict=True):
            assert tags_of(now) == tags_of(was)
            # Nor does it read JPEG in planes.
            if not suits_tifffile or (was.compression == 7 and was.planarconfig == 2):
                continue
            if was.is_mask:
                np.testing.assert_array_equal(planes(now), planes(was))
            elif was.is_reduced:
                roll.check_overview(planes(was), planes(now), reach)
            else:
                roll.check(planes(was), planes(now), reach)


def tags_of(page):
    return {tag.code: repr(tag.value) for tag in page.tags if tag.code not in PLACES}


@pytest.mark.parametrize("seed", SEEDS)
def test_written_by_tifffile(run, seed):
    roll = Dice(1000 + seed)
    compression = roll(None, "lzw", "zlib", "packbits", "zstd", "lzma", "lerc", "jpeg")
    dtype, count = roll(*TYPES, "int8", "float16"), roll(1, 2, 3, 4, 6)
    options = roll({"tile": (16, 32)}, {"rowsperstrip": 16}, {}) | {"compression": compression}
    is_planar, order = roll(True, False), roll("<", ">")
    if compression == "jpeg":
        dtype, count, is_planar = "uint8", roll(1, 3), False
    elif compression == "lerc":
        dtype, order = dtype.replace("float16", "float32"), "<"
    elif compression not in (None, "packbits"):
        options["predictor"] = roll(True, False)
    options["photometric"] = "rgb" if count == 3 else "minisblack"
    if count > 1:
        options["planarconfig"] = "separate" if is_planar else "contig"
    bands = roll.bands(count, dtype, 120 if "int8" in dtype else 2000)
    levels, in_subifds = roll(0, 2), roll(True, False)
    with tifffile.TiffWriter("a.tif", byteorder=order, bigtiff=roll(True, False)) as tiff:
        for level in range(levels + 1):
            small = bands[:, :: 2**level, :: 2**level]
            small = small[0] if count == 1 else small if is_planar else np.moveaxis(small, 0, -1)
            place = {"subfiletype": 1} if level else {"subifds": levels * in_subifds or None}
            tiff.write(small, metadata=None, **place, **options)
    roll.repair(run)

    reach = 17 if compression == "jpeg" else 0
    with rasterio.open("a.tif") as before, rasterio.open("b.tif") as after:
        assert (after.profile, after.tags()) == (before.profile, before.tags())
        assert len(after.overviews(1)) == levels
        restored = after.read()
        roll.check(before.read(), restored, reach)
    for level in range(levels):
        before, after = (rasterio.open(f"{name}.tif", overview_level=level) for name in "ab")
        with before, after:
            roll.check_overview(before.read(), after.read(), reach)
            if not reach:
                step = 2 << level
                np.testing.assert_array_equal(after.read(), restored[:, ::step, ::step])
