"""The plate and the springs, against D'Errico's program, least squares and planted surfaces."""

import numpy as np
import pytest

from inpaint_cli import inpaint
from inpaint_cli.methods.pde import least_squares
from tests.support import SHARED, needs_shared, photo, speckle


@needs_shared
@pytest.mark.parametrize("model", ["plate", "spring"])
def test_it_agrees_with_inpaint_nans(model):
    given, expected = (
        np.loadtxt(SHARED / "oracles" / "inpaint_nans" / f"{name}.csv", delimiter=",")
        for name in ("input", model)
    )
    result = inpaint(given, np.isnan(given), "pde", model=model, tolerance=1e-10)
    np.testing.assert_allclose(result, expected, atol=1e-5, rtol=0)


@pytest.mark.parametrize("model", ["plate", "spring"])
@pytest.mark.parametrize("fraction", [0.1, 0.5])
@pytest.mark.parametrize("shape", [(13, 17), (2, 19), (19, 2), (1, 20)])
def test_it_is_the_least_squares_solution(model, fraction, shape):
    image, mask = photo(*shape) / 255, speckle(shape, fraction)
    mask[0, 0] = True
    equations = []
    for y, x in np.ndindex(shape):
        plate = np.zeros(shape)
        for dy, dx in ((1, 0), (0, 1)):
            if y + dy < shape[0] and x + dx < shape[1]:
                spring = np.zeros(shape)
                spring[y, x], spring[y + dy, x + dx] = -1, 1
                equations += [spring] * (model == "spring")
                if y >= dy and x >= dx:
                    plate += spring
                    plate[y, x] -= 1
                    plate[y - dy, x - dx] += 1
        equations += [plate] * (model == "plate")
    matrix = np.array(equations)
    expected = np.linalg.lstsq(matrix[:, mask], -matrix[:, ~mask] @ image[~mask])[0]
    result = inpaint(image, mask, "pde", model=model, tolerance=1e-12)
    np.testing.assert_allclose(result[mask], expected, atol=1e-7)


@pytest.mark.parametrize("model", ["plate", "spring"])
@pytest.mark.parametrize(("specks", "hole"), [(0.6, 0), (0.9, 0), (0, 200), (0.5, 200)])
def test_specks_and_wide_holes_converge_to_a_planted_surface(model, specks, hole, caplog):
    y, x = np.mgrid[-1:1:260j, -1:1:260j]
    saddle = 500 + 100 * (x**2 - y**2) + 40 * x * y  # Its second differences cancel exactly.
    mask = np.pad(speckle((256, 256), specks), 2)
    mask[30 : 30 + hole, 20 : 20 + hole] = True
    result = inpaint(saddle, mask, "pde", model=model)
    assert np.abs(result - saddle).max() < (0.3 if model == "plate" else 0.1)
    assert "converge" not in caplog.text


def test_a_plate_continues_a_slope_into_a_wide_corner(caplog):
    slope = np.add.outer(np.arange(200.0), 2 * np.arange(220.0))
    result = inpaint(slope, np.pad(np.ones((150, 150)), ((0, 50), (70, 0))), "pde")
    np.testing.assert_allclose(result, slope, atol=0.5)
    assert "converge" not in caplog.text


def test_it_says_when_it_has_not_converged(monkeypatch, caplog):
    monkeypatch.setattr(least_squares, "MOST_STEPS", 2)
    inpaint(photo(), speckle((48, 56), 0.6), "pde")
    assert "did not converge" in caplog.text
