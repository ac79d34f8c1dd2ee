"""Fine-tune the detector on simulated scans of a folder of photographs."""

import hashlib
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from inpaint_cli.detection.features import CHANGE, CLEAR, FAINT, GRAPHIC, TRACE
from training.detector.lessons import Course, Lesson, add_arguments
from training.detector.network import ENCODER, ENCODER_SHA256, Detector
from training.detector.scans import View
from training.loop import arguments, train

#: The side and the number of the crops in each part of a step. The small ones bring variety, and
#: the large ones context.
BATCHES = ((128, 8), (192, 4))
#: The weight of each plane's cross-entropy: `CLEAR`, `TRACE`, `FAINT` and `GRAPHIC`.
ENTROPY_WEIGHTS = (12.0, 7.0, 1.5, 0.1)
DICE_WEIGHT = 0.6
CHANGE_WEIGHT = 10.0
#: The share of the views in which the network has lately marked real detail.
REVISITED = 0.08
#: Falsely marked pixels that make a view worth another visit.
MISTAKEN = 5
#: So many such views are remembered.
REMEMBERED = 1500


def _pretrained_encoder() -> Path:
    from huggingface_hub import hf_hub_download

    path = Path(hf_hub_download(ENCODER, "model.safetensors"))
    if hashlib.sha256(path.read_bytes()).hexdigest() != ENCODER_SHA256:
        raise SystemExit(f"{path} is not the encoder of this recipe; give that one with --encoder")
    return path


def _stacked(lessons: Sequence[Lesson]) -> list[Tensor]:
    """The inputs as N×H×W×C, and the truth and the weights as C×N×H×W."""
    parts = [np.array(part, np.float32) for part in zip(*lessons, strict=True)]
    planes = [np.ascontiguousarray(np.moveaxis(part, -1, 0)) for part in parts[2:]]
    return [*map(torch.from_numpy, parts[:2] + planes)]


def _error(answer: Tensor, truth: Tensor, weights: Tensor) -> Tensor:
    """Cross-entropy and Dice for the logits, and Huber's loss for the change."""
    logits, change = torch.split(answer, CHANGE)
    entropy = functional.binary_cross_entropy_with_logits(
        logits, truth[:CHANGE], weights[:CHANGE], reduction="none"
    )
    belief, wanted = logits[:FAINT].sigmoid() * weights[:FAINT], truth[:FAINT]
    shared, both = (
        (belief * wanted).sum((0, 2, 3)),
        (belief + wanted * weights[:FAINT]).sum((0, 2, 3)),
    )
    dice = 1 - (2 * shared + 20) / (both + 20)
    misfit = functional.smooth_l1_loss(change[0], truth[CHANGE], reduction="none", beta=0.5)
    total: Tensor = (
        entropy.mean((1, 2, 3)) @ torch.tensor(ENTROPY_WEIGHTS)
        + DICE_WEIGHT * dice.mean()
        + CHANGE_WEIGHT * (misfit * weights[CHANGE]).mean()
    )
    return total


def main() -> None:
    parser = arguments(__doc__, steps=25_000)
    add_arguments(parser)
    parser.add_argument("--encoder", type=Path, help=f"the weights of {ENCODER} (.safetensors)")
    parser.add_argument("--rate", type=float, default=0.0025, help="the highest learning rate")
    parser.add_argument("--bfloat16", action="store_true", help="for a CPU that has such products")
    options = parser.parse_args()
    torch.manual_seed(options.seed)
    precision = torch.bfloat16 if options.bfloat16 else torch.float32
    network = Detector(options.encoder or _pretrained_encoder(), precision)
    course = Course(options, "training")

    def answer(tones: Tensor, features: Tensor) -> Tensor:
        planes: Tensor = network(tones, features).permute(3, 0, 1, 2).contiguous()
        return planes

    def loss(side: int, count: int, rng: Generator, progress: float, mistakes: list[Any]) -> Tensor:
        views = [
            View(*mistakes[rng.integers(len(mistakes))])
            if len(mistakes) > 200 and rng.random() < REVISITED * min(0.5 + 2 * progress, 1)
            else View.pick(rng, len(course.photos))
            for _ in range(count)
        ]
        lessons, of_view = zip(*(course.lesson(view, side, rng) for view in views), strict=True)
        tones, features, truth, weights = _stacked(lessons)
        found = answer(tones, features)
        false = ((found[CLEAR] > -1) & (truth[FAINT] == 0)).sum(dim=(1, 2))
        # A view enters only once, or those with specks of their own would crowd out the rest.
        for view, is_shown, pixels in zip(views, of_view, false, strict=True):
            if is_shown and pixels >= MISTAKEN and view not in mistakes:
                mistakes.append(tuple(view))
        del mistakes[:-REMEMBERED]
        return _error(found, truth, weights)

    @cache
    def exam() -> list[list[Tensor]]:
        rng, held_out = np.random.default_rng(1), Course(options, "validation")
        views = [View.pick(rng, len(held_out.photos)) for _ in range(min(options.steps, 144))]
        lessons = [held_out.lesson(view, 160, rng)[0] for view in views]
        return [_stacked(lessons[at : at + 6]) for at in range(0, len(lessons), 6)]

    def validate() -> str:
        found = torch.cat([answer(*batch[:2]) for batch in exam()], 1)
        truth, weights = (torch.cat([batch[part] for batch in exam()], 1) for part in (2, 3))
        scores = [f"held out {_error(found, truth, weights):.4f}"]
        planes = {"clear": CLEAR, "trace": TRACE, "faint": FAINT, "graphic": GRAPHIC}
        for name, plane in planes.items():
            marks, wanted = found[plane] > 0, truth[plane] > 0
            scores.append(f"{name} {2 * (marks & wanted).sum() / (marks.sum() + wanted.sum()):.3f}")
        return ", ".join(scores)

    train(network, [partial(loss, *batch) for batch in BATCHES], validate, options, options.rate)


if __name__ == "__main__":
    main()
