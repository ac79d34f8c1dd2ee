"""Regions with scores, against SciPy's labels."""

import numpy as np
import pytest
from scipy import ndimage

from inpaint_cli.masks.regions import Regions, SeeThrough
from tests.support import speckle

MARKED = speckle((40, 50), 0.2)
NUMBERS, COUNT = ndimage.label(MARKED, np.ones((3, 3)))
SCORES = np.random.default_rng(0).random(COUNT)
FAINT = np.flatnonzero(MARKED & speckle(MARKED.shape, seed=1))
SCORED = Regions(MARKED, NUMBERS[MARKED] - 1, SCORES, SeeThrough(FAINT, FAINT[:, None] * 1.0))


def score_map(regions):
    scores = np.zeros(regions.marked.shape)
    scores[regions.marked] = regions.scores[regions.labels]
    return scores


def test_a_plain_mask_is_sure_and_is_not_labelled_unless_asked():
    regions = Regions(MARKED)
    assert regions.taken(0).opaque is MARKED
    assert "labels" not in vars(regions)
    assert regions.scores.tolist() == [1] * COUNT
    assert len(Regions(MARKED & False).scores) == 0


@pytest.mark.parametrize("sensitivity", [0, 0.3, 1])
def test_a_region_is_taken_if_its_score_reaches_the_cut(sensitivity):
    taken, scores = SCORED.taken(sensitivity), score_map(SCORED)
    expected = MARKED & (scores >= 1 - sensitivity)
    np.testing.assert_array_equal(score_map(taken), scores * expected)
    assert taken.see_through.amounts[:, 0].tolist() == [at for at in FAINT if expected.flat[at]]


def test_regions_that_grow_together_keep_the_best_score():
    allowed, opaque = np.mgrid[:40, :50][1] > 9, SCORED.opaque.copy()
    opaque[20] = opaque[5, 30] = True
    new, scores = SCORED.reshaped(opaque, allowed), score_map(SCORED)
    np.testing.assert_array_equal(new.marked, (MARKED | opaque) & allowed)
    np.testing.assert_array_equal(new.opaque, opaque & allowed)
    numbers, count = ndimage.label(new.marked, np.ones((3, 3)))
    for number in range(1, count + 1):
        assert set(score_map(new)[numbers == number]) == {scores[numbers == number].max() or 1}
