"""The U-Net of the learned filler, as `inpaint_cli.networks.runner`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import torch
from torch import Tensor, nn

from inpaint_cli.arrays import Array
from training.products import convolve, mix


class Level(NamedTuple):
    """Channels, and 3×3 layers on the way down and on the way up. The first is at half size."""

    width: int
    down: int
    up: int


class Layer(nn.Module):
    """A 3×3 convolution with a ReLU, or a plain 1×1. One that keeps its width learns a residual."""

    def __init__(self, before: int, after: int, side: int, gain: float = 1) -> None:
        super().__init__()
        self._operation = convolve if side == 3 else mix
        self._shortcut = torch.zeros(side * side * before, after)
        if before == after and side == 3:
            self._shortcut[4 * before : 5 * before], gain = torch.eye(before), 0.5
        rows = len(self._shortcut)
        self.kernel = nn.Parameter(torch.randn(rows, after) * gain / rows**0.5)
        self.bias = nn.Parameter(torch.zeros(after))

    def forward(self, planes: Tensor, *added: Tensor) -> Tensor:
        return self._operation(planes, self.kernel + self._shortcut, self.bias, *added)

    @torch.no_grad()
    def matrix(self) -> Array:
        """A row for each tap and input channel, and the bias as the last row."""
        return torch.cat([self.kernel + self._shortcut, self.bias[None]]).numpy()

    @torch.no_grad()
    def take(self, matrix: Array | None) -> None:
        """The reverse of `matrix`. Without one, the layer passes its input on unchanged."""
        self.kernel[:] = self.bias[:] = 0
        if matrix is not None:
            rows = torch.from_numpy(matrix).float()
            self.kernel[:], self.bias[:] = rows[:-1] - self._shortcut, rows[-1]


def fold_blocks(planes: Tensor) -> Tensor:
    """Each 2×2 block becomes one pixel with four times the channels."""
    height, width, count, channels = planes.shape
    blocks = planes.reshape(height // 2, 2, width // 2, 2, count, channels)
    return blocks.permute(0, 2, 4, 1, 3, 5).flatten(3)


def unfold_blocks(planes: Tensor) -> Tensor:
    height, width, count, _ = planes.shape
    blocks = planes.reshape(height, width, count, 2, 2, -1).permute(0, 3, 1, 4, 2, 5)
    return blocks.reshape(2 * height, 2 * width, count, -1)


class Stage(nn.Module):
    """One level of the U, with all the coarser ones inside it. Activations are H×W×N×C."""

    def __init__(
        self, before: int, after: int, levels: Sequence[Level], first: bool = True
    ) -> None:
        super().__init__()
        (width, down, up), *coarser = levels
        self.enter = Layer(4 * before, width, 3 if first else 1)
        self.down, self.up = (
            nn.ModuleList(Layer(width, width, 3) for _ in range(count)) for count in (down, up)
        )
        self.inner = Stage(width, width, coarser, first=False) if coarser else None
        self.leave = Layer(width, 4 * after, 1, gain=0.05 if first else 0.4)

    def forward(self, planes: Tensor, land: Tensor | None) -> Tensor:
        def ashore(planes: Tensor) -> Tensor:
            return planes if land is None else planes * land

        planes = ashore(self.enter(fold_blocks(planes)).relu())
        for layer in self.down:
            planes = ashore(layer(planes))
        if self.inner is not None:
            coarser = None if land is None else fold_blocks(land).amax(3, keepdim=True)
            planes = ashore(planes + self.inner(planes, coarser))
        for layer in self.up:
            planes = ashore(layer(planes))
        return unfold_blocks(self.leave(planes))

    def answer(self, planes: Tensor, land: Tensor | None = None) -> Tensor:
        """From N×H×W×C to N×H×W×K. ``land`` is N×H/2×W/2: see `learned.sparse_inference`."""
        land = None if land is None else land.permute(1, 2, 0)[..., None].contiguous()
        answer: Tensor = self(planes.permute(1, 2, 0, 3), land)
        return answer.permute(2, 0, 1, 3).contiguous()

    @property
    def head(self) -> Tensor:
        return self.leave.kernel

    def layers(self, level: int = 0) -> Iterator[tuple[str, Layer]]:
        for name, layer in self.named_modules():
            if isinstance(layer, Layer) and not name.startswith("inner"):
                yield f"{level}.{name}", layer
        if self.inner is not None:
            yield from self.inner.layers(level + 1)
