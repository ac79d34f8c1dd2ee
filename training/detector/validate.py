"""Score the bundled detector on the photographs and the frames that training leaves out."""

import argparse
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from PIL import Image

from inpaint_cli import clean
from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.regions import dilate
from training.detector.lessons import Course, add_arguments
from training.detector.whole_scans import whole_scans

#: A pixel is damaged, or marked, if it has moved by more than so many levels.
MOVED = 20
#: A scan counts as damaged from this many such pixels on.
DAMAGED = 40
#: The long side of a picture that is so small and sharp that its detail is the size of dust.
THUMBNAIL = 320


def _moved(one: Array, other: Array) -> Mask:
    moved: Mask = np.abs(np.atleast_3d(one - 1.0 * other)).mean(axis=2) > MOVED
    return moved


def _cleaned(picture: Array) -> Array:
    return clean(picture, effort="fast", grain=0)


def _harm(pictures: Iterable[Array]) -> str:
    return f"{np.mean([_moved(_cleaned(picture), picture).mean() for picture in pictures]):.4%}"


def _f1(marks: Mask, truth: Mask) -> float:
    """A mark within two pixels of the truth is right, and the other way round."""
    precision = dilate(truth, 2)[marks].mean() if marks.any() else 0
    recall = dilate(marks, 2)[truth].mean()
    return float(2 * precision * recall / (precision + recall or 1))


def _thumbnail(photo: Array) -> Array:
    picture = Image.fromarray(photo)
    picture.thumbnail((THUMBNAIL, THUMBNAIL), Image.Resampling.LANCZOS)
    return np.asarray(picture)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    add_arguments(parser)
    parser.add_argument("--scans", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    course, scores, undamaged = Course(options, "validation"), [], []
    for damaged, truth in whole_scans(course, options.scans, seed=7):
        if (flaws := _moved(damaged, truth)).sum() >= DAMAGED:
            result = _cleaned(damaged)
            before, after = (np.square(each - 1.0 * truth).sum() for each in (damaged, result))
            scores.append((_f1(_moved(result, damaged), flaws), 10 * np.log10(before / after)))
        elif np.array_equal(damaged, truth):
            undamaged.append(damaged)
    if scores:
        f1, gain = np.mean(scores, axis=0)
        print(f"{len(scores)} simulated scans: F1 {f1:.3f}, gain {gain:+.2f} dB")
    if undamaged:
        print(f"harm to {len(undamaged)} undamaged ones: {_harm(undamaged)}")
    print(f"harm to the photographs: {_harm(course.photos)}")
    print(f"harm to their thumbnails: {_harm(map(_thumbnail, course.photos))}")


if __name__ == "__main__":
    main()
