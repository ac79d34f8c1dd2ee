"""An archive of many small files: the cost of the batch itself."""

import os
import shutil
import tempfile
from pathlib import Path

from benchmarks import harness as h
from tests.support import photo, save, speckle

FEW, MANY, SIDE = 2_000, 20_000, 64


def archive(folder, count):
    frame = save(folder / "frame.png", photo(SIDE, SIDE, colour=True))
    mask = save(folder / "mask.png", speckle((SIDE, SIDE), 0.1))
    for part, source in (("in", frame), ("masks", mask)):
        os.mkdir(folder / part)
        for index in range(count):
            shutil.copy(source, folder / part / f"frame-{index:05}.png")

    def run(words):
        if "--resume" not in words:
            shutil.rmtree(folder / "out", ignore_errors=True)
        paths = [folder / "in", "-m", folder / "masks", "-o", folder / "out"]
        return h.measured_process([*h.COMMAND, "mean", *paths, "-q", *words.split()])

    return run


def main():
    h.heading(
        f"An archive: {MANY:,} colour PNGs of {SIDE}×{SIDE}, each with its own mask, by `mean`"
    )
    with tempfile.TemporaryDirectory() as folder:
        few, many = (archive(Path(folder, str(count)), count) for count in (FEW, MANY))
        small, large = (run("--dry-run")[0] for run in (few, many))
        h.cost(f"`--dry-run`, against {FEW:,} files", large, small, MANY / FEW)

        alone, (together, large) = many("-j 1")[0], many("-j 2")
        h.speed("`-j 2` against `-j 1`", together, alone, 1.7)
        small = few("-j 2")[1]
        growth = f"{(large - small) / (MANY - FEW) * 1000:.1f} kB for each file"
        h.line(f"peak memory, against {FEW:,} files", f"{large:.0f} MB", f"{small:.0f} MB", growth)

        took = many("--resume")[0]
        h.line("`--resume` with nothing to do", h.seconds(took), "", "", "< 10 s", took < 10)
