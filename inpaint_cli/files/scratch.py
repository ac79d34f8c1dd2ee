"""For C libraries that take only paths, or that print their complaints themselves."""

import contextlib
import os
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

STANDARD_ERROR = 2
#: Where Linux gives a name to each open file, even to one in memory.
OPEN_FILES = "/proc/self/fd"
#: A process has one standard error, so only one thread at a time may redirect it.
_REDIRECTION = threading.RLock()


@contextlib.contextmanager
def scratch_file() -> Iterator[Path]:
    """In memory where that is possible: on a disk, it costs a small JPEG more than its coding."""
    if hasattr(os, "memfd_create") and os.path.isdir(OPEN_FILES):
        with open(os.memfd_create("scratch"), "rb", buffering=0) as file:
            yield Path(OPEN_FILES, str(file.fileno()))
    else:
        with tempfile.TemporaryDirectory(dir=_ascii_folder()) as folder:
            yield Path(folder, "scratch")


@contextlib.contextmanager
def captured_stderr() -> Iterator[list[str]]:
    """Yields a list that, after the block, has the lines which C code printed within it.

    They would stand across the progress bar, and without the name of the file.
    """
    lines: list[str] = []
    with _REDIRECTION, scratch_file() as path, open(path, "w+b", buffering=0) as log:
        saved = os.dup(STANDARD_ERROR)
        os.dup2(log.fileno(), STANDARD_ERROR)
        try:
            yield lines
        finally:
            os.dup2(saved, STANDARD_ERROR)
            os.close(saved)
        log.seek(0)
        lines += log.read().decode(errors="replace").splitlines()


def _ascii_folder() -> str:
    """On Windows the usual folder has the user's name in it, and C's ``fopen`` takes no UTF-8."""
    usual = tempfile.gettempdir()
    public = [os.environ.get(name, "") for name in ("PUBLIC", "ProgramData")]
    folders = [usual, *(public if os.name == "nt" else ["/tmp", "/var/tmp"])]
    return next((f for f in folders if f.isascii() and os.access(f, os.W_OK)), usual)
