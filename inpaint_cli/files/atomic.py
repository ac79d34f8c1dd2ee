"""Write a file so that its name only ever shows the old content or all of the new."""

import contextlib
import io
import os
import stat
from collections.abc import Callable, Iterable, Iterator
from typing import BinaryIO

from inpaint_cli.errors import InpaintError

Buffer = bytes | bytearray | memoryview
#: Reads what was written, and raises if that must not get its name.
Check = Callable[[BinaryIO], None]


def write_atomically(
    path: str, parts: Iterable[Buffer], *, check: Check | None = None, durable: bool = False
) -> None:
    """Write ``parts`` to ``path``, making its folder if need be. ``parts`` is read once.

    A ``durable`` file has reached the disk on return, and so outlasts a power cut.
    """
    try:
        _write(path, parts, check, durable)
    except OSError as error:
        raise cannot_write(path, error) from None


def version_of(path: str) -> tuple[int, ...]:
    """Changes whenever the file does, so that a long-lived worker never serves a stale mask."""
    try:
        status = os.stat(path)
    except OSError:
        return ()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def cannot_write(path: str, error: OSError) -> InpaintError:
    return InpaintError(
        f"cannot write {path}: {error.strerror or error}; "
        "check the free space and the permissions, or write elsewhere"
    )


def checked(parts: Iterable[Buffer], check: Check | None) -> Iterable[Buffer]:
    """For a stream, from which nothing can be read or taken back: the check comes first."""
    if check is None:
        return parts
    data = b"".join(parts)
    check(io.BytesIO(data))
    return [data]


def is_special(path: str) -> bool:
    """Whether it is a device or a pipe, such as /dev/null, which must not be renamed away."""
    return os.path.exists(path) and not os.path.isfile(path)


def _write(path: str, parts: Iterable[Buffer], check: Check | None, durable: bool) -> None:
    if is_special(path):
        with open(path, "wb") as stream:
            stream.writelines(checked(parts, check))
        return
    with replacing(path, durable) as file:
        file.writelines(parts)
        file.flush()
        if check:
            file.seek(0)
            check(file)


@contextlib.contextmanager
def replacing(path: str, durable: bool = False) -> Iterator[BinaryIO]:
    """A new, seekable file, which gets the name ``path`` if the enclosed work ends well."""
    try:
        mode = os.stat(path).st_mode
    except FileNotFoundError:
        mode = None
    target = os.path.realpath(path) if os.path.islink(path) else path
    folder = os.path.dirname(target) or os.curdir
    if not os.path.isdir(folder):
        os.makedirs(folder, exist_ok=True)
    temporary = os.path.join(folder, f".inpaint-{os.urandom(8).hex()}.part")
    try:
        nameless = _open_nameless(folder)
        with nameless or open(temporary, "x+b") as file:
            yield file
            file.flush()
            if nameless:
                _give_name(nameless, temporary)
        if durable:
            _sync(temporary, os.O_RDWR)
        if mode is not None:
            with contextlib.suppress(OSError):  # Not every file system has permissions.
                os.chmod(temporary, stat.S_IMODE(mode))
        os.replace(temporary, target)
    except BaseException:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
        raise
    if durable:
        with contextlib.suppress(OSError):  # Not every system can sync a folder.
            _sync(folder, os.O_RDONLY)


@contextlib.contextmanager
def written_first(path: str, data: bytes) -> Iterator[None]:
    """Write a file now, and give it its name only if the enclosed work ends well too."""
    try:
        with replacing(path) as file:
            file.write(data)
            file.flush()
            yield
    except OSError as error:
        raise cannot_write(path, error) from None


def _sync(path: str, access: int) -> None:
    descriptor = os.open(path, access)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _open_nameless(folder: str) -> BinaryIO | None:
    """On Linux, a file without a name: not even ``kill -9`` can leave a piece of it behind."""
    if not hasattr(os, "O_TMPFILE"):
        return None
    try:
        return open(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "r+b")
    except OSError:
        return None


def _give_name(file: BinaryIO, name: str) -> None:
    try:
        # Only with a directory descriptor does Python call linkat(), which follows this link.
        descriptor = file.fileno()
        os.link(f"/proc/self/fd/{descriptor}", name, src_dir_fd=descriptor, follow_symlinks=True)
    except OSError:
        file.seek(0)
        with open(name, "xb") as copy:
            copy.writelines(iter(lambda: file.read(1 << 20), b""))
