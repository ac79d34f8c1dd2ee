"""One large scan with a little dust, against Telea."""

import tempfile

import numpy as np
import tifffile
from PIL import Image, ImageDraw
from skimage import data

from benchmarks import harness as h
from inpaint_cli import inpaint
from tests.support import psnr, save

WIDTH, HEIGHT = 6000, 4000


def dusty_scan():
    """A grainy photograph, 2,000 specks of radius 2 to 6, and four scratches from edge to edge."""
    rng = np.random.default_rng(0)
    photo = np.array(
        Image.fromarray(data.coffee()).resize((WIDTH // 4, HEIGHT // 4), Image.BICUBIC)
    )
    photo = np.pad(photo, ((0, HEIGHT * 3 // 4), (0, WIDTH * 3 // 4), (0, 0)), "symmetric")
    photo = photo.clip(0, 250) + rng.integers(6, size=photo.shape, dtype=np.uint8)
    draw = ImageDraw.Draw(mask := Image.new("L", (WIDTH, HEIGHT)))
    for x, y, radius in rng.integers((0, 0, 2), (WIDTH, HEIGHT, 7), (2000, 3)).tolist():
        draw.ellipse((x - radius, y - radius, x + radius, y + radius), 255)
    for left, right in ((0, 1), (0.9, 0.2), (0.3, 0.45), (0.75, 0.6)):
        draw.line((0, left * HEIGHT, WIDTH, right * HEIGHT), 255, 3)
    return photo, np.array(mask) > 0


def main():
    h.heading("A scan of 6000×4000 RGB with 2,000 specks and four scratches, against Telea")
    clean, mask = dusty_scan()
    image = h.blanked(clean, mask)
    peer, smeared = h.fastest(h.telea, image, mask)
    h.cost("`mean`", h.fastest(inpaint, image, mask, "mean")[0], peer, 0.5)
    h.cost("`edge`", h.fastest(inpaint, image, mask, "edge")[0], peer, 2)
    with tempfile.TemporaryDirectory() as folder:
        tifffile.imwrite(f"{folder}/scan.tif", image)
        save(f"{folder}/scan_mask.png", mask)
        words = ["auto", f"{folder}/scan.tif", "-qj1", "-o", f"{folder}/out.tif"]
        took, peak = h.measured_process([*h.COMMAND, *words])
        restored = tifffile.imread(f"{folder}/out.tif")
    h.cost("`auto`, the whole command on a TIFF", took, peer, 10)
    h.line("the same, peak memory", f"{peak:.0f} MB", "", "", "≤ 600 MB", peak <= 600)
    ours, theirs = (psnr(clean[mask], result[mask]) for result in (restored, smeared))
    h.line(
        "the same, PSNR in the holes",
        f"{ours:.2f} dB",
        f"{theirs:.2f} dB",
        f"{ours - theirs:+.2f} dB",
    )
