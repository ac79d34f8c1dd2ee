"""Experiments through the real command: it makes the masks, restores, and does the scoring."""

import itertools
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from tests.support import ROOT, table

KINDS = {
    "photographs": ("astronaut", "camera"),
    "textures": ("brick", "gravel"),
    "comics": ("robot", "lighthouse"),
}
PICTURES = tuple(itertools.chain(*KINDS.values()))


class Claim(NamedTuple):
    text: str
    figure: str
    holds: bool


class Scores(NamedTuple):
    """Columns of the CSV, each with a row for each mask and a column for each picture."""

    mse: np.ndarray
    hole_mse: np.ndarray
    snr_db: np.ndarray
    seconds: np.ndarray


def command(words, cwd):
    subprocess.run([sys.executable, "-m", "inpaint_cli", *words.split()], cwd=cwd, check=True)


class Trial(NamedTuple):
    """A folder with each of the pictures under each of the masks."""

    folder: Path
    shape: tuple[int, int]

    def run(self, method):
        command(f"{method} in -m masks -o out -q", self.folder)
        rows = sorted(table(self.folder / "out" / "results.csv"), key=lambda row: row["image"])
        columns = ([float(row[name]) for row in rows] for name in Scores._fields)
        return Scores(*(np.reshape(column, self.shape) for column in columns))

    def run_all(self, methods):
        return {name: self.run(words) for name, words in methods.items()}

    def path(self, part, mask, picture):
        return self.folder / part / f"{mask:03}-{picture}.png"


class Lab:
    def __init__(self, folder):
        self.folder, self._numbers = Path(folder), itertools.count()

    def trial(self, masks, pictures=PICTURES, side=512):
        """``masks`` are arguments of ``inpaint mask``. The pictures turn grey, as in the papers."""
        trial = Trial(self.folder / str(next(self._numbers)), (len(masks), len(pictures)))
        for part in ("in", "masks"):
            (trial.folder / part).mkdir(parents=True)
        for picture, name in enumerate(pictures):
            grey = Image.open(ROOT / "examples" / f"{name}.png").convert("L").reduce(512 // side)
            for mask in range(len(masks)):
                grey.save(trial.path("in", mask, picture), compress_level=1)
        for mask, words in enumerate(masks):
            like = "" if words.startswith("from") else "--like"
            command(
                f"mask {words} {like} in/000-0.png -o mask.png" + " -q" * (not like), trial.folder
            )
            for picture in range(len(pictures)):
                shutil.copy(trial.folder / "mask.png", trial.path("masks", mask, picture))
        return trial

    def random(self, rates, repeats, side=512):
        """Pixels missing at each of these percentages, in so many different ways."""
        cases = enumerate(np.repeat(rates, repeats))
        masks = [f"random --fraction {rate / 100} --seed {seed}" for seed, rate in cases]
        return self.trial(masks, side=side)
