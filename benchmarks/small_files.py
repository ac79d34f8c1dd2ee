"""What a file costs besides its pixels: many small JPEGs, against the first release."""

import os
import resource
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import COMMAND, cost, heading, timed, unpacked
from tests.support import ROOT, photo, save

FIRST_RELEASE = "0160b6e"
COUNT = 400


def main():
    heading(f"{COUNT} JPEGs of 160×120 with a scratch, `mean`, against the first release")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if not unpacked(FIRST_RELEASE, folder / "first"):
            return
        whole, mask = photo(320, 360, colour=True), np.zeros((120, 160), bool)
        for index in range(COUNT):
            save(
                folder / f"in/{index}.jpg",
                whole[index % 200 :, index // 2 :][:120, :160],
                quality=90,
            )
        mask[50:53, 20:140] = True
        save(folder / "mask.png", mask)

        for what, more in (("all cores", []), ("one core, by its own time", ["-j1"])):
            rounds = [
                [_run(folder, code, more) for code in (ROOT, folder / "first")] for _ in range(3)
            ]
            cost(what, *np.min(rounds, axis=0)[:, len(more)], 1)


def _run(folder, code, more):
    """Seconds on the clock, and of the processor."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    environment = {**os.environ, "PYTHONPATH": str(code), "PYTHONDONTWRITEBYTECODE": ""}
    words = [*COMMAND, "mean", "in", "-m", "mask.png", "-qo", "out", *more]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds, _ = timed(subprocess.check_call, words, cwd=folder, env=environment)
    return seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])
