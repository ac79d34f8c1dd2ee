"""The fringe of a mark, on planted halos."""

import numpy as np
import pytest

from inpaint_cli.detection.fringes import with_fringe


@pytest.mark.parametrize(("halo", "least", "most"), [(0.02, 0.9, 1), (0, 0, 0.1)])
def test_a_halo_that_hides_in_the_grain_goes_with_its_hair(halo, least, most):
    picture = np.random.default_rng(0).normal(0.7, 0.012, (60, 200)).astype(np.float32)
    hair = np.zeros(picture.shape, bool)
    hair[30:32], picture[30:32] = True, 0.1
    picture[[29, 32]] += halo
    assert least <= with_fringe(hair, picture)[[29, 32]].mean() <= most
