"""The four filters against their papers' formulas, written as plain loops."""

import logging
from itertools import product
from statistics import median

import numpy as np
import pytest

from inpaint_cli import inpaint
from inpaint_cli.methods import gradient
from inpaint_cli.methods.shared.medians import nanmedian
from tests.support import photo, speckle

SHAPE = (21, 26)


@pytest.fixture(params=[0.03, 0.6], ids=["sparse", "dense"])
def case(request):
    mask = speckle(SHAPE, request.param)
    mask[8:15, 9:16] = mask[0, :3] = mask[-1, -1] = True
    return photo(*SHAPE) / 255, mask


def pixels(mask):
    return list(zip(*np.nonzero(mask), strict=True))


def inside(points, shape=SHAPE):
    return [(y, x) for y, x in points if 0 <= y < shape[0] and 0 <= x < shape[1]]


def window(y, x, radius):
    steps = range(-radius, radius + 1)
    return inside((y + a, x + b) for a, b in product(steps, steps))


def peel(values, todo, around, estimate):
    """Fill layer by layer: each pixel from those that were known before its layer."""
    todo = todo.copy()
    while todo.any():
        rim = [p for p in pixels(todo) if any(not todo[q] for q in around(*p))]
        for p, value in [(p, estimate(p, todo)) for p in rim]:
            values[p], todo[p] = value, False


@pytest.mark.parametrize("large_holes", ["mean", "iterate", "grow"])
def test_mean(case, large_holes):
    image, mask = case
    filled, stranded = image.copy(), np.zeros_like(mask)
    for p in pixels(mask):
        radii = range(1, 30 if large_holes == "grow" else 3)
        found = ([image[q] for q in window(*p, r) if not mask[q]] for r in radii)
        known = next(filter(None, found), None)
        stranded[p], filled[p] = known is None, np.mean(known or image[~mask])
    assert stranded.any() == (large_holes != "grow")
    if large_holes == "iterate":
        peel(
            filled,
            stranded,
            lambda y, x: window(y, x, 1),
            lambda p, todo: np.mean([filled[q] for q in window(*p, 1) if not todo[q]]),
        )
    h1, h2 = np.outer([1, 8, 1], [1, 8, 1]) / 100, np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]]) / 8
    for kernel in (h1, h2):
        padded = np.pad(filled, 1, "edge")
        for y, x in pixels(mask):
            filled[y, x] = (padded[y : y + 3, x : x + 3] * kernel).sum()
    result = inpaint(image, mask, "mean", large_holes=large_holes)
    np.testing.assert_allclose(result, filled, atol=1e-9)


def test_mean_points_to_large_holes_only_when_it_matters(caplog):
    mask = speckle((48, 56), 0.6)
    with caplog.at_level(logging.INFO):
        inpaint(photo(), mask, "mean")
        assert not caplog.text
        mask[10:30, 10:30] = True
        inpaint(photo(), mask, "mean")
    assert "--large-holes" in caplog.text


def plain_reduce(image, mask, kernel):
    shape, r = [(side + 1) // 2 for side in mask.shape], len(kernel) // 2
    coarse, missing = np.zeros(shape), np.ones(shape, bool)
    for i, j in np.ndindex(*shape):
        taps = product(range(2 * i - r, 2 * i + r + 1), range(2 * j - r, 2 * j + r + 1))
        if known := [q for q in inside(taps, mask.shape) if not mask[q]]:
            weights = [kernel[y - 2 * i + r] * kernel[x - 2 * j + r] for y, x in known]
            coarse[i, j] = np.average([image[q] for q in known], weights=weights)
            missing[i, j] = False
    return coarse, missing


def plain_expand(coarse, image, mask, kernel):
    filled, r = image.copy(), len(kernel) // 2
    for i, j in pixels(mask):
        near = [
            q for q in np.ndindex(coarse.shape) if max(abs(i - 2 * q[0]), abs(j - 2 * q[1])) <= r
        ]
        weights = [kernel[i - 2 * y + r] * kernel[j - 2 * x + r] for y, x in near]
        filled[i, j] = np.average([coarse[q] for q in near], weights=weights)
    return filled


@pytest.mark.parametrize(
    ("options", "kernel"),
    [
        ({}, [0.05, 0.25, 0.4, 0.25, 0.05]),
        ({"a": 0.3}, [0.1, 0.25, 0.3, 0.25, 0.1]),
        ({"size": 3}, [1, 2, 1]),
        ({"size": 7}, [1, 6, 15, 20, 15, 6, 1]),
        ({"lowpass": False, "remainder": 0.0}, [0.05, 0.25, 0.4, 0.25, 0.05]),
        ({"remainder": 0.5}, [0.05, 0.25, 0.4, 0.25, 0.05]),
        ({"iterations": 3}, [0.05, 0.25, 0.4, 0.25, 0.05]),
    ],
)
def test_pyramid(case, options, kernel):
    image, mask = case
    down = kernel if options.get("lowpass", True) else [1]
    levels = [(image, mask)]
    while (
        levels[-1][1].mean() > options.get("remainder", 0) * mask.mean() and levels[-1][1].size > 1
    ):
        levels.append(plain_reduce(*levels[-1], down))
    filled = np.where(levels[-1][1], image[~mask].mean(), levels[-1][0])
    for _ in range(options.get("iterations", 1)):
        for level, holes in levels[-2::-1]:
            filled = plain_expand(filled, level, holes, kernel)
        expected = filled
        for index, (_, holes) in enumerate(levels[:-1]):
            levels[index] = (filled, holes)
            filled = plain_reduce(filled, np.zeros_like(holes), down)[0]
    np.testing.assert_allclose(inpaint(image, mask, "pyramid", **options), expected, atol=1e-9)


@pytest.mark.parametrize(("radius", "passes"), [(2, 2), (1, 0), (3, 1)])
def test_median(case, radius, passes):
    image, mask = case
    filled = image.copy()

    def lines(y, x):
        steps = [k for k in range(-radius, radius + 1) if k]
        ways = ((0, 1), (1, 0), (1, 1), (1, -1))
        return [inside((y + k * a, x + k * b) for k in steps) for a, b in ways]

    def estimate(p, todo):
        known = ([filled[q] for q in line if not todo[q]] for line in lines(*p))
        return median(median(line) for line in known if line)

    peel(filled, mask, lambda y, x: [q for line in lines(y, x) for q in line], estimate)
    for _ in range(passes):
        filled[mask] = [estimate(p, np.zeros_like(mask)) for p in pixels(mask)]
    result = inpaint(image, mask, "median", radius=radius, passes=passes)
    np.testing.assert_allclose(result, filled, atol=1e-9)


def test_gradient(case):
    image, mask = case
    image = image + speckle(SHAPE, 0.5) * np.pi * 1e-5  # No difference sits on F's jump.
    filled = image.copy()

    def weight(x, alpha):
        if abs(x) <= alpha / 2:
            return 1 - (x / alpha) ** 2
        return (abs(x) / alpha - 1) ** 2 if abs(x) <= alpha else 0

    peel(
        filled,
        mask,
        lambda y, x: window(y, x, 1),
        lambda p, todo: median(filled[q] for q in window(*p, 1) if not todo[q]),
    )
    for alpha in (1, 0.1, 0.1, 0.1):
        before = filled.copy()
        for p in pixels(mask):
            around = np.array([before[q] for q in window(*p, 1) if q != p])
            w = np.array([weight(value - before[p], alpha) for value in around]) / len(around)
            filled[p] = (1 - w.sum()) * before[p] + w @ around
    result = gradient.fill((image * ~mask)[None], mask, iterations=4, tolerance=0)[0]
    np.testing.assert_allclose(result, filled, atol=1e-9)


@pytest.mark.filterwarnings("ignore:All-NaN")
@pytest.mark.parametrize("count", range(1, 13))
def test_the_sorting_network_finds_medians(count):
    rng = np.random.default_rng(count)
    samples = np.where(rng.random((count, 500)) < 0.4, np.nan, rng.normal(size=(count, 500)))
    np.testing.assert_allclose(nanmedian(list(samples)), np.nanmedian(samples, axis=0))
