"""Score the bundled detector, with its thresholds, on the photographs that training leaves out."""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.marks import f1, true_damage
from inpaint_cli import detect, inpaint
from inpaint_cli.arrays import Array
from inpaint_cli.masking.flaws import log_uniform
from training.detector.damage import Flaws
from training.detector.scans import View, simulate
from training.photos import load_photos

SIDE = 512


def scans_of(photos: list[Array], outlines: Path | None) -> list[tuple[Array, Array]]:
    """Each photograph with and without damage, which runs from a few specks to a filthy frame."""
    rng, pairs = np.random.default_rng(7), []
    flaws = Flaws(rng, outlines, 0.2)
    for number, photo in enumerate(photos):
        flaws.amount = log_uniform(rng, 0.03, 0.6)
        scan = simulate(photo, View(number, 0.5, 0.5, rng.uniform(0.8, 1.3), 1), SIDE, flaws, rng)
        tones = np.array([scan.damaged, scan.damaged - scan.change]).clip(0, 1)
        damaged, clean = np.rint(255 * tones).astype(np.uint8)
        if true_damage(damaged, clean).sum() > 40:
            pairs.append((damaged, clean))
    return pairs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    parser.add_argument("--outlines", type=Path)
    options = parser.parse_args()
    photos, scores, gains = load_photos(options.photos, "validation"), [], []
    for damaged, clean in scans_of(photos, options.outlines):
        marks = detect(damaged)
        before, after = (
            np.square(picture - 1.0 * clean).sum()
            for picture in (damaged, inpaint(damaged, marks, "edge"))
        )
        scores.append(f1(marks, true_damage(damaged, clean)))
        gains.append(10 * np.log10(before / after))
    print(f"{len(scores)} simulated scans: F1 {np.mean(scores):.2f}, gain {np.mean(gains):+.1f} dB")
    print(f"made worse by over 0.1 dB: {np.count_nonzero(np.less(gains, -0.1))}")
    print(
        f"{len(photos)} undamaged: {np.mean([detect(photo).mean() for photo in photos]):.3%} marked"
    )


if __name__ == "__main__":
    main()
