"""A real depth map with round holes, against OpenCV's Navier-Stokes."""

import cv2
import numpy as np
from scipy import ndimage
from skimage import data

from benchmarks import harness as h
from inpaint_cli import inpaint


def main():
    h.heading("Middlebury's motorcycle with five sets of 60 round holes up to 40 pixels wide")
    depths = data.stereo_motorcycle()[2].astype(np.float32)
    # The map's own voids take their nearest value, and are not scored.
    voids = ~np.isfinite(depths)
    depths = depths[*ndimage.distance_transform_edt(voids, return_indices=True)[1]]
    rng, errors, outside = np.random.default_rng(0), np.zeros(2), 0
    for _ in range(5):
        holes = np.zeros(depths.shape, np.uint8)
        for x, y, radius in rng.integers((0, 0, 3), (*depths.shape[::-1], 21), (60, 3)).tolist():
            cv2.circle(holes, (x, y), radius, 1, -1)
        image, known = h.blanked(depths, holes > 0), depths[holes == 0]
        ours, peer = inpaint(image, holes), cv2.inpaint(image, holes, 3, cv2.INPAINT_NS)
        errors += [np.abs(r - depths)[(holes > 0) & ~voids].mean() / 5 for r in (ours, peer)]
        outside += np.count_nonzero((ours < known.min()) | (ours > known.max()))
    ratio = errors[0] / errors[1]
    h.line("mean error", *(f"{e:.2f}" for e in errors), f"{ratio:.2f}", "≤ 0.68", ratio <= 0.68)
    h.line("values out of range", outside, "", "", "0", not outside)
