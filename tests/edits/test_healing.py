import numpy as np
import pytest

from inpaint_cli.edits.areas import Rect
from inpaint_cli.edits.healing import flaw_under
from inpaint_cli.edits.strokes import brushed
from inpaint_cli.numerics.regions import dilate

SHAPE, WIDTH = (100, 140), 26


def under(points, width):
    return brushed(np.array(points, float), width, SHAPE).mask(Rect.whole(SHAPE))


def scene():
    """Grainy grey, with an edge and a dark bar that cross the stroke."""
    picture = np.full((*SHAPE, 3), 120.0)
    picture[:, 95:] = 160
    picture[:, 40:47] = 70
    return (picture + np.random.default_rng(0).normal(0, 3, (*SHAPE, 1))).astype(np.uint8)


@pytest.mark.parametrize("colour", [(240, 240, 240), (5, 5, 5), (250, 70, 70)])
def test_a_rough_stroke_keeps_only_the_crack(colour):
    picture, crack = scene(), under([(20, 46), (70, 55), (120, 48)], 3)
    picture[crack] = colour
    stroke = under([(15, 50), (125, 50)], WIDTH)
    flaw = flaw_under(picture, stroke, WIDTH)
    assert flaw[crack].all()
    assert np.count_nonzero(flaw & ~dilate(crack, 2)) < 0.03 * stroke.sum()


def test_a_stroke_over_grain_and_an_edge_finds_nothing():
    assert not flaw_under(scene(), under([(75, 50), (115, 50)], WIDTH), WIDTH).any()


def test_a_second_stroke_along_a_mended_crack_spares_a_dark_line_beside_it():
    mended, remains = scene(), under([(110, 50), (114, 50)], 3)
    mended[under([(55, 43), (85, 43)], 6)] = 30
    mended[remains] = 240
    original = mended.copy()
    original[under([(20, 50), (120, 50)], 4)] = 240
    flaw = flaw_under(mended, under([(15, 50), (125, 50)], WIDTH), WIDTH, original)
    assert flaw[remains].all()
    assert not flaw[:, 55:86].any()
