import numpy as np
import pytest

from inpaint_cli.edits.areas import Area, Rect
from inpaint_cli.edits.strokes import brushed, enclosed

SHAPE = (40, 300)
WHOLE = Rect.whole(SHAPE)


@pytest.mark.parametrize("share", [0, 0.05, 0.6, 1])
def test_any_part_of_an_area_is_that_part_of_its_mask(share):
    rng = np.random.default_rng(0)
    mask = rng.random(SHAPE) < share
    area, numbers = Area.of(mask), np.cumsum(mask).reshape(SHAPE) - 1
    assert len(area) == mask.sum()
    for _ in range(30):
        (top, bottom), (left, right) = (sorted(rng.integers(side + 1, size=2)) for side in SHAPE)
        rect = Rect(left, top, right, bottom)
        part, (here, own) = mask[rect.slices], area.locate(rect)
        assert np.array_equal(area.mask(rect), part)
        assert np.array_equal(here, np.flatnonzero(part))
        assert np.array_equal(own, numbers[rect.slices][part])
        assert np.array_equal(Area.of(part, rect).mask(rect), part)


def test_a_stroke_holds_the_pixels_near_its_path_even_beyond_the_border():
    points = np.array([(-20, 3.2), (280.4, 30.7), (290, 60)])
    path = np.concatenate([np.linspace(*points[at : at + 2], 1000) for at in (0, 1)])
    y, x = np.indices(SHAPE) + 0.5
    distance = np.min([np.hypot(x - px, y - py) for px, py in path], axis=0)
    mask = brushed(points, 9, SHAPE).mask(WHOLE)
    assert mask[distance < 4.49].all()
    assert not mask[distance > 4.52].any()


def test_the_finest_brush_hits_a_pixel_and_a_stroke_outside_hits_none():
    assert brushed(np.array([(7.5, 3.5)]), 1, SHAPE).runs.tolist() == [[3, 7, 1]]
    assert brushed(np.array([(7.0, 3.0)]), 1, SHAPE)
    for outside in (np.array([(-50.0, -9), (-30, 5), (-40, 9)]), np.full((3, 2), 900.0)):
        assert not brushed(outside, 8, SHAPE)
        assert not enclosed(outside, SHAPE)


def test_a_lasso_holds_what_it_encloses():
    corners = np.array([(-5, 10.5), (20.5, 10.5), (20.5, 30.5), (-5, 30.5)])
    area = enclosed(corners, SHAPE)
    assert (area.rect, len(area)) == (Rect(0, 10, 21, 31), 21 * 21)
