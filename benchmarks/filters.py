"""The four filters against Telea, through inpaint()."""

from skimage import data

from benchmarks.harness import fastest, heading, speed, telea
from inpaint_cli import inpaint
from tests.support import speckle


def main():
    heading("Filters: 512×512 grey, 60% missing at random, against Telea")
    image = data.camera()
    mask = speckle(image.shape, 0.6)
    peer, _ = fastest(telea, image, mask)
    for method, target in (("mean", 20), ("pyramid", 8), ("median", 1), ("gradient", 0.5)):
        speed(f"`{method}`", fastest(inpaint, image, mask, method)[0], peer, target)
