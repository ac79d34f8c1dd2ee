"""The fringe of a mark, on planted halos."""

import numpy as np
import pytest

from inpaint_cli.detection.fringes import take_in_wide_halos, with_fringe


@pytest.mark.parametrize(("halo", "least", "most"), [(0.02, 0.9, 1), (0, 0, 0.1)])
def test_a_halo_that_hides_in_the_grain_goes_with_its_hair(halo, least, most):
    picture = np.random.default_rng(0).normal(0.7, 0.012, (60, 200)).astype(np.float32)
    hair = np.zeros(picture.shape, bool)
    hair[30:32], picture[30:32] = True, 0.1
    picture[[29, 32]] += halo
    assert least <= with_fringe(hair, picture)[[29, 32]].mean() <= most


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("depth", "radius"), [(0, 8), (10, 12)])
def test_a_blotch_takes_in_its_halo_and_one_more_ring(sign, depth, radius):
    distance = np.hypot(*np.mgrid[-30:30, -30:30])
    marks = distance <= 8
    contrast = sign * np.where(marks, 90, -depth * (distance <= 11))
    numbers = marks.astype(np.int32)
    take_in_wide_halos(marks, numbers, contrast + np.random.default_rng(0).normal(0, 6, (60, 60)))
    assert marks[distance <= radius - 0.5].all() and not marks[distance > radius + 1].any()
    np.testing.assert_array_equal(numbers, marks)
