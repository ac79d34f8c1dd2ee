"""The SpotLess recipe, for a Python that has VapourSynth: ``spotless.py IN.npy OUT.npy``.

The frames are T×H×W×C bytes. It prints the seconds of processor time that the filter took.
"""

import sys
import time

import numpy as np
import vapoursynth as vs

core = vs.core
core.num_threads = 1


def spotless(clip):
    pyramid = core.mv.Super(clip, pel=2)
    before, after = (
        core.mv.Compensate(clip, pyramid, core.mv.Analyse(pyramid, isb=later, blksize=8, overlap=4))
        for later in (False, True)
    )
    return core.zsmooth.TemporalMedian(core.std.Interleave([before, clip, after]), 1)[1::3]


def as_clip(frames):
    count, height, width, channels = frames.shape
    kind = vs.GRAY8 if channels == 1 else vs.RGB24
    blank = core.std.BlankClip(width=width, height=height, length=count, format=kind)

    def fill(n, f):
        frame = f.copy()
        for channel in range(channels):
            np.asarray(frame[channel])[:] = frames[n, ..., channel]
        return frame

    return core.std.ModifyFrame(blank, blank, fill)


if __name__ == "__main__":
    frames = np.load(sys.argv[1])
    clip, started = as_clip(frames), time.process_time()
    if frames.shape[3] == 1:
        clip = spotless(clip)
    else:  # mvtools takes no RGB.
        clip = spotless(core.resize.Point(clip, format=vs.YUV444P8, matrix_s="709", range=1))
        clip = core.resize.Point(clip, format=vs.RGB24)
    result = [np.dstack([np.array(plane) for plane in frame]) for frame in clip.frames()]
    print(time.process_time() - started)
    np.save(sys.argv[2], result)
