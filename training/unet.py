"""The one architecture of our networks, and its export for `inpaint_cli.numerics.network`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional


class Level(NamedTuple):
    """Channels, and 3×3 layers on the way down and on the way up. The first is at half size."""

    width: int
    down: int
    up: int


class Layer(nn.Module):
    """A convolution. Its normalisation and its shortcut help training, and fold into it after."""

    def __init__(self, before: int, after: int, side: int, *, normalised: bool) -> None:
        super().__init__()
        self.shortcut = before == after and side == 3
        self.convolution = nn.Conv2d(before, after, side, padding=side // 2, bias=not normalised)
        self.norm = nn.BatchNorm2d(after, momentum=0.02) if normalised else None
        if self.norm is not None and self.shortcut:
            nn.init.constant_(self.norm.weight, 0.5)
        elif not self.shortcut:
            nn.init.kaiming_normal_(self.convolution.weight, nonlinearity="linear")

    def forward(self, planes: Tensor) -> Tensor:
        result: Tensor = self.convolution(planes)
        if self.norm is not None:
            result = self.norm(result)
        return result.add_(planes) if self.shortcut else result

    def folded(self) -> Tensor:
        """One matrix: a row for each tap and input channel, and the bias as the last row."""
        kernel, bias = self.convolution.weight.clone(), self.convolution.bias
        if (norm := self.norm) is not None:
            assert norm.running_var is not None and norm.running_mean is not None
            gain = norm.weight / (norm.running_var + norm.eps).sqrt()
            kernel, bias = kernel * gain[:, None, None, None], norm.bias - gain * norm.running_mean
        if self.shortcut:
            kernel[:, :, 1, 1] += torch.eye(len(kernel))
        assert bias is not None
        return torch.cat([kernel.permute(2, 3, 1, 0).flatten(0, 2), bias[None]])


def _fold_blocks(planes: Tensor) -> Tensor:
    """Each 2×2 block becomes one pixel with four times the channels."""
    count, channels, height, width = planes.shape
    blocks = planes.permute(0, 2, 3, 1).reshape(count, height // 2, 2, width // 2, 2 * channels)
    return blocks.transpose(2, 3).flatten(3).permute(0, 3, 1, 2)


def _unfold_blocks(planes: Tensor) -> Tensor:
    count, channels, height, width = planes.shape
    blocks = planes.permute(0, 2, 3, 1).reshape(count, height, width, 2, channels // 2)
    return blocks.transpose(2, 3).reshape(count, 2 * height, 2 * width, -1).permute(0, 3, 1, 2)


class Stage(nn.Module):
    """One level of the U, with all the coarser ones inside it."""

    def __init__(
        self, before: int, after: int, levels: Sequence[Level], normalised: bool, first: bool
    ) -> None:
        super().__init__()
        (width, down, up), *coarser = levels
        self.enter = Layer(4 * before, width, 3 if first else 1, normalised=normalised)
        self.down, self.up = (
            nn.ModuleList(Layer(width, width, 3, normalised=normalised) for _ in range(count))
            for count in (down, up)
        )
        self.inner = Stage(width, width, coarser, normalised, False) if coarser else None
        self.leave = Layer(width, 4 * after, 1, normalised=False)
        self.leave.convolution.weight.data *= 0.05 if first else 0.4

    def forward(self, planes: Tensor) -> Tensor:
        planes = functional.relu_(self.enter(_fold_blocks(planes)))
        for layer in self.down:
            planes = functional.relu_(layer(planes))
        if self.inner is not None:
            planes = planes + self.inner(planes)
        for layer in self.up:
            planes = functional.relu_(layer(planes))
        return _unfold_blocks(self.leave(planes))

    def matrices(self, level: int = 0) -> Iterator[tuple[str, Tensor]]:
        for name, layer in self.named_modules():
            if isinstance(layer, Layer) and not name.startswith("inner"):
                yield f"{level}.{name}", layer.folded()
        if self.inner is not None:
            yield from self.inner.matrices(level + 1)


def unet(inputs: int, outputs: int, levels: Sequence[Level], *, normalised: bool) -> Stage:
    network = Stage(inputs, outputs, levels, normalised, first=True)
    return network.to(memory_format=torch.channels_last)  # type: ignore[call-overload,no-any-return]


@torch.no_grad()
def export(network: Stage, path: Path) -> None:
    arrays = {name: matrix.numpy().astype(np.float16) for name, matrix in network.matrices()}
    unfinished = path.with_suffix(".part.npz")
    np.savez_compressed(unfinished, allow_pickle=False, **arrays)
    unfinished.replace(path)
