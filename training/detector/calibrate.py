"""Fit the step from the bundled detector's logits to scores, on whole simulated scans."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from joblib import Parallel, delayed
from torch.nn import Linear, functional

from inpaint_cli.arrays import Array
from inpaint_cli.detection.candidates import FEATURES, candidates_in
from inpaint_cli.detection.exposure import Exposure
from inpaint_cli.detection.features import CHANGE, CHANGE_UNIT
from inpaint_cli.detection.views import STEPS, View
from inpaint_cli.numerics.regions import dilate
from training.detector.lessons import Course, add_arguments
from training.detector.whole_scans import whole_scans

HIDDEN = 16
#: So many fits are averaged, since one alone scores rare kinds of region by chance.
FITS = 6
BATCH = 1024
STEPS_PER_SCAN = 3
#: Enough to keep the scores smooth where there are few examples.
WEIGHT_DECAY = 5e-5
#: An opaque region is right as far as it lies within a pixel of a change by so many levels.
MOVED = 12
#: A scan counts as half of one when its regions weigh this much, and never as more than one.
HALF_WEIGHT = 1500
#: Losing a wide detail, such as a collar, costs this many times as much as leaving a blotch.
WIDE_COST = 2.0
#: So many times does a false mark cost in a spotless scan, and in a dirty one. The first would have
#: been perfect without us, and the second is spoilt by what we leave.
SPOTLESS_COST, DIRTY_COST = 2.3, 0.55
#: A scan that is damaged on this share of its pixels lies half way between those.
HALF_DIRTY = 3e-4
#: Subtracting a real flaw gains at most this many times what subtracting a false one loses.
MOST_GAIN = 4


class Examples(NamedTuple):
    """For each region: its features, whether to repair it from 0 to 1, and how much it matters."""

    features: Array
    truth: Array
    weights: Array


def _joined(parts: Iterable[Examples]) -> Examples:
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))


def planes_of(scan: Array) -> Array:
    return View(scan, Exposure.candidates(scan)[0], 1).planes()


def examples_of(planes: Array, change: Array) -> Examples:
    """``change`` is H×W×C, in levels. A mistake counts by its size and its contrast."""
    found = candidates_in(planes)
    is_opaque = found.feature("is opaque") > 0

    def total(values: Array) -> Array:
        return np.bincount(
            found.labels, values[found.marked] * (found.is_opaque == is_opaque[found.labels])
        )

    areas = np.exp(found.feature("area"))
    damaged = np.abs(change).mean(axis=2) > MOVED
    near = total(dilate(damaged, 1)) / total(found.marked)
    # Subtracting pays if more than half of what is taken off was really there.
    guess = planes[CHANGE] * (255 * CHANGE_UNIT / STEPS)
    there = total(guess * change.mean(axis=2)) / np.maximum(total(guess**2), 1e-6)
    truth = np.where(is_opaque, (2 * near - 0.5).clip(0, 1), there > 0.5)
    levels = 8 * np.exp(np.where(is_opaque, found.feature("contrast"), found.feature("change")))
    is_wide = np.minimum(4 * found.feature("inner share"), 1)
    weights = areas**0.7 * levels**0.6 * WIDE_COST ** (is_wide * (1 - truth))
    weights *= np.where(is_opaque, 1, np.abs(2 * there - 1).clip(0, MOST_GAIN))
    weights /= weights.sum() + HALF_WEIGHT
    dirt = damaged.mean() / (damaged.mean() + HALF_DIRTY)
    against = (1 - truth) * np.where(is_opaque, SPOTLESS_COST ** (1 - dirt) * DIRTY_COST**dirt, 1)
    return Examples(found.features, truth / (truth + against), weights * (truth + against))


def gather(options: argparse.Namespace, half: int) -> Examples:
    course = Course(options, "training")
    scans = whole_scans(course, options.scans // 2, seed=2 * options.seed + half)
    return _joined(examples_of(planes_of(scan), scan - 1.0 * clean) for scan, clean in scans)


def fit(examples: Examples, steps: int) -> dict[str, Array]:
    """The mean of `FITS` fits, as one wider layer. The features' scaling is folded into it."""
    limits = np.percentile(examples.features, (0.02, 99.98), axis=0).astype(np.float32)
    middle, spread = examples.features.mean(axis=0), examples.features.std(axis=0) + 1e-3
    scaled = examples._replace(features=(examples.features.clip(*limits) - middle) / spread)
    layers, outputs = [], []
    for seed in range(FITS):
        hidden, output = _fit_once(scaled, steps, seed)
        kernel = hidden.weight.detach().numpy().T / spread[:, None]
        layers.append(np.vstack([kernel, hidden.bias.detach().numpy() - middle @ kernel]))
        outputs.append(torch.cat([output.weight[0], output.bias]).detach().numpy())
    shares = np.array(outputs) / FITS
    return {
        "range": limits,
        "hidden": np.hstack(layers),
        "output": np.append(shares[:, :-1], shares[:, -1].sum()),
    }


def _fit_once(examples: Examples, steps: int, seed: int) -> tuple[Linear, Linear]:
    """A hidden layer and an output, which keep to the signs of `FEATURES`."""
    features, truth = torch.from_numpy(examples.features), torch.from_numpy(examples.truth).float()
    torch.manual_seed(seed)
    hidden, output = Linear(len(FEATURES), HIDDEN), Linear(HIDDEN, 1)
    adam = torch.optim.Adam([*hidden.parameters(), *output.parameters()], weight_decay=WEIGHT_DECAY)
    output.weight.data.abs_()
    rng, signs = np.random.default_rng(seed), torch.tensor(list(FEATURES.values()))
    batches = rng.choice(len(truth), (steps, BATCH), p=examples.weights / examples.weights.sum())
    for step, batch in enumerate(batches):
        adam.param_groups[0]["lr"] = 0.01 * (1 - step / steps)
        adam.zero_grad()
        logits = output(hidden(features[batch]).tanh())[:, 0]
        functional.binary_cross_entropy_with_logits(logits, truth[batch]).backward()  # type: ignore[no-untyped-call]
        adam.step()
        hidden.weight.data[hidden.weight * signs < 0] = 0
        output.weight.data.clamp_(min=0)
    return hidden, output


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    add_arguments(parser)
    parser.add_argument("--scans", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, choices=(1, 2), default=2)
    parser.add_argument("--output", type=Path, required=True)
    options = parser.parse_args()
    examples = _joined(Parallel(options.jobs)(delayed(gather)(options, half) for half in (0, 1)))
    weights = fit(examples, STEPS_PER_SCAN * options.scans)
    np.savez(options.output, allow_pickle=False, **weights)


if __name__ == "__main__":
    main()
