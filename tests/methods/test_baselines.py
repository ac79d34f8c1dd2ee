"""Clustering and the gradient paper's baselines, against plain loops and planted patterns."""

import numpy as np
import pytest

from inpaint_cli import inpaint
from inpaint_cli.methods import bertalmio
from inpaint_cli.numerics.pyramids import smooth_fill
from tests.support import photo, speckle

A, B = 0.073235, 0.176765


@pytest.fixture(params=[0.05, 0.5], ids=["sparse", "dense"])
def case(request):
    mask = speckle((15, 18), request.param)
    mask[5:9, 5:10] = mask[0, 3] = mask[7, 0] = True
    mask[0, 0] = False
    return photo(15, 18) / 255, mask


@pytest.mark.parametrize(("name", "a", "b"), [("weighted", A, B), ("uniform", 0.125, 0.125)])
def test_oliveira(case, name, a, b):
    image, mask = case
    expected = np.where(mask, image[~mask].mean(), image)
    for _ in range(7):
        padded = np.pad(expected, 1, "edge")
        for y, x in np.argwhere(mask):
            expected[y, x] = (
                padded[y : y + 3, x : x + 3] * [[a, b, a], [b, 0, b], [a, b, a]]
            ).sum()
    result = inpaint(image, mask, "oliveira", kernel=name, iterations=7, tolerance=0)
    np.testing.assert_allclose(result, expected, atol=1e-9)


def test_hadhoud(case):
    image, mask = case
    kernel, expected = np.array([[A, B, A], [B, A, B], [A, B, 0]]), image.copy()
    for y, x in np.argwhere(mask):
        window = expected[max(y - 2, 0) : y + 1, max(x - 2, 0) : x + 1]
        expected[y, x] = np.average(window, weights=kernel[-len(window) :, -window.shape[1] :])
    np.testing.assert_allclose(inpaint(image, mask, "hadhoud"), expected, atol=1e-9)


def transport(u):
    """The paper's equations 5 to 10 at the centre of a 5×5 window."""
    lap = u[:-2, 1:-1] + u[2:, 1:-1] + u[1:-1, :-2] + u[1:-1, 2:] - 4 * u[1:-1, 1:-1]
    change = np.array([lap[1, 2] - lap[1, 0], lap[2, 1] - lap[0, 1]])
    normal = np.array([u[1, 2] - u[3, 2], u[2, 3] - u[2, 1]])
    beta = change @ normal / np.sqrt(normal @ normal + bertalmio.FLAT)
    back, forward = u[2, 2] - u[[2, 1], [1, 2]], u[[2, 3], [3, 2]] - u[2, 2]
    first, second = (np.minimum, np.maximum) if beta > 0 else (np.maximum, np.minimum)
    return beta * np.sqrt(np.sum(first(back, 0) ** 2 + second(forward, 0) ** 2))


def diffusion(u):
    x, y = u[2, 3] - u[2, 1], u[3, 2] - u[1, 2]
    xx, yy = u[2, 3] - 2 * u[2, 2] + u[2, 1], u[3, 2] - 2 * u[2, 2] + u[1, 2]
    xy = (u[3, 3] + u[1, 1] - u[1, 3] - u[3, 1]) / 4
    return (xx * y * y - 2 * xy * x * y + yy * x * x) / (x * x + y * y + bertalmio.FLAT)


def test_bertalmio(case):
    image, mask = case
    start = smooth_fill((image * ~mask)[None], mask)[0]
    expected = start.copy()
    for rate in [transport, transport, transport, diffusion, diffusion] * 2:
        padded = np.pad(expected, 2, "edge")
        for y, x in np.argwhere(mask):
            expected[y, x] += 0.1 * rate(padded[y : y + 5, x : x + 5])
        expected = expected.clip(start.min(), start.max())
    result = bertalmio.fill((image * ~mask)[None], mask, iterations=6, transport=3)[0]
    np.testing.assert_allclose(result, expected, atol=1e-8)


def test_cluster_continues_a_planted_pattern_through_a_wide_hole():
    image = np.tile(np.random.default_rng(0).integers(0, 256, (4, 6), np.uint8), (20, 14))
    mask = speckle(image.shape, 0.2)
    mask[30:50, 30:50] = True
    error = np.abs(inpaint(image, mask, "cluster") - image.astype(int))
    assert error[mask].mean() < image.std() / 7
    assert error[30:50, 30:50].mean() < 8
