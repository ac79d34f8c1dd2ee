"""From odds to marks: the clues against plain measurements, and the judge on planted odds."""

import numpy as np
import pytest
from scipy import ndimage

from inpaint_cli.detection import candidates, verdict
from inpaint_cli.detection.features import DARK, LIGHT, TRACE
from inpaint_cli.detection.odds import STEPS, TONE


def calm(side=300):
    odds = np.full((4, side, side), -9 * STEPS, np.int8)
    odds[TONE] = 0
    return odds


def plant(odds, where, plane, log_odds):
    odds[plane][where] = odds[TRACE][where] = round(log_odds * STEPS)
    odds[TONE][where] = 60 if plane == LIGHT else -60


def dusty(plane):
    odds = calm()
    for top, left in np.random.default_rng(0).integers((0, 0), (120, 297), (80, 2)):
        plant(odds, np.s_[top : top + 3, left : left + 3], plane, 5)
    return odds


def test_a_regions_clues_are_what_a_plain_loop_measures():
    odds, rng = calm(80), np.random.default_rng(0)
    for where in (np.s_[10:13, 10:13], np.s_[30:39, 40:52], np.s_[60:61, 5:70]):
        plant(odds, where, LIGHT, 1)
        odds[LIGHT][where] += rng.integers(30, size=odds[LIGHT][where].shape, dtype=np.int8)
    (_, clues), (_, none) = candidates.candidates_in(odds)
    labels, count = ndimage.label(odds[LIGHT] > 0)
    assert (len(clues), len(none)) == (count, 0)
    for number, row in enumerate(clues, 1):
        own, clue = labels == number, dict(zip(candidates.CLUES, row, strict=True))
        expected = {
            "peak odds": odds[LIGHT][own].max() / STEPS,
            "mean odds": odds[LIGHT][own].mean() / STEPS,
            "area": np.log(own.sum()),
            "share of pixels 2 deep": ndimage.binary_erosion(own, np.ones((5, 5)))[own].mean(),
            "contrast": np.log(60 + 4),
        }
        assert {name: clue[name] for name in expected} == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("name", [name for name, sign in candidates.CLUES.items() if sign])
def test_the_judge_never_reads_a_clue_backwards(name):
    clues = np.random.default_rng(0).uniform(
        *verdict._judge()["range"], (500, len(candidates.CLUES))
    )
    stronger = clues + candidates.CLUES[name] * np.equal(list(candidates.CLUES), name)
    rise = verdict.judged(stronger) - verdict.judged(clues)
    assert rise.min() > -1e-5


def test_a_doubtful_speck_goes_only_among_sure_ones_of_its_kind():
    def least_odds_that_go(odds):
        for log_odds in np.arange(-1.5, 9, 0.5):
            plant(odds, np.s_[220:223, 150:153], LIGHT, log_odds)
            if verdict.verdict(odds, "both", 0.5)[221, 151] > 127:
                return log_odds
        return np.inf

    alike, alone, opposed = map(least_odds_that_go, (dusty(LIGHT), calm(), dusty(DARK)))
    assert alike < alone <= opposed and alone < np.inf


@pytest.mark.parametrize(("spread", "goes"), [(0, True), (40, False)])
def test_a_wide_blot_stays_in_busy_surroundings(spread, goes):
    odds = dusty(LIGHT)
    odds[TONE, 150:] = spread * np.random.default_rng(0).choice([-1, 1], (150, 300))
    plant(odds, np.s_[210:226, 140:156], LIGHT, 9)
    assert (verdict.verdict(odds, "both", 0.5)[218, 148] > 127) == goes
