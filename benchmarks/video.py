"""Reels and clips, against VapourSynth's SpotLess recipe and ffmpeg's ``removelogo``.

``INPAINT_VAPOURSYNTH`` names a Python, 3.12 or later, that has the packages ``numpy``,
``vapoursynth``, ``vapoursynth-mvtools`` and ``vapoursynth-zsmooth``. Times are processor time.
"""

import itertools
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import av
import cv2
import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from benchmarks import harness as h
from inpaint_cli import clean, inpaint
from tests.support import SHARED, load, psnr, save
from tests.videos import save_video

VAPOURSYNTH = os.environ.get("INPAINT_VAPOURSYNTH", sys.executable)
FFMPEG = ["ffmpeg", "-v", "error", "-y", "-threads", "1", "-filter_threads", "1"]
#: Each undamaged clip, and the frame at which the part that is measured starts.
CLIPS = {"tennis/frames": 0, "schoolgirls/clip.mp4": 0, "bikes.mp4": 20, "box.mp4": 100}
CLIPS |= {"square.avi": 0}
FRAMES = 30
#: Holes are cut into copies of this width.
WIDTH = 432


def busy(work, *arguments, **options):
    """The seconds of processor time, those of child processes included, and the result."""
    started = sum(os.times()[:4])
    result = work(*arguments, **options)
    return sum(os.times()[:4]) - started, result


def frames_of(path, start=0, count=None):
    if path.is_dir():
        return np.stack([np.atleast_3d(load(each)) for each in sorted(path.iterdir())[:count]])
    with av.open(str(path)) as container:
        frames = itertools.islice(container.decode(video=0), start, start + count)
        return np.stack([frame.to_ndarray(format="rgb24") for frame in frames])


def spotless(frames, folder):
    """Its seconds and its result, or None without VapourSynth."""
    np.save(folder / "in.npy", frames)
    script = Path(__file__).with_name("spotless.py")
    run = subprocess.run(
        [VAPOURSYNTH, script, "in.npy", "out.npy"], cwd=folder, capture_output=True
    )
    return None if run.returncode else (float(run.stdout), np.load(folder / "out.npy"))


def flaws_gone(frames, mended, result):
    gone = []
    for dirty, truth, made in zip(
        *(each.mean(axis=3) for each in (frames, mended, result)), strict=True
    ):
        labels = ndimage.label(dirty != truth, np.ones((3, 3)))[0].ravel()
        before, after = (np.bincount(labels, abs(each - truth).ravel()) for each in (dirty, made))
        gone.extend(after[1:] <= before[1:] / 2)
    return np.mean(gone)


def harm(frames, result):
    return np.mean(abs(result.mean(axis=3) - frames.mean(axis=3)) > 20)


@h.needs("reels", "two reels from github.com/mountln/RRTN-old-film-restoration, and their labels")
def reels(folder):
    for reel in sorted(path for path in (SHARED / "reels").iterdir() if path.is_dir()):
        frames, mended = frames_of(reel / "frames"), frames_of(reel / "mended")
        clean(frames[:3, :64, :64], sequence=True)  # Imports are not timed.
        took, result = busy(clean, frames, sequence=True, grain=0)
        ours, peer = flaws_gone(frames, mended, result), spotless(frames, folder)
        theirs = f"{flaws_gone(frames, mended, peer[1]):.1%}" if peer else ""
        h.line(f"{reel.name}, sure flaws gone", f"{ours:.1%}", theirs, "", "90%", ours >= 0.9)
        if peer:
            h.cost(f"{reel.name}, time of `clean`", took, peer[0], 6)
        else:
            print(f"\nSkipped: SpotLess, as {VAPOURSYNTH} lacks it. Set INPAINT_VAPOURSYNTH.\n")


def box_and_date(height, width):
    image = Image.new("L", (width, height))
    draw = ImageDraw.Draw(image)
    draw.rectangle((width - 110, 24, width - 39, 57), 255)
    draw.text((24, height - 44), "12.08.1997 14:32", 255, font_size=20, stroke_width=1)
    return np.array(image) > 40


def removelogo(frames, mask, folder):
    save(folder / "logo.png", mask * np.uint8(255))
    raw = ["-f", "rawvideo", "-pix_fmt", "rgb24"]
    given = [*raw, "-s", f"{mask.shape[1]}x{mask.shape[0]}", "-i", "-"]
    command = [*FFMPEG, *given, "-vf", "removelogo=logo.png", *raw, "-"]
    made = subprocess.check_output(command, input=frames.tobytes(), cwd=folder)
    return np.frombuffer(made, np.uint8).reshape(frames.shape)


@h.needs("clips", "the clips that docs/benchmarks.md lists")
def clips(folder):
    for name, start in CLIPS.items():
        frames, name = (
            frames_of(SHARED / "clips" / name, start, FRAMES),
            Path(name).parts[0].split(".")[0],
        )
        ours, peer = harm(frames, clean(frames, sequence=True, grain=0)), spotless(frames, folder)
        if peer:
            theirs = harm(frames, peer[1])
            figures = f"{ours:.4%}", f"{theirs:.4%}", f"{ours / theirs:.3f}×"
            h.line(f"{name}, harm by `clean`", *figures, "≤ 0.1×", ours <= theirs / 10)

        size = WIDTH, round(frames.shape[1] * WIDTH / frames.shape[2] / 2) * 2
        frames = np.stack([cv2.resize(each, size, interpolation=cv2.INTER_AREA) for each in frames])
        mask = box_and_date(*frames.shape[1:3])
        holed = frames * ~mask[..., None]
        ours, edge = (
            psnr(frames[:, mask], inpaint(holed, mask, method, sequence=True)[:, mask])
            for method in ("auto", "edge")
        )
        h.quality(f"{name}, PSNR in the holes, against `edge`", ours, edge, -0.3)
        if name == "tennis":
            peer = shutil.which("ffmpeg") and removelogo(frames, mask, folder)[:, mask]
            theirs = "" if peer is None else f"{psnr(frames[:, mask], peer):.2f} dB"
            h.line(
                "the same, against `removelogo`", f"{ours:.2f} dB", theirs, "", "31 dB", ours >= 31
            )


@h.needs("cases/video-flicker", "a simulated still shot under a logo")
def still_shot(_):
    case = SHARED / "cases" / "video-flicker"
    frames, mask = frames_of(case / "frames"), np.atleast_3d(load(case / "mask.png"))[..., 0] > 0
    changes = abs(np.diff(inpaint(frames, mask, sequence=True).astype(float), axis=0))
    around = ndimage.binary_dilation(mask, iterations=8) & ~mask
    ratio = changes[:, mask].mean() / changes[:, around].mean()
    h.line("a still shot, flicker in the fill", f"{ratio:.2f}×", "", "", "≤ 1.2×", ratio <= 1.2)


@h.needs("clips", "the clips that docs/benchmarks.md lists")
def high_definition(folder):
    """The long clip is the short one ten times over."""
    frames = frames_of(SHARED / "clips" / "tennis" / "frames", count=20)
    large = [cv2.resize(each, (1920, 1080), interpolation=cv2.INTER_CUBIC) for each in frames]
    short, long, mask = folder / "short.mp4", folder / "long.mp4", folder / "corner.png"
    save_video(short, large, "libx264", options={"preset": "veryfast", "crf": "20"})
    subprocess.run([*FFMPEG, "-stream_loop", "9", "-i", short, "-c", "copy", long], check=True)
    corner = np.zeros((1080, 1920), np.uint8)
    corner[50:150, 1620:1860] = 255
    save(mask, corner)

    def ours(path):
        words = ["auto", path, "-m", mask, "-o", folder / "out.mp4", "-j1", "-q"]
        return busy(h.measured_process, [*h.COMMAND, *words])

    encoder = ["-c:v", "libx264", "-crf", "17", "-threads", "1", "peer.mp4"]
    command = [*FFMPEG, "-i", short, "-vf", "removelogo=corner.png", *encoder]
    (took, (_, peak)), (_, (_, long_peak)) = ours(short), ours(long)
    h.cost("1080p with a corner logo", took, busy(subprocess.check_call, command, cwd=folder)[0], 3)
    for what, size in (("its memory", peak), ("its memory at ten times the length", long_peak)):
        h.line(what, f"{size:.0f} MB", "", "", "≤ 1000 MB", size <= 1000)


def main():
    h.heading("Reels and clips, against SpotLess and ffmpeg's `removelogo`")
    with tempfile.TemporaryDirectory() as folder:
        for part in (reels, clips, still_shot, *[high_definition] * bool(shutil.which("ffmpeg"))):
            part(Path(folder))
