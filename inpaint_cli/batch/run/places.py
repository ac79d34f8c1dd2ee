"""The folders that a run writes to: checked beforehand, closed to other runs, and left tidy."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterable, Iterator

from inpaint_cli.errors import InpaintError
from inpaint_cli.files import PIPE
from inpaint_cli.files.atomic import cannot_write, is_special

#: The descriptors of our locks. A worker closes its copies, so that they end with the run.
_held: set[int] = set()


def check_writable(paths: Iterable[str]) -> set[str]:
    """Refuse what cannot be written. Returns the outermost folders that writing would add.

    A path that ends in a separator is a folder.
    """
    folders, missing = {}, set()
    for path in paths:
        is_file = bool(os.path.basename(path))
        if is_file and path != PIPE and os.path.isdir(path):
            raise InpaintError(f"cannot write {path}: it is a folder; move it, or write elsewhere")
        if not is_file or (path != PIPE and not is_special(path)):
            folders[os.path.dirname(os.path.realpath(path) if os.path.islink(path) else path)] = (
                path
            )
    for folder, path in folders.items():
        added, there = "", os.path.abspath(folder)
        while not os.path.lexists(there) and there != added:
            added, there = there, os.path.dirname(there)
        probe = os.path.join(there, f".inpaint-{os.urandom(8).hex()}.part")
        try:
            os.close(os.open(probe, os.O_CREAT | os.O_EXCL | os.O_WRONLY))
            os.remove(probe)
        except OSError as error:
            raise cannot_write(path, error) from None
        missing.add(added)
    return missing - {""}


def remove_empty(folders: Iterable[str]) -> None:
    for top in folders:
        for folder, _, _ in os.walk(top, topdown=False):
            with contextlib.suppress(OSError):
                os.rmdir(folder)


@contextlib.contextmanager
def locked(path: str, alone: bool = True) -> Iterator[None]:
    """Hold a file or a folder against other runs. Those that are not ``alone`` may share it.

    The system ends the lock with the process, so a kill leaves none behind. Where a file system
    has no locks, the run goes on without.
    """
    try:
        descriptor = _lock(path, alone)
    except (BlockingIOError, FileExistsError):
        raise InpaintError(
            f"another run is writing to {path}; wait until it ends, or write elsewhere"
        ) from None
    except OSError:
        yield
        return
    _held.add(descriptor)
    try:
        yield
    finally:
        _held.remove(descriptor)
        os.close(descriptor)


if sys.platform == "win32":

    def _lock(path: str, alone: bool) -> int:
        """Windows locks no folder, but it deletes a temporary file when its process ends."""
        if not alone or not os.path.isdir(path):
            raise OSError(errno.ENOTSUP, "only a whole folder can be held")
        return os.open(os.path.join(path, ".inpaint-lock"), os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)

else:
    import fcntl

    def _lock(path: str, alone: bool) -> int:
        if is_special(path) and not os.path.isdir(path):
            raise OSError(errno.ENOTSUP, "opening a pipe would wait for its writer")
        descriptor = os.open(path, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, (fcntl.LOCK_EX if alone else fcntl.LOCK_SH) | fcntl.LOCK_NB)
        except OSError:
            os.close(descriptor)
            raise
        return descriptor

    def _let_go() -> None:
        while _held:
            os.close(_held.pop())

    os.register_at_fork(after_in_child=_let_go)
