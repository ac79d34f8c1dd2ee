"""The time and the memory of ``clean``, against the release before its present detector."""

import tempfile
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image, ImageFilter

from benchmarks import harness as h
from benchmarks.marks import f1, true_damage
from benchmarks.scan import dusty_scan
from tests.support import ROOT, SHARED, load

RELEASE = "bb00cfe"
FILM_R = SHARED / "scans" / "film-r" / "damaged"


def simulated():
    """The large scan of `scan`, with its damage light and softly rimmed, and without it."""
    clean, mask = dusty_scan()
    dusty = clean.copy()
    cover = np.asarray(Image.fromarray(mask * np.uint8(255)).filter(ImageFilter.GaussianBlur(0.7)))
    touched = cover > 0
    dusty[touched] += (cover[touched, None] / 255 * (255 - clean[touched])).astype(np.uint8)
    return dusty, clean


def compare(what, scan, folder, at_most, rounds):
    """The two take turns, and the last result is ours."""
    tifffile.imwrite(folder / "scan.tif", scan)
    words = ["clean", folder / "scan.tif", "-qj1", "--no-csv", "-o", folder / "out.tif"]
    commands = [
        ["env", "-C", code, f"PYTHONPATH={code}", "PYTHONDONTWRITEBYTECODE=", *h.COMMAND, *words]
        for code in (folder / "release", ROOT)
    ]
    runs = [[h.measured_process(command) for command in commands] for _ in range(rounds)]
    (theirs, _), (ours, peak) = np.min(runs, axis=0)
    h.cost(what, ours, theirs, at_most)
    return peak


def main():
    h.heading(f"`clean`, the whole command on a TIFF, against {RELEASE}")
    with tempfile.TemporaryDirectory() as name:
        if not h.unpacked(RELEASE, (folder := Path(name)) / "release"):
            return
        dusty, clean = simulated()
        compare("2 megapixels, simulated", dusty[:1155, :1732], folder, 0.7, rounds=2)
        if FILM_R.is_dir():
            both = np.vstack([load(path)[:750, :1000] for path in sorted(FILM_R.iterdir())])
            both = np.pad(both, ((0, 0), (0, 333), (0, 0)), "symmetric")
            compare("2 megapixels: both scans of FILM-R in one", both, folder, 0.7, rounds=2)
        peak = compare("24 megapixels, simulated", dusty, folder, 1, rounds=1)
        marks = true_damage(dusty, tifffile.imread(folder / "out.tif"))
    h.line("the same, peak memory", f"{peak:.0f} MB", "", "", "≤ 600 MB", peak <= 600)
    h.line("the same, F1", f"{f1(marks, true_damage(dusty, clean)):.2f}", "", "")
