"""Tiny videos, written and read by PyAV alone."""

from fractions import Fraction

import av
import numpy as np

from tests.support import photo


def pan(count=8, height=48, width=64, step=(0, 2), colour=True):
    """Frames of a camera that moves so many rows and columns each time."""
    down, right = step
    scene = photo(height + count * down, width + count * right, colour)
    return np.stack([scene[t * down :, t * right :][:height, :width] for t in range(count)])


def grainy(frames):
    noise = np.random.default_rng(0).normal(0, 1.5, frames.shape)
    return np.rint(frames + noise).clip(0, 255).astype(np.uint8)


def disc(frame, row, column, radius):
    rows, columns = np.indices(frame.shape[:2])
    return np.hypot(rows - row, columns - column) <= radius


def specked(frames, only=None):
    """Five specks on each frame: white on a dark ground and black on a light one, or ``only``."""
    dirty, random = frames.copy(), np.random.default_rng(1)
    for frame in dirty:
        for place in random.integers(8, np.subtract(frame.shape[:2], 8), (5, 2)):
            speck = disc(frame, *place, random.uniform(1, 3))
            frame[speck] = 255 * (frame[speck].mean() < 128) if only is None else only
    return dirty


def save_video(path, frames, codec="ffv1", pix_fmt="yuv420p", times=None, more=None, **settings):
    """``more`` gets the container and the stream, and may return further packets."""
    with av.open(str(path), "w") as container:
        ticks = Fraction(1, 1000 if times else 25)
        stream = container.add_stream(codec, 25, settings.pop("options", {}), time_base=ticks)
        stream.height, stream.width = frames[0].shape[:2]
        stream.pix_fmt = pix_fmt
        for name, value in settings.items():
            setattr(stream.codec_context, name, value)
        container.mux((more and more(container, stream)) or [])
        for index, pixels in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(pixels, "rgb24" if pixels.ndim == 3 else "gray")
            frame.pts, frame.time_base = times[index] if times else index, ticks
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def decoded(path):
    with av.open(str(path)) as container:
        return list(container.decode(video=0))


def load_video(path, pix_fmt="rgb24"):
    return np.stack([frame.to_ndarray(format=pix_fmt) for frame in decoded(path)])


def with_sound(container, _):
    stream = container.add_stream("aac", 8000, layout="mono")
    stream.metadata["language"] = "deu"
    tone = av.AudioFrame.from_ndarray(
        np.sin(np.arange(2560, dtype=np.float32))[None], "fltp", "mono"
    )
    tone.sample_rate, tone.pts = 8000, 0
    return [*stream.encode(tone), *stream.encode(None)]


def packets(path, kind):
    with av.open(str(path)) as container:
        found = container.demux(**{kind: 0})
        return [(bytes(each), each.pts * each.time_base) for each in found if each.size]
