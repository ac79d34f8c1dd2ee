"""``inpaint mask detect`` with its default options, on damage planted in the suite's pictures."""

import numpy as np

from benchmarks import harness as h
from inpaint_cli.masking.detecting import detect
from tests.dust import STYLES, plainly_damaged, with_scratches, with_specks


def rates(pictures, plant, style):
    """Of the plainly damaged pixels and of the clean ones: the share that is flagged."""
    rng, counts = np.random.default_rng(1), np.zeros((2, 2))
    for picture in pictures:
        dirty, planted = plant(picture, rng, style)
        found = detect(np.atleast_3d(dirty).mean(axis=2).astype(np.uint8))
        counts += [(found[m].sum(), m.sum()) for m in (plainly_damaged(picture, dirty), ~planted)]
    return counts[:, 0] / counts[:, 1]


@h.needs_suite
def main():
    h.heading("`mask detect` on the whole suite: damaged pixels found, and clean ones flagged")
    pictures = h.suite_pictures("grey", "colour")
    for name, plant in (("specks", with_specks), ("scratches", with_scratches)):
        for style in STYLES:
            found, false = rates(pictures, plant, style)
            has_target = plant is with_specks and style != "worn"
            target = ("90%, ≤ 0.5%", found >= 0.9 and false <= 0.005) if has_target else ()
            h.line(f"{name}, {style}", f"{found:.1%}, {false:.2%}", "", "", *target)
