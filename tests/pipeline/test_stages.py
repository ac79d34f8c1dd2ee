"""The stages one by one, with planted regions in place of the detector's."""

import numpy as np
import pytest

from inpaint_cli.files.picture import Picture
from inpaint_cli.masks.mask_file import MaskArray
from inpaint_cli.masks.regions import Regions, SeeThrough
from inpaint_cli.pipeline import repaired
from inpaint_cli.pipeline.detect import ScanFinder
from inpaint_cli.pipeline.find import MaskFinder
from inpaint_cli.pipeline.load import Frame
from inpaint_cli.pipeline.repair import Repairer
from tests.support import photo, speckle

TRUTH = photo(colour=True) // 2
LINE, SPECK = np.zeros((2, *TRUTH.shape[:2]), bool)
LINE[:, 30] = SPECK[10:13, 10:13] = True
AMOUNT = np.array([9, 7, -1], np.float32)
REGIONS = Regions(
    LINE | SPECK, see_through=SeeThrough(np.flatnonzero(LINE), np.tile(AMOUNT, (48, 1)))
)
MEAN = Repairer.of("mean", {})


def repair(pixels, **frame):
    return MEAN.repair_frame(ScanFinder.of({}).accept(Frame(Picture.of(pixels), **frame), REGIONS))


@pytest.mark.parametrize("dtype", ["u1", "u2", "i8", "f4"])
def test_what_lets_the_picture_through_is_subtracted_and_the_rest_filled(dtype):
    truth = TRUTH.astype(dtype) + 5
    scan = (truth + LINE[..., None] * AMOUNT).astype(dtype)
    scan[SPECK] = 255
    picture = repair(scan).picture
    np.testing.assert_array_equal(picture.pixels[~SPECK], truth[~SPECK], strict=True)
    assert picture.pixels[SPECK].max() < 140
    np.testing.assert_array_equal(picture.changed, LINE | SPECK)


def test_subtraction_neither_wraps_around_nor_touches_what_is_protected():
    scan, protect = np.tile(np.uint8([3, 100, 255]), (48, 56, 1)), np.zeros_like(LINE)
    protect[:20] = True
    result = repair(scan, exclude=MaskArray("protection mask", protect)).picture
    assert result.pixels[20:, 30].tolist() == [[0, 93, 255]] * 28
    np.testing.assert_array_equal(result.changed, LINE & ~protect)
    np.testing.assert_array_equal(result.pixels[protect], scan[protect])


def test_a_frame_is_not_asked_for_before_the_last_has_gone_through():
    asked, mask = [], MaskArray("mask", speckle(TRUTH.shape))

    def frames():
        for index in range(3):
            asked.append(index)
            yield Frame(Picture.of(TRUTH), index, 3, mask)

    assert [len(asked) for _ in repaired(frames(), MaskFinder(), MEAN)] == [1, 2, 3]
