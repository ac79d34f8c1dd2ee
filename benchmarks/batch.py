"""The whole process on a folder of photographs, against an OpenCV script."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from skimage import data

from benchmarks.harness import COMMAND, fastest, heading, speed
from inpaint_cli.masks.generators import scratches
from tests.support import save, speckle

SHAPE = (512, 768)


def main():
    heading("A folder: 96 colour PNGs of 768×512, `mean -j 2` against OpenCV on two processes")
    photos = [data.astronaut(), data.coffee(), data.chelsea(), data.rocket()]
    with tempfile.TemporaryDirectory() as folder:
        for index in range(96):
            mirrored = np.pad(photos[index % 4], ((0, 600), (0, 600), (0, 0)), "symmetric")
            save(f"{folder}/in/{index}.png", mirrored[index:, index:][: SHAPE[0], : SHAPE[1]])
        ours = [*COMMAND, "mean", "in", "-m", "mask.png", "--holes", "white", "-qj2", "-o", "ours"]
        script = Path(__file__).with_name("opencv_script.py")
        peer = [sys.executable, script, "in", "mask.png", "peer"]
        for name, mask, repeats, target in (
            ("60% at random", speckle(SHAPE, 0.6), 1, 4),
            (
                "thin scratches (1%)",
                scratches(SHAPE, np.random.default_rng(0), fraction=0.01),
                3,
                1,
            ),
        ):
            save(f"{folder}/mask.png", mask * np.uint8(255))
            times = (
                fastest(subprocess.check_call, command, cwd=folder, repeats=repeats)[0]
                for command in (ours, peer)
            )
            speed(name, *times, target)
