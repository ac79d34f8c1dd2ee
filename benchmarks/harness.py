"""Timing, the peers, and the table that every benchmark prints."""

import io
import itertools
import subprocess
import sys
import tarfile
import time
from dataclasses import dataclass

import cv2
import numpy as np
from skimage.restoration import inpaint_biharmonic

from tests.support import ROOT, SHARED, load, psnr

cv2.setNumThreads(1)
COMMAND = [sys.executable, "-m", "inpaint_cli"]
SUITE_MASKS = ("random60", "text", "scratches", "blocks")


def timed(work, *arguments, **options):
    started = time.perf_counter()
    result = work(*arguments, **options)
    return time.perf_counter() - started, result


def fastest(work, *arguments, repeats=5, **options):
    """The least time of several runs, and the result."""
    return min((timed(work, *arguments, **options) for _ in range(repeats)), key=lambda r: r[0])


def measured_process(command):
    """Seconds and peak megabytes of a command. A small process starts it, since a child's peak
    counts the memory of the process that it was forked from."""
    watcher = (
        "import os, subprocess, sys, time; start = time.perf_counter();"
        "_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0);"
        "print(time.perf_counter() - start, usage.ru_maxrss); sys.exit(status != 0)"
    )
    words = subprocess.check_output([sys.executable, "-c", watcher, *map(str, command)]).split()
    return float(words[-2]), int(words[-1]) / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def unpacked(commit, folder):
    """Put an earlier release into the folder, if this clone has it, and say whether it does."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"\nSkipped: it needs a clone that has the commit {commit}.")
        return False
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as release:
        release.extractall(folder, filter="data")
    return True


def blanked(image, mask):
    damaged = image.copy()
    damaged[mask] = 0
    return damaged


def telea(image, mask):
    return cv2.inpaint(image, mask.view(np.uint8), 3, cv2.INPAINT_TELEA)


def biharmonic(image, mask):
    result = inpaint_biharmonic(image, mask, channel_axis=-1 if image.ndim == 3 else None)
    return np.rint(np.clip(result, 0, 1) * 255).astype(np.uint8)


def fsr_fast(image, mask):
    result = np.zeros_like(image)
    source = np.ascontiguousarray(image[..., ::-1]) if image.ndim == 3 else image
    cv2.xphoto.inpaint(source, ~mask * np.uint8(255), result, cv2.xphoto.INPAINT_FSR_FAST)
    return result[..., ::-1] if image.ndim == 3 else result


def needs_suite(benchmark):
    return needs("suite", "crops of Set12 and CBSD68, from github.com/cszn/FFDNet")(benchmark)


def needs(folder, what):
    """Skip a benchmark whose data is absent, and say where that is published."""

    def skipped(*_):
        print(f"\nSkipped: {SHARED / folder} should hold {what}.")

    return lambda benchmark: benchmark if (SHARED / folder).is_dir() else skipped


def suite_pictures(*sets):
    return [load(path) for name in sets for path in sorted((SHARED / "suite" / name).glob("*.png"))]


def suite_mask(name):
    mask = load(SHARED / "suite" / "masks" / f"{name}.png")
    return np.atleast_3d(mask)[..., 0].astype(np.uint8) > 0


@dataclass
class SuiteRun:
    seconds: float
    #: For each mask, the PSNR of each picture.
    scores: dict

    def psnr(self, mask=None):
        return np.mean(self.scores[mask] if mask else list(self.scores.values()))

    def mse(self, mask):
        return np.mean(10 ** (np.array(self.scores[mask]) / -10))


def run_suite(restore, pictures, masks=SUITE_MASKS):
    restore(pictures[0][:48, :48].copy(), np.eye(48, dtype=bool))  # Imports are not timed.
    run = SuiteRun(0, {name: [] for name in masks})
    for name, picture in itertools.product(masks, pictures):
        mask = suite_mask(name)
        took, result = timed(restore, blanked(picture, mask), mask)
        run.seconds += took
        run.scores[name].append(psnr(picture, result))
    return run


def take_turns(works, pictures, masks=SUITE_MASKS):
    """Each one's quickest of three runs. They alternate, so that a slow spell hits them alike."""
    turns = [[run_suite(work, pictures, masks) for work in works] for _ in range(3)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True)]


def heading(title):
    print(f"\n### {title}\n\n| measure | ours | peer | ratio or gap | target | |\n|{'---|' * 6}")


def line(what, ours, peer, outcome, target="", met=None):
    verdict = {None: "", True: "met", False: "MISSED"}[None if met is None else bool(met)]
    print(f"| {what} | {ours} | {peer} | {outcome} | {target} | {verdict} |", flush=True)


def seconds(value):
    return f"{value * 1000:.1f} ms" if value < 1 else f"{value:.2f} s"


def speed(what, ours, peer, as_fast):
    ratio = peer / ours
    line(
        what, seconds(ours), seconds(peer), f"{ratio:.2f}× as fast", f"{as_fast}×", ratio >= as_fast
    )


def cost(what, ours, peer, at_most):
    ratio = ours / peer
    target = f"≤ {at_most:.2g}×"
    line(what, seconds(ours), seconds(peer), f"{ratio:.2f}× the time", target, ratio <= at_most)


def quality(what, ours, peer, lead):
    gap = ours - peer
    line(what, f"{ours:.2f} dB", f"{peer:.2f} dB", f"{gap:+.2f} dB", f"{lead:+} dB", gap >= lead)
