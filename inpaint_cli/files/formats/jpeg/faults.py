"""Tell the user of faults in a JPEG stream, past which libjpeg reads without an error."""

from collections.abc import Callable

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.files import markers
from inpaint_cli.runtime import Level, note

ENDS_EARLY = (
    "its JPEG data ends early, so part of the picture is grey or blurred; "
    "copy the file again, or mask that part"
)
#: Any coded data would do. The restart markers lead a decoder on that waits for one of them.
_MORE_DATA = b"".join(bytes(range(255)) + bytes([0xFF, marker]) for marker in range(0xD0, 0xD8))


def warn_if_cut(stream: bytes, samples: Array, decode: Callable[[bytes], Array]) -> None:
    """Warn of a stream that was cut short and closed again, as recovery programs leave them.

    A decoder that has all of its data ignores any more. ``samples`` are ``decode(stream)``.
    """
    segments, scan = markers.split(stream)
    process, frame = markers.frame_of(segments)
    if process > markers.LOSSLESS:  # Arithmetic coding may leave out its last bytes.
        return
    # Blocks without data are mid-grey, so most streams of one scan need no second look.
    is_one_scan = process != markers.PROGRESSIVE and stream[scan + 4] == frame[5]
    if is_one_scan and np.abs(samples[-1, -1].astype(int) - (1 << frame[0] - 1)).max() > 1:
        return
    longer = stream[: stream.rfind(markers.END)] + _MORE_DATA + markers.END
    lacks_scans = process == markers.PROGRESSIVE and _finished(stream) != set(frame[6::3])
    if lacks_scans or not np.array_equal(decode(longer), samples):
        note(ENDS_EARLY, Level.WARNING)


def _finished(stream: bytes) -> set[int]:
    """The components of a progressive stream that have a scan with the last bit of their detail."""
    scans = (stream[a:b] for kind, a, b in markers.walk(stream) if kind == markers.START_OF_SCAN)
    # A header lists its components, and ends in its last coefficient and the bits still to come.
    return {name for s in scans if s[-2] == 63 and not s[-1] & 15 for name in s[5:-3:2]}


def note_complaints(lines: list[str]) -> None:
    """libjpeg's lines about corrupt data. It also prints remarks on streams that are valid."""
    faults = [line.partition(": ")[2] for line in lines if line.startswith("Corrupt JPEG data")]
    for fault in faults[:1]:
        if fault.startswith(("premature end", "found marker 0xd9")):
            note(ENDS_EARLY, Level.WARNING)
        else:
            level = Level.NOTE if "extraneous bytes" in fault else Level.WARNING
            note(f"libjpeg read past a fault in it ({fault})", level)
