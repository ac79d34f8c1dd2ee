"""The network runner and the box filters, against plain formulas."""

import numpy as np
import pytest
from scipy import ndimage

from inpaint_cli.numerics import network
from inpaint_cli.numerics.boxes import box_mean, over_box
from tests.support import ROOT


def plain_network(matrices, planes, level=0):
    def layer(name, x):
        matrix = matrices[f"{level}.{name}"]
        if len(matrix) - 1 != x.shape[2]:
            padded = np.pad(x, ((1, 1), (1, 1), (0, 0)))
            taps = [padded[i:, j:][: len(x), : x.shape[1]] for i in range(3) for j in range(3)]
            x = np.concatenate(taps, axis=2)
        return x @ matrix[:-1] + matrix[-1]

    def chain(way, x):
        for name in sorted(n for n in matrices if n.startswith(f"{level}.{way}.")):
            x = np.maximum(layer(name.split(".", 1)[1], x), 0)
        return x

    corners = [(i, j) for i in (0, 1) for j in (0, 1)]
    x = np.concatenate([planes[i::2, j::2] for i, j in corners], axis=2)
    x = chain("down", np.maximum(layer("enter", x), 0))
    if f"{level + 1}.enter" in matrices:
        x = x + plain_network(matrices, x, level + 1)
    parts = np.split(layer("leave", chain("up", x)), 4, axis=2)
    result = np.zeros((*planes.shape[:2], parts[0].shape[2]))
    for (i, j), part in zip(corners, parts, strict=True):
        result[i::2, j::2] = part
    return result


@pytest.mark.parametrize("path", ["numerics/filler.npz", "masking/detection/detector.npz"])
@pytest.mark.parametrize(("shape", "band"), [((16, 16), 1024), ((48, 80), 1024), ((80, 32), 40)])
def test_the_runner_computes_the_plain_network(path, shape, band, monkeypatch):
    monkeypatch.setattr(network, "BAND", band)
    with np.load(ROOT / "inpaint_cli" / path) as arrays:
        matrices = {name: arrays[name].astype(np.float32) for name in arrays}
    channels = (len(matrices["0.enter"]) - 1) // 36
    planes = np.random.default_rng(0).normal(size=(*shape, channels)).astype(np.float32)
    expected = plain_network(matrices, planes.astype(float))
    found = network.Network(network.levels_of(matrices))(planes)
    np.testing.assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("path", "megabytes"), [("numerics/filler.npz", 4), ("masking/detection/detector.npz", 2)]
)
def test_the_weights_are_small(path, megabytes):
    assert (ROOT / "inpaint_cli" / path).stat().st_size < megabytes * 1e6


@pytest.mark.parametrize("side", [1, 3, 7, 13, 49])
@pytest.mark.parametrize("shape", [(1, 1), (5, 1), (2, 20, 31)])
def test_box_filters_are_scipys(side, shape):
    planes, size = np.random.default_rng(0).random(shape), (1,) * (len(shape) - 2) + (side, side)
    np.testing.assert_allclose(
        box_mean(planes, side), ndimage.uniform_filter(planes, size, mode="nearest")
    )
    np.testing.assert_array_equal(
        over_box(np.maximum, planes, side), ndimage.maximum_filter(planes, size, mode="nearest")
    )
