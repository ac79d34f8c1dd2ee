"""Rerun the papers' experiments, and rewrite the figures and the tables of docs/papers.md."""

import importlib
import re
import sys
import tempfile
import time

from benchmarks.reproduce.lab import Lab
from tests.support import ROOT

PAPERS = ("mean_filter", "pyramid_and_median", "gradient", "peeling")
PAGE = ROOT / "docs" / "papers.md"

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PAPERS):
        sys.exit(f"no paper {', '.join(unknown)}; choose from {', '.join(PAPERS)}")
    for paper in sys.argv[1:] or PAPERS:
        started = time.perf_counter()
        with tempfile.TemporaryDirectory() as folder:
            claims = importlib.import_module(f"benchmarks.reproduce.{paper}").claims(Lab(folder))
            rows = [f"| {c.text} | {c.figure} | {'yes' if c.holds else '**no**'} |" for c in claims]
        table = "\n".join(["| the paper's claim | our figure | holds |", "|---|---|---|", *rows])
        before, after = re.split(f"(?s)(?<=<!-- {paper} -->).*?(?=<!-- end -->)", PAGE.read_text())
        PAGE.write_text(f"{before}\n{table}\n{after}")
        print(f"\n{paper}, {time.perf_counter() - started:.0f} s\n{table}", flush=True)
