"""From the network's odds to marks. A tiny second network, the judge, weighs each candidate."""

from functools import cache
from importlib.resources import files

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.detection.candidates import CLUES, PLAUSIBLE, Candidates, candidates_in
from inpaint_cli.detection.features import DARK, LIGHT, TRACE
from inpaint_cli.detection.odds import STEPS
from inpaint_cli.detection.shapes import SLENDER
from inpaint_cli.numerics.regions import dilate

# All these are log-odds. ``python -m training.detector.validate`` scores them.
#: What the judge must give a candidate, and how far the range of ``--sensitivity`` moves that.
#: The bar is the lowest at which under 0.04% of undamaged validation scans is marked.
BAR, SENSITIVITY = -0.1, 6
#: The bar rises by this for each tenfold fewer sure marks than the other polarity has. The judge
#: alone would let two dark wires vouch for each other on a negative full of white dust.
MINORITY = 4.0
#: Each count starts from this, since a few marks prove little.
FEW = 2
#: A mark takes in the pixels beside it whose trace is above this.
RIM = 0.0
#: A candidate is wide with this share of inner pixels. Surroundings that vary by so many grey
#: levels are busy.
INNER, BUSY = 0.15, 18


@cache
def _judge() -> dict[str, Array]:
    with (files(__package__) / "judge.npz").open("rb") as stream, np.load(stream) as arrays:
        return dict(arrays)


def judged(clues: Array) -> Array:
    """The log-odds that each candidate is damage. Clues count only within their usual range."""
    judge = _judge()
    hidden = np.tanh(clues.clip(*judge["range"]) @ judge["hidden"][:-1] + judge["hidden"][-1])
    scores: Array = hidden @ judge["score"][:-1] + judge["score"][-1]
    return scores


def _may_gleam(clues: Array, sensitivity: float) -> Mask:
    """The wide blots in busy surroundings. They are often gleams, and no fill would be right."""
    clue = dict(zip(CLUES, clues.T, strict=True))
    is_busy = clue["spread around"] > np.log1p(BUSY * 8 ** (sensitivity - 0.5))
    is_blot = (clue["share of pixels 2 deep"] > INNER) & (clue["slenderness"] < np.log1p(SLENDER))
    doubtful: Mask = is_busy & is_blot
    return doubtful


def evidence(odds: Array) -> float:
    return max(float(Candidates.of(odds, plane).sureness.sum()) for plane in (LIGHT, DARK))


def suspects(odds: Array) -> Mask:
    """All that any sensitivity could mark."""
    cores = odds[:TRACE].max(axis=0) > PLAUSIBLE * STEPS
    possible: Mask = cores | dilate(cores, 1) & (odds[TRACE] > RIM * STEPS)
    return possible


def verdict(odds: Array, polarity: str, sensitivity: float, caution: float = 0) -> Array:
    """H×W bytes, above 127 on the damage, and smooth enough to enlarge."""
    bar, cores = BAR + caution + SENSITIVITY * (0.5 - sensitivity), np.zeros(odds.shape[1:], bool)
    both = candidates_in(odds)
    counts = np.log10([found.sureness.sum() + FEW for found, _ in both])
    bars = bar + MINORITY * (counts.max() - counts) * (polarity == "both")
    for name, (found, clues), own_bar in zip(("light", "dark"), both, bars, strict=True):
        if polarity in (name, "both"):
            cores |= found.where((judged(clues) > own_bar) & ~_may_gleam(clues, sensitivity))

    near, soft = dilate(cores, 1), np.zeros(cores.shape, np.uint8)
    clear, trace = odds[:TRACE, near].max(axis=0) / STEPS, odds[TRACE][near] / STEPS
    margin = np.maximum(np.where(cores[near], clear - PLAUSIBLE, -9), trace - RIM)
    soft[near] = np.floor(127.9 + 127 * np.tanh(margin / 1.5)) + (margin > 0)
    return soft
