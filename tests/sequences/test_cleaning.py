"""What lasts one frame goes, and what moves stays."""

import numpy as np
import pytest

from inpaint_cli import clean, detect
from tests.support import psnr
from tests.videos import disc, grainy, pan, specked

REEL = grainy(pan(7, 96, 128, (1, 2), colour=False))


def cleaned(frames, **options):
    return clean(frames, sequence=True, grain=0, **options)


@pytest.mark.parametrize(
    "convert", [np.uint8, lambda f: np.uint16(f) * 16, lambda f: np.float32(f / 255)]
)
def test_specks_go_from_a_flickering_reel_of_any_depth(convert):
    truth = np.rint(REEL * np.array([1, 0.9, 1, 0.85, 0.95, 1, 0.9])[:, None, None])
    truth, dirty = convert(truth), convert(specked(truth))
    result = cleaned(dirty)
    assert result.dtype == dirty.dtype
    assert psnr(truth[1:-1], result[1:-1]) > psnr(truth[1:-1], dirty[1:-1]) + 8
    # The first and the last frame have both neighbours on one side, and lose only plain dirt.
    assert psnr(truth[::6], result[::6]) > psnr(truth[::6], dirty[::6]) + 1
    assert np.mean(result != dirty) < 0.04


def test_the_marks_are_all_that_changes_and_protected_pixels_stay():
    dirty, protect = specked(grainy(pan(4, 96, 128))), np.zeros((96, 128), bool)
    protect[:, :64] = True
    marks = detect(dirty, sequence=True, protect=protect)
    changed = (cleaned(dirty, protect=protect) != dirty).any(axis=3)
    assert changed.any() and not (changed & ~marks).any() and not marks[:, protect].any()


def test_a_large_blotch_goes():
    dirty = REEL.copy()
    dirty[3][disc(REEL[0], 45, 60, 22)] = 250
    assert psnr(REEL[3], cleaned(dirty)[3]) > 34


@pytest.mark.parametrize("is_dirty", [False, True])
def test_a_ball_stays(is_dirty):
    frames = specked(REEL, only=0) if is_dirty else REEL.copy()
    balls = np.array([disc(REEL[0], 70 - 3 * t, 8 + 18 * t, 4) for t in range(7)])
    frames[balls] = 255
    assert (cleaned(frames)[balls] == 255).all()


def test_dirt_goes_from_repeated_frames_and_beside_a_cut():
    shots = np.concatenate([REEL[:4], REEL[:3, ::-1, ::-1]])
    order = [0, 1, 1, 2, 3, 4, 5, 5, 6]
    truth, dirty = shots[order], specked(shots)[order]
    gains = [
        psnr(t, new) - psnr(t, old)
        for t, old, new in zip(truth, dirty, cleaned(dirty), strict=True)
    ]
    assert min(gains) >= 0 and min(gains[1:3] + gains[6:8]) > 3 and gains[4] + gains[5] > 1


def test_a_scratch_that_lasts_goes_and_a_pole_that_moves_with_the_picture_stays():
    truth = REEL // 2 + 40
    for t, frame in enumerate(truth):
        frame[:, 100 - 2 * t] = 220
    dirty = truth.copy()
    dirty[:, :, 30] += 30
    result = cleaned(dirty)
    assert abs(result[:, :, 30] - truth[:, :, 30].astype(float)).mean() < 30 / 4
    assert (result[truth == 220] == 220).all()
    assert np.array_equal(cleaned(dirty, scratches=False)[:, :, 30], dirty[:, :, 30])


def test_polarity_and_size_choose_among_the_flaws():
    dirty = REEL // 2 + 60
    light, dark = disc(REEL[0], 30, 30, 6), disc(REEL[0], 60, 90, 2)
    dirty[3][light], dirty[3][dark] = 255, 0

    def found(**options):
        marks = detect(dirty, sequence=True, sensitivity=0.8, **options)[3]
        return marks[light].all(), marks[dark].all()

    assert [found(), found(polarity="light"), found(max_size=10)] == [(1, 1), (1, 0), (0, 1)]
