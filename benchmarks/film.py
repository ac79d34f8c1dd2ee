"""``clean`` on real scans, which nothing was trained on, and on photographs with no damage."""

import numpy as np
import tifffile
from PIL import Image
from scipy import ndimage

from benchmarks import harness as h
from benchmarks.marks import f1, true_damage
from inpaint_cli import clean, detect, inpaint
from tests.support import SHARED, load, psnr

SCANS = SHARED / "scans"


def enlarged(picture, seed=0):
    """Three times the size, with fresh grain that a scan and its restoration share."""
    large = np.array(
        Image.fromarray(picture).resize(3 * np.array(picture.shape[1::-1]), Image.BICUBIC)
    )
    grain = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=large.shape[:2]), 0.7)
    return np.rint(large + 4 * (grain / grain.std())[..., None]).clip(0, 255).astype(np.uint8)


def grain_ratio(result, marks):
    """Fine detail in the repairs, over that in a ring around them. Medians leave edges out."""
    grey = np.atleast_3d(result).mean(axis=2)
    detail = np.abs(grey - ndimage.uniform_filter(grey, 3))
    ring = ndimage.binary_dilation(marks, iterations=8) & ~ndimage.binary_dilation(
        marks, iterations=3
    )
    return np.median(detail[marks]) / np.median(detail[ring])


def mean_and_each(values, style):
    return f"{np.mean(values):{style}} ({', '.join(f'{value:{style}}' for value in values)})"


@h.needs("scans/film-r", "FILM-R, from github.com/daniela997/FilmDamageSimulator")
def film_r():
    figures = []
    for path in sorted((SCANS / "film-r" / "damaged").iterdir()):
        scan, restored = load(path), load(SCANS / "film-r" / "restored" / path.name)
        theirs = load(SCANS / "film-r" / "unet" / f"{path.stem}.png").astype(np.uint8) > 0
        large, large_restored = enlarged(scan), enlarged(restored)
        marks, large_marks = detect(scan), detect(large)
        results = (
            (scan, restored, marks, clean(scan, grain=0)),
            (scan, restored, theirs, inpaint(scan, theirs, "edge")),
            (large, large_restored, large_marks, inpaint(large, large_marks)),
        )
        figures.append(
            [f1(m, true_damage(s, r)) for s, r, m, _ in results]
            + [psnr(r, result) - psnr(r, s) for s, r, _, result in results]
            + [grain_ratio(clean(scan), marks), grain_ratio(clean(large), large_marks)]
        )
    ours, peer, large, gain, peer_gain, large_gain, grain, large_grain = np.transpose(figures)
    h.line(
        "FILM-R, F1",
        mean_and_each(ours, ".2f"),
        mean_and_each(peer, ".2f"),
        "",
        "0.80",
        ours.mean() >= 0.8,
    )
    gains = (mean_and_each(each, "+.1f") for each in (gain, peer_gain))
    h.line("the same, gain in dB", *gains, "", "+3.5", gain.mean() >= 3.5)
    h.line("enlarged three times, F1", mean_and_each(large, ".2f"), "", "")
    h.line("the same, gain in dB", mean_and_each(large_gain, "+.1f"), "", "")
    both = np.concatenate([grain, large_grain])
    what = "grain in the repairs, over the film's"
    h.line(what, mean_and_each(both, ".2f"), "", "", "0.8 to 1.2", (abs(both - 1) <= 0.2).all())


@h.needs(
    "scans/frames", "frames from github.com/DDQXZcp/Archived-Film-Restoration-FYP-TANG-Zhiheng"
)
def frames():
    paths = sorted((SCANS / "frames" / "damaged").iterdir())
    labelled = [load(SCANS / "frames" / "masks" / f"{path.stem}.png") > 127 for path in paths]
    share = np.array([detect(load(path)) for path in paths])[np.array(labelled)].mean()
    h.line("film frames, labelled blotches found", f"{share:.0%}", "", "", "70%", share >= 0.7)


@h.needs_suite
def undamaged():
    share = np.mean([detect(picture).mean() for picture in h.suite_pictures("grey", "colour")])
    h.line(
        "the suite's undamaged pictures, marked", f"{share:.3%}", "", "", "≤ 0.04%", share <= 4e-4
    )


@h.needs("cases/scanner-infrared", "a simulated scan, its infrared pictures and its true dust")
def infrared():
    folder = SHARED / "cases" / "scanner-infrared"
    scan, truth = tifffile.imread(folder / "frame.tif"), load(folder / "true_dust.png") > 0
    planes = map(tifffile.imread, sorted(folder.glob("*_IR.tif")))
    scores = [f1(detect(scan, infrared=plane), truth) for plane in planes]
    h.line("with infrared, F1", mean_and_each(scores, ".2f"), "", "", "0.9", min(scores) >= 0.9)


def main():
    h.heading("`clean` on real scans, against the published U-Net's masks filled by `edge`")
    for part in (film_r, frames, undamaged, infrared):
        part()
