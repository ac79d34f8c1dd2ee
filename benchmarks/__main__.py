"""Run the benchmarks that are named, or all: ``python -m benchmarks filters batch``."""

import importlib
import os
import sys

from inpaint_cli.__main__ import BLAS_THREADS

GROUPS = (
    "film",
    "cleaning_time",
    "layers",
    "suite",
    "held_out",
    "objects",
    "depth",
    "data",
    "volumes",
    "scan",
    "runner",
)
GROUPS += ("filters", "batch", "small_files", "papers", "growth", "archive", "video", "editor")

if __name__ == "__main__":
    os.environ.update(dict.fromkeys(BLAS_THREADS, "1"))
    if unknown := set(sys.argv[1:]) - set(GROUPS):
        sys.exit(f"no benchmark {', '.join(unknown)}; choose from {', '.join(GROUPS)}")
    for name in sys.argv[1:] or GROUPS:
        importlib.import_module(f"benchmarks.{name}").main()
