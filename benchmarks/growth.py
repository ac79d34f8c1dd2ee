"""Every method on dense damage at 1 and at 10 megapixels: cost must keep in step with the work."""

import tempfile
from pathlib import Path

import numpy as np
from skimage import data

from benchmarks import harness as h
from inpaint_cli.methods import METHODS
from tests.support import save, speckle, table

SHAPES = ((1000, 1000), (2500, 4000))
#: The larger picture has ten times the work. Timing noise gets a quarter on top.
MOST = 12.5
#: A method that takes fewer seconds than this gets the best of three runs.
BRIEF = 15


def main():
    print(
        "\n### Grey pictures with 60% missing at random: the method's time, the command's memory\n"
    )
    print("| method | 1 MP | 10 MP | time grows | memory grows | target | |\n|" + "---|" * 7)
    with tempfile.TemporaryDirectory() as folder:
        for index, shape in enumerate(SHAPES):
            picture = np.pad(data.camera()[:500, :500], [(0, n - 500) for n in shape], "symmetric")
            save(f"{folder}/{index}.bmp", picture)
            save(f"{folder}/{index}_mask.png", speckle(shape, 0.6))

        def measure(method, index):
            words = [method, f"{folder}/{index}.bmp", "--holes", "white", "-qj1"]
            _, peak = h.measured_process([*h.COMMAND, *words, "-o", f"{folder}/out"])
            return float(table(Path(folder, "out", "results.csv"))[0]["seconds"]), peak

        for method in [name for name in METHODS if name != "neural"]:
            runs = [[measure(method, index) for index in range(2)]]
            if runs[0][1][0] < BRIEF:
                runs += [[measure(method, index) for index in range(2)] for _ in range(2)]
            small, large = np.min(runs, axis=0)
            time, memory = np.divide(large, small)
            cells = [f"{h.seconds(took)}, {peak:.0f} MB" for took, peak in (small, large)]
            verdict = "met" if max(time, memory) <= MOST else "MISSED"
            cells += [f"{time:.1f}×", f"{memory:.1f}×", f"≤ {MOST}×", verdict]
            print(f"| `{method}` | {' | '.join(cells)} |", flush=True)
