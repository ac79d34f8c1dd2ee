"""The detector in PyTorch: ResNet-18's first three stages under a light decoder.

`inpaint_cli.networks.resnet` runs the exported weights. Activations are H×W×N×C.
"""

from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path

import torch
from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn import functional

from inpaint_cli.arrays import Array
from inpaint_cli.detection.features import CHANGE, INPUTS, OUTPUTS
from inpaint_cli.networks.resnet import MEAN
from training.products import convolve, mix
from training.unet import Layer, fold_blocks, unfold_blocks

#: The pretrained encoder on the Hugging Face hub, and the SHA-256 of its weights.
ENCODER = "timm/resnet18.a1_in1k"
ENCODER_SHA256 = "80c49dee3da4822c009c5a7fe591e9223c5a2cfcf95a4067ca4dfb5a7b89c612"
#: The deviation of ImageNet's colours, by which the encoder expects its input to be divided.
DEVIATION = (0.229, 0.224, 0.225)
ENCODER_WIDTHS = (64, 128, 256)
#: The third stage's second block would cost a seventh of the time, and nearly half the weights.
ENCODER_BLOCKS = (2, 2, 1)
#: The decoder's channels at a half, a quarter and an eighth of the size.
DECODER_WIDTHS = (32, 48, 64)
#: A pretrained filter learns this much more slowly than a new one, for its size.
PACE = 0.25


def _folded(weights: Mapping[str, Tensor], convolution: str, norm: str) -> tuple[Tensor, Tensor]:
    """A convolution and its batch normalisation as one kernel and one bias."""
    gain = weights[f"{norm}.weight"] / (weights[f"{norm}.running_var"] + 1e-5).sqrt()
    kernel = weights[f"{convolution}.weight"] * gain[:, None, None, None]
    return kernel, weights[f"{norm}.bias"] - gain * weights[f"{norm}.running_mean"]


def _as_rows(kernel: Tensor) -> Tensor:
    return kernel.permute(2, 3, 1, 0).flatten(0, 2).contiguous()


class Pretrained(nn.Module):
    """A layer that learns how to differ from its pretrained self, to which decay leads back."""

    def __init__(self, kernel: Tensor, bias: Tensor) -> None:
        super().__init__()
        self._kernel, self._bias = _as_rows(kernel), bias
        self._pace = PACE * self._kernel.norm(dim=0)
        self.kernel = nn.Parameter(torch.zeros_like(self._kernel))
        self.bias = nn.Parameter(torch.zeros_like(bias))

    def weights(self) -> tuple[Tensor, Tensor]:
        return self._kernel.addcmul(self.kernel, self._pace), self._bias + self._pace * self.bias

    @torch.no_grad()
    def matrix(self) -> Array:
        kernel, bias = self.weights()
        return torch.cat([kernel, bias[None]]).numpy()

    @torch.no_grad()
    def take(self, matrix: Array | None) -> None:
        if matrix is not None:
            rows, pace = torch.from_numpy(matrix).float(), self._pace.clamp(1e-6)
            self.kernel[:] = (rows[:-1] - self._kernel) / pace
            self.bias[:] = (rows[-1] - self._bias) / pace


class Block(nn.Module):
    """Two 3×3 layers and a shortcut. One that has a layer on its shortcut halves the size."""

    def __init__(self, weights: Mapping[str, Tensor], name: str) -> None:
        super().__init__()
        self.first, self.second = (
            Pretrained(*_folded(weights, f"{name}.conv{n}", f"{name}.bn{n}")) for n in (1, 2)
        )
        self.shortcut = None
        if f"{name}.downsample.0.weight" in weights:
            parts = f"{name}.downsample.0", f"{name}.downsample.1"
            self.shortcut = Pretrained(*_folded(weights, *parts))

    def forward(self, planes: Tensor) -> Tensor:
        if self.shortcut is None:
            inner = convolve(planes, *self.first.weights())
        else:
            framed = functional.pad(planes, (0, 0, 0, 0, 1, 1, 1, 1))
            height, width = planes.shape[:2]
            corners = product(range(3), repeat=2)
            taps = [framed[y : y + height : 2, x : x + width : 2] for y, x in corners]
            inner = mix(torch.cat(taps, 3), *self.first.weights()).relu()
            planes = mix(taps[4].contiguous(), *self.shortcut.weights())
        return convolve(inner, *self.second.weights(), planes)


class Rise(nn.Module):
    """One level of the decoder: what is coarser, unfolded, joins what was seen at this size."""

    def __init__(self, coarser: int, beside: int, width: int, side: int, layers: int) -> None:
        super().__init__()
        self.lift, self.join = Layer(coarser, 4 * width, 1, 0.5), Layer(beside, width, side, 0.7)
        self.up = nn.ModuleList(Layer(width, width, 3) for _ in range(layers))
        self._joins_widely = side == 3
        # The four pixels of a block start alike, so that no chequered pattern must be unlearned.
        self.lift.kernel.data[:] = self.lift.kernel.data[:, :width].repeat(1, 4)

    def forward(self, coarser: Tensor, beside: Tensor) -> Tensor:
        lifted = unfold_blocks(self.lift(coarser))
        planes: Tensor = (
            self.join(beside, lifted) if self._joins_widely else (self.join(beside) + lifted).relu()
        )
        for layer in self.up:
            planes = layer(planes)
        return planes


class Detector(nn.Module):
    """The stem stays as it was trained: the features give the decoder the finest detail."""

    def __init__(self, encoder: Path, precision: torch.dtype = torch.float32) -> None:
        super().__init__()
        self._precision = precision
        weights = load_file(encoder)
        kernel, self._stem_bias = _folded(weights, "conv1", "bn1")
        self._stem = kernel / torch.tensor(DEVIATION)[:, None, None]
        self.encoder = nn.ModuleList(
            nn.Sequential(*(Block(weights, f"layer{stage}.{block}") for block in range(blocks)))
            for stage, blocks in enumerate(ENCODER_BLOCKS, 1)
        )
        half, quarter, eighth = DECODER_WIDTHS
        self.decoder = nn.ModuleList(
            [
                Rise(quarter, 4 * INPUTS, half, side=3, layers=1),
                Rise(eighth, ENCODER_WIDTHS[0], quarter, side=1, layers=1),
                Rise(ENCODER_WIDTHS[2], ENCODER_WIDTHS[1], eighth, side=1, layers=2),
            ]
        )
        self.leave = Layer(half, 4 * OUTPUTS, 1, gain=0.05)
        self.leave.bias.data.view(4, OUTPUTS)[:, :CHANGE] -= 4  # Damage is rare.

    @property
    def head(self) -> Tensor:
        return self.leave.kernel

    def forward(self, tones: Tensor, features: Tensor) -> Tensor:
        """From N×H×W×3 and N×H×W×9 to N×H×W×5. The sides are multiples of 16."""
        centred = (tones - torch.from_numpy(MEAN)).permute(0, 3, 1, 2)
        stem = functional.conv2d(centred, self._stem, self._stem_bias, 2, 3)
        pooled = functional.max_pool2d(stem, 3, 2, 1).relu_().to(self._precision)
        planes = pooled.permute(2, 3, 0, 1).contiguous()
        seen = [fold_blocks(features.to(self._precision).permute(1, 2, 0, 3))]
        for stage in self.encoder:
            seen.append(planes := stage(planes))
        for rise, beside in zip(self.decoder[::-1], seen[-2::-1], strict=True):
            planes = rise(planes, beside)
        return unfold_blocks(self.leave(planes)).permute(2, 0, 1, 3).float()

    def layers(self) -> Iterator[tuple[str, Layer | Pretrained]]:
        yield "stem", Pretrained(self._stem, self._stem_bias)
        for name, layer in self.named_modules():
            if isinstance(layer, Layer | Pretrained):
                yield name, layer
