"""Holes are filled from the frames that show the place."""

import numpy as np
import pytest

from inpaint_cli import inpaint
from inpaint_cli.sequences.filling import REACH, fill_frames
from tests.support import psnr, speckle
from tests.videos import grainy, pan

BOX = np.zeros((64, 96), bool)
BOX[22:40, 36:56] = True


def filled(frames, mask=BOX, method="auto", **options):
    holed = frames.copy()
    holed[np.broadcast_to(mask, frames.shape[:3])] = 0
    return inpaint(holed, mask, method, sequence=True, **options)


def test_a_pan_shows_what_is_behind_a_logo():
    frames = pan(10, 64, 96, (1, 3))
    result = filled(frames)
    assert np.array_equal(result[:, ~BOX], frames[:, ~BOX])
    assert psnr(frames[:, BOX], result[:, BOX]) > 36
    assert np.array_equal(result, filled(frames, jobs=3))


def test_each_frame_may_have_its_own_mask_and_its_own_brightness():
    frames = pan(5, 64, 96, (0, 1), colour=False) // 2 + np.uint8([0, 9, 3, 12, 5])[:, None, None]
    masks = np.array([speckle(BOX.shape, 0.05, t) | np.roll(BOX, 12 * t, 1) for t in range(5)])
    masks[2] &= False
    assert psnr(frames[masks], filled(frames, masks)[masks]) > 38


def test_what_no_frame_shows_is_steady():
    frames = grainy(pan(16, 64, 96, (0, 0)))
    result = filled(frames)
    changes = abs(np.diff(result.astype(float), axis=0))
    assert changes[:, BOX].mean() < changes[:, ~BOX].mean() / 2
    apart = filled(frames[:3], method="edge")
    assert psnr(frames[:, BOX], result[:, BOX]) > psnr(frames[:3, BOX], apart[:, BOX]) - 0.3


def test_nothing_is_borrowed_across_a_cut():
    shot = pan(3, 64, 96, (0, 0))
    masks = np.array([BOX] * 3 + [BOX & False] * 3)
    result = filled(np.concatenate([shot, 255 - shot[:, ::-1]]), masks)
    assert psnr(filled(shot, method="edge")[:, BOX], result[:3, BOX]) > 40


def test_nan_is_filled_and_a_lost_frame_comes_from_its_neighbours():
    frames = np.float32(pan(4, 64, 96, (0, 0), colour=False) / 255)
    holed = frames.copy()
    holed[0][BOX] = holed[2] = np.nan
    lost = np.isnan(holed)
    assert psnr(frames[lost], inpaint(holed, sequence=True)[lost], peak=1) > 45


def test_the_other_methods_work_frame_by_frame():
    frames = pan(3, 64, 96)
    apart = [inpaint(frame, BOX, "pyramid") for frame in frames]
    assert np.array_equal(filled(frames, method="pyramid"), apart)


@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 40, 3), (24, 24, 2)])
def test_frames_of_any_size_stream(shape):
    taken, mask = [], np.zeros(shape[:2], bool)
    mask[0, 0] = True

    def frames():
        for index in range(10_000):
            taken.append(index)
            yield np.full(shape, 7, np.uint8), mask & (index == 0)

    assert (next(fill_frames(frames(), lambda pixels, *_: pixels)) == 7).all()
    assert len(taken) <= REACH + 1
