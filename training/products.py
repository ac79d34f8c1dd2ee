"""The layers' arithmetic, through NumPy: on a CPU it is about twice as quick as PyTorch's own.

A CPU that multiplies in bfloat16 is twice as quick again, and that is left to PyTorch.
Activations are H×W×N×C, so that each step of Winograd's F(4×4, 3×3) works on long rows.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from numpy.lib.stride_tricks import as_strided
from torch import Tensor
from torch.nn import functional

from inpaint_cli.arrays import Array
from inpaint_cli.networks.runner import BACK, INTO, KERNEL, ROWS, SPAN

_KERNEL_2D = np.kron(KERNEL, KERNEL).astype(np.float32)


def _waves(planes: Array, transform: Array) -> Array:
    """Each tile under a transform of its 4×4 pixels, or of the 6×6 around them: 36×tiles×C."""
    height, width, count, channels = planes.shape
    rows, columns, span = -(height // -ROWS), -(width // -ROWS), transform.shape[1]
    rim, pixel = (span - ROWS) // 2, count * channels
    strip = np.zeros((span, ROWS * columns + 2 * rim, count, channels), np.float32)
    half = np.empty((SPAN, strip[0].size), np.float32)
    tiles = as_strided(
        half, (SPAN, columns, span, pixel), (half.strides[0], 16 * pixel, 4 * pixel, 4)
    )
    waves = np.empty((SPAN, SPAN, rows, columns, pixel), np.float32)
    for row in range(rows):
        top = ROWS * row - rim
        first, last = max(-top, 0), min(height - top, span)
        strip[first:last, rim : rim + width] = planes[top + first : top + last]
        strip[last:] = 0
        np.matmul(transform, strip.reshape(span, -1), out=half)
        np.matmul(transform, tiles, out=waves[:, :, row].swapaxes(1, 2))
    return waves.reshape(SPAN * SPAN, -1, channels)


def _pixels(waves: Array, shape: tuple[int, ...]) -> Array:
    height, width, count = shape[:3]
    rows, columns = -(height // -ROWS), -(width // -ROWS)
    tiles = waves.reshape(SPAN, SPAN, rows, columns, -1).transpose(2, 0, 3, 1, 4)
    planes = np.empty((rows, ROWS, tiles[0].size * ROWS // SPAN**2), np.float32)
    for row, tile in zip(planes, tiles, strict=True):
        np.matmul(BACK, (BACK @ tile).reshape(SPAN, -1), out=row)
    return planes.reshape(ROWS * rows, ROWS * columns, count, -1)[:height, :width]


def _spectrum(taps: Array) -> Array:
    spectrum: Array = _KERNEL_2D @ taps.reshape(9, -1)
    return spectrum.reshape(SPAN * SPAN, *taps.shape[1:])


def _sums(planes: Array) -> Tensor:
    rows = planes.reshape(-1, planes.shape[-1])
    return torch.from_numpy(np.ones(len(rows), np.float32) @ rows)


class Convolve(torch.autograd.Function):
    """3×3, plus ``added``, and then a ReLU. The kernel has a row for each tap and input channel."""

    @staticmethod
    def forward(
        context: Any, planes: Tensor, kernel: Tensor, bias: Tensor, added: Tensor | None = None
    ) -> Tensor:
        taps = kernel.numpy().reshape(9, -1, len(bias))
        products = _waves(planes.numpy(), INTO) @ _spectrum(taps)
        products[SPAN + 1] += bias.numpy()  # This product goes into all sixteen pixels.
        result = torch.from_numpy(_pixels(products, planes.shape))
        result = (result if added is None else result.add_(added)).relu_()
        context.save_for_backward(planes, kernel, result)
        return result

    @staticmethod
    def backward(context: Any, slopes: Tensor) -> tuple[Tensor | None, ...]:
        planes, kernel, result = context.saved_tensors
        passed = torch.ops.aten.threshold_backward(slopes, result, 0).numpy()
        waves, earlier = _waves(passed, INTO), None
        if context.needs_input_grad[0]:
            taps = kernel.numpy().reshape(9, -1, kernel.shape[1])[::-1].swapaxes(1, 2)
            earlier = torch.from_numpy(_pixels(waves @ _spectrum(taps), planes.shape))
        products = _waves(planes.numpy(), BACK.T).swapaxes(1, 2) @ waves
        by_tap = _KERNEL_2D.T[::-1].copy() @ products.reshape(SPAN * SPAN, -1)
        found = earlier, torch.from_numpy(by_tap).reshape(kernel.shape), _sums(passed)
        return (*found, torch.from_numpy(passed))[: len(context.needs_input_grad)]


class Mix(torch.autograd.Function):
    """1×1."""

    @staticmethod
    def forward(context: Any, planes: Tensor, kernel: Tensor, bias: Tensor) -> Tensor:
        rows = planes.reshape(-1, len(kernel))
        context.save_for_backward(rows, kernel)
        mixed = rows.numpy() @ kernel.numpy()
        return torch.from_numpy(mixed.reshape(*planes.shape[:3], -1)).add_(bias)

    @staticmethod
    def backward(context: Any, slopes: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        rows, kernel = (saved.numpy() for saved in context.saved_tensors)
        flat = slopes.reshape(len(rows), -1).numpy()
        earlier = (flat @ kernel.T).reshape(*slopes.shape[:3], -1)
        return torch.from_numpy(earlier), torch.from_numpy(rows.T @ flat), _sums(flat)


_convolve: Callable[..., Tensor] = Convolve.apply
_mix: Callable[..., Tensor] = Mix.apply


def _in_bfloat16(planes: Tensor, kernel: Tensor, bias: Tensor, side: int) -> Tensor:
    taps = kernel.bfloat16().view(side, side, -1, len(bias)).permute(3, 2, 0, 1)
    batch = planes.permute(2, 3, 0, 1).contiguous(memory_format=torch.channels_last)
    return functional.conv2d(batch, taps, bias.bfloat16(), padding=side // 2).permute(2, 3, 0, 1)


def convolve(planes: Tensor, kernel: Tensor, bias: Tensor, *added: Tensor) -> Tensor:
    """As `Convolve`, in the precision of ``planes``."""
    if planes.dtype == torch.float32:
        return _convolve(planes, kernel, bias, *added)
    return sum(added, _in_bfloat16(planes, kernel, bias, 3)).relu()


def mix(planes: Tensor, kernel: Tensor, bias: Tensor) -> Tensor:
    """As `Mix`, in the precision of ``planes``."""
    if planes.dtype == torch.float32:
        return _mix(planes, kernel, bias)
    return _in_bfloat16(planes, kernel, bias, 1)
