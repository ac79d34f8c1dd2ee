"""``clean`` on real scans, which nothing was trained on, and on pictures with no damage."""

import numpy as np
import tifffile
from PIL import Image, ImageDraw
from scipy import ndimage

from benchmarks import harness as h
from benchmarks.marks import cracks_gone, detail, f1, flaws_gone, scratch_leads, true_damage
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


def pictures(folder):
    return sorted(path for path in folder.iterdir() if path.suffix in (".png", ".jpg", ".webp"))


def labels(path):
    return np.array(Image.open(path).convert("L")) > 127


def share(what, value, target, each=""):
    h.line(what, f"{value:.0%} {each}".strip(), "", "", f"{target:.0%}", value >= target)


@h.needs("scans/film-r", "FILM-R, from github.com/daniela997/FilmDamageSimulator")
def film_r():
    figures = []
    for path in pictures(SCANS / "film-r" / "damaged"):
        scan, restored = load(path), load(SCANS / "film-r" / "restored" / path.name)
        theirs = load(SCANS / "film-r" / "unet" / f"{path.stem}.png").astype(np.uint8) > 0
        large = enlarged(scan)
        results = (
            (scan, restored, clean(scan, grain=0)),
            (scan, restored, inpaint(scan, theirs, "edge")),
            (large, enlarged(restored), clean(large, grain=0)),
        )
        figures.append(
            [f1(true_damage(s, result), true_damage(s, r)) for s, r, result in results]
            + [psnr(r, result) - psnr(r, s) for s, r, result in results]
            + [grain_ratio(clean(scan), detect(scan))]
        )
    ours, peer, large, gain, peer_gain, large_gain, grain = np.transpose(figures)
    scores = (mean_and_each(each, ".2f") for each in (ours, peer))
    h.line("FILM-R, F1", *scores, "", "0.82", ours.mean() >= 0.82)
    gains = (mean_and_each(each, "+.1f") for each in (gain, peer_gain))
    h.line("the same, gain in dB", *gains, "", "+5.5", gain.mean() >= 5.5)
    h.line("enlarged three times, F1", mean_and_each(large, ".2f"), "", "")
    h.line("the same, gain in dB", mean_and_each(large_gain, "+.1f"), "", "")
    what, met = "grain in the repairs, over the film's", (abs(grain - 1) <= 0.2).all()
    h.line(what, mean_and_each(grain, ".2f"), "", "", "0.8 to 1.2", met)


@h.needs("scans/print-cracks", "model-labelled cracks of the prints in scans/prints")
def prints():
    gone = []
    for path in pictures(SCANS / "print-cracks"):
        scan = load(next((SCANS / "prints").glob(f"{path.stem}.*")))
        gone.append(cracks_gone(scan, clean(scan, grain=0), labels(path)).mean())
    share("cracks of prints gone", np.mean(gone), 0.75, f"({', '.join(f'{g:.0%}' for g in gone)})")


@h.needs(
    "scans/frames", "frames from github.com/DDQXZcp/Archived-Film-Restoration-FYP-TANG-Zhiheng"
)
def blotches():
    falls = []
    for path in pictures(SCANS / "frames" / "damaged"):
        scan, labelled = load(path), labels(SCANS / "frames" / "masks" / f"{path.stem}.png")
        falls += [*np.atleast_3d(scan - 1.0 * clean(scan, grain=0)).mean(axis=2)[labelled]]
    share("blotches gone", np.mean(np.greater(falls, 15)), 0.85)


@h.needs("reels", "two films from github.com/mountln/RRTN-old-film-restoration, and mended copies")
def reels():
    gone = []
    for reel in sorted((SCANS.parent / "reels").glob("*/")):
        pairs = ((load(p), load(reel / "mended" / p.name)) for p in pictures(reel / "frames"))
        flaws = [flaws_gone(frame, clean(frame, grain=0), mended) for frame, mended in pairs]
        gone.append(np.concatenate(flaws).mean())
    each = f"({', '.join(f'{own:.0%}' for own in gone)})"
    share("sure flaws gone, each frame of a reel by itself", np.mean(gone), 0.5, each)


@h.needs("scans/scratches", "crops and masks from github.com/Aly-Khalifa/scratch-detection")
def scratches():
    leads = []
    for path in pictures(SCANS / "scratches" / "damaged"):
        scan, labelled = load(path), labels(SCANS / "scratches" / "masks" / path.name)
        leads.append([scratch_leads(each, labelled).sum() for each in (scan, clean(scan, grain=0))])
    before, after = np.sum(leads, axis=0)
    share("scratch contrast gone", 1 - after / before, 0.4)


def harm(what, undamaged, most):
    moved = np.mean([true_damage(picture, clean(picture, grain=0)).mean() for picture in undamaged])
    h.line(f"harm to {what}", f"{moved:.4%}", "", "", f"≤ {most:.3%}", moved <= most)


@h.needs("scans/clean-film", "scans from github.com/fymmot/film-photography-archive")
def clean_film():
    harm("clean film", map(load, pictures(SCANS / "clean-film")), 5e-5)


@h.needs_suite
def sharp_photographs():
    harm("the suite's sharp photographs", h.suite_pictures("grey", "colour"), 15e-5)


@h.needs_suite
def texture():
    rng, figures = np.random.default_rng(0), []
    for picture in h.suite_pictures("grey", "colour"):
        draw = ImageDraw.Draw(canvas := Image.new("L", picture.shape[1::-1]))
        for ends in rng.uniform(0, len(picture), (4, 4)):
            draw.line(ends.tolist(), 255, 14)
        holes = np.array(canvas) > 0
        smooth, textured = (inpaint(h.blanked(picture, holes), holes, grain=g) for g in (0, 1))
        cost = psnr(picture[holes], smooth[holes]) - psnr(picture[holes], textured[holes])
        figures.append([detail(textured, picture, holes), cost])
    ours, cost = np.mean(figures, axis=0)
    what = "detail in strokes of 14 pixels, with `--grain 1`"
    h.line(what, f"{ours:.2f}", "", "", "0.75 to 1.2", 0.75 <= ours <= 1.2)
    h.line("what that costs in the holes", f"{cost:.2f} dB", "", "", "≤ 1.5 dB", cost <= 1.5)


@h.needs("cases/scanner-infrared", "a simulated scan, its infrared pictures and its true dust")
def infrared():
    folder = SHARED / "cases" / "scanner-infrared"
    scan, truth = tifffile.imread(folder / "frame.tif"), load(folder / "true_dust.png") > 0
    planes = map(tifffile.imread, sorted(folder.glob("*_IR.tif")))
    scores = [f1(detect(scan, infrared=plane), truth) for plane in planes]
    h.line("with infrared, F1", mean_and_each(scores, ".2f"), "", "", "0.9", min(scores) >= 0.9)


def main():
    h.heading("`clean` on real scans. The peer is the published U-Net's masks, filled by `edge`")
    for part in (film_r, prints, blotches, reels, scratches, clean_film, sharp_photographs):
        part()
    texture()
    infrared()
