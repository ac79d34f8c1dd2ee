"""Score the bundled detector, with its judge, on the photographs that training leaves out."""

import argparse
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.marks import f1, true_damage
from inpaint_cli import detect, inpaint
from inpaint_cli.arrays import Array
from training.detector.scans import whole_scans
from training.photos import load_photos

SCANS, THUMBNAIL = 400, 320
#: A scan counts as damaged from this many pixels on.
DAMAGED = 40


def score(scans: Iterable[tuple[Array, Array]]) -> None:
    scores, gains, false = [], [], []
    for damaged, clean in scans:
        if (truth := true_damage(damaged, clean)).sum() >= DAMAGED:
            marks = detect(damaged)
            before, after = (
                np.square(picture - 1.0 * clean).sum()
                for picture in (damaged, inpaint(damaged, marks, "edge"))
            )
            scores.append(f1(marks, truth))
            gains.append(10 * np.log10(before / after))
        elif not truth.any():
            false.append(detect(damaged).mean())
    print(f"{len(scores)} simulated scans: F1 {np.mean(scores):.3f}, gain {np.mean(gains):+.2f} dB")
    print(f"made worse by over 0.1 dB: {np.count_nonzero(np.less(gains, -0.1))}")
    print(f"{len(false)} with no damage: {np.mean(false):.3%} marked")


def thumbnail(photo: Array, is_grey: bool) -> Array:
    """Small and sharp, so that much of its detail is the size of dust."""
    picture = Image.fromarray(photo).convert("L" if is_grey else "RGB")
    picture.thumbnail((THUMBNAIL, THUMBNAIL), Image.Resampling.LANCZOS)
    return np.asarray(picture)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    parser.add_argument("--outlines", type=Path)
    options = parser.parse_args()
    photos = load_photos(options.photos, "validation")
    score(whole_scans(photos, options.outlines, SCANS, seed=7))
    small = [thumbnail(photo, is_grey) for photo in photos for is_grey in (False, True)]
    for name, pictures in (("undamaged photographs", photos), ("thumbnails of them", small)):
        print(f"{name}: {np.mean([detect(picture).mean() for picture in pictures]):.3%} marked")


if __name__ == "__main__":
    main()
