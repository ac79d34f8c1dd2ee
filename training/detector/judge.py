"""Train the judge of the bundled detector's candidates, on whole simulated scans."""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from joblib import Parallel, delayed
from torch.nn import functional

from inpaint_cli.arrays import Array
from inpaint_cli.detection.candidates import CLUES, candidates_in
from inpaint_cli.detection.exposure import Exposure
from inpaint_cli.detection.odds import View
from inpaint_cli.numerics.regions import dilate
from training.detector.scans import whole_scans
from training.photos import load_photos

HIDDEN, STEPS, BATCH, DECAY = 24, 6000, 1024, 2e-5
#: A candidate is right as far as it lies within a pixel of a change by so many grey levels.
MOVED = 12
#: A scan counts as half of one when its candidates weigh this much, and never as more than one.
HALF_WEIGHT = 1500
#: Losing a wide detail costs up to this many times as much as leaving a blotch.
WIDE_COST = 4


class Cases(NamedTuple):
    clues: Array
    truth: Array
    weights: Array


def cases_of(damaged: Array, clean: Array) -> Cases:
    """A mistake counts by its size and its contrast, and for more among few candidates."""
    odds = View(damaged, Exposure.candidates(damaged)[0], 1, turns=2).odds()
    near, parts = dilate(np.abs(damaged - 1.0 * clean).mean(axis=2) > MOVED, 1), []
    for found, clues in candidates_in(odds):
        share = np.bincount(found.labels, near[found.pixels]) / found.areas
        truth, weights = (
            (2 * share - 0.5).clip(0, 1),
            found.areas**0.7 * (found.contrast + 4) ** 0.5,
        )
        depth = np.minimum(4 * clues[:, list(CLUES).index("share of pixels 1 deep")], 1)
        parts.append((clues, truth, weights * WIDE_COST ** (depth * (1 - truth))))
    clues, truth, weights = map(np.concatenate, zip(*parts, strict=True))
    return Cases(clues, truth, weights / (weights.sum() + HALF_WEIGHT))


def gather(folder: Path, outlines: Path | None, count: int, seed: int) -> list[Cases]:
    scans = whole_scans(load_photos(folder, "training"), outlines, count, seed)
    return [cases_of(*pair) for pair in scans]


def fit(cases: Cases) -> dict[str, Array]:
    """One hidden layer, which keeps to the signs of `CLUES`. Their scaling is folded into it."""
    limits = np.percentile(cases.clues, (0.01, 99.99), axis=0).astype(np.float32)
    middle, spread = cases.clues.mean(axis=0), cases.clues.std(axis=0)
    clues = torch.from_numpy((cases.clues.clip(*limits) - middle) / spread)
    truth = torch.from_numpy(cases.truth).float()
    torch.manual_seed(0)
    hidden, score = torch.nn.Linear(len(middle), HIDDEN), torch.nn.Linear(HIDDEN, 1)
    adam = torch.optim.Adam([*hidden.parameters(), *score.parameters()], weight_decay=DECAY)
    score.weight.data.abs_()
    rng, signs = np.random.default_rng(0), torch.tensor(list(CLUES.values()))
    batches = rng.choice(len(truth), (STEPS, BATCH), p=cases.weights / cases.weights.sum())
    for step, batch in enumerate(batches):
        adam.param_groups[0]["lr"] = 0.01 * (1 - step / STEPS)
        adam.zero_grad()
        odds = score(hidden(clues[batch]).tanh())[:, 0]
        functional.binary_cross_entropy_with_logits(odds, truth[batch]).backward()  # type: ignore[no-untyped-call]
        adam.step()
        hidden.weight.data[hidden.weight * signs < 0] = 0
        score.weight.data.clamp_(min=0)
    kernel = hidden.weight.detach().numpy().T / spread[:, None]
    return {
        "range": limits,
        "hidden": np.vstack([kernel, hidden.bias.detach().numpy() - middle @ kernel]),
        "score": torch.cat([score.weight[0], score.bias]).detach().numpy(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    parser.add_argument("--outlines", type=Path)
    parser.add_argument("--scans", type=int, default=3000)
    parser.add_argument("--output", type=Path, required=True)
    options = parser.parse_args()
    halves = Parallel(2)(
        delayed(gather)(options.photos, options.outlines, options.scans // 2, seed)
        for seed in (1, 2)
    )
    cases = Cases(*map(np.concatenate, zip(*halves[0], *halves[1], strict=True)))
    np.savez(options.output, allow_pickle=False, **fit(cases))


if __name__ == "__main__":
    main()
