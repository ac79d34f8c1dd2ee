"""The training's own arithmetic, against PyTorch's and the runner's. It needs the train extra."""

import numpy as np
import pytest

from inpaint_cli.methods.learned.sparse_inference import active_sites, sparse_forward
from inpaint_cli.networks.runner import Network, levels_of

torch = pytest.importorskip("torch")
loop, products, unet = (
    pytest.importorskip(f"training.{name}") for name in ("loop", "products", "unet")
)


@pytest.mark.parametrize(("operation", "side"), [("Convolve", 3), ("Mix", 1)])
def test_layers_and_their_slopes_are_pytorchs(operation, side):
    torch.manual_seed(0)
    shapes = (7, 10, 2, 5), (side * side * 5, 3), (3,)
    planes, kernel, bias = given = [torch.randn(shape, requires_grad=True) for shape in shapes]
    taps = kernel.reshape(side, side, 5, 3).permute(3, 2, 0, 1)
    theirs = torch.conv2d(planes.permute(2, 3, 0, 1), taps, bias, 1, side // 2).permute(2, 3, 0, 1)
    both = getattr(products, operation).apply(*given), theirs.relu() if side == 3 else theirs
    slopes = torch.randn(theirs.shape)
    found, expected = ([each, *torch.autograd.grad(each, given, slopes)] for each in both)
    torch.testing.assert_close(found, expected, atol=1e-3, rtol=0)


def test_exported_weights_give_the_same_answers_and_can_grow(tmp_path):
    torch.manual_seed(0)
    small, deeper = (unet.Stage(3, 2, [unet.Level(8, n, n), unet.Level(6, n, 0)]) for n in (1, 2))
    loop.export(small, path := tmp_path / "weights.npz")
    loop.load(deeper, path)
    with np.load(path) as matrices:
        levels = levels_of(matrices)
    planes, holes = torch.randn(1, 24, 32, 3), np.eye(24, 32, dtype=bool)
    land = torch.from_numpy(active_sites(holes, 1))[None].float()
    whole, near = (
        Network(levels)(planes[0].numpy()),
        sparse_forward(levels, 1, planes[0].numpy(), holes),
    )
    with torch.no_grad():
        for network in (small, deeper):
            np.testing.assert_allclose(network.answer(planes)[0], whole, atol=1e-3)
            np.testing.assert_allclose(
                network.answer(planes, land)[0][holes], near[holes], atol=1e-3
            )
