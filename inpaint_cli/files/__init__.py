"""Read and write picture files, keeping what was in them."""

import io
import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO

from inpaint_cli.errors import InpaintError
from inpaint_cli.files.atomic import Buffer, cannot_write, write_atomically
from inpaint_cli.files.formats import BY_EXTENSION, HEAD_BYTES, NAMES, Format, sniff
from inpaint_cli.files.picture import Picture

#: The path that stands for standard input or output.
PIPE = "-"
MAX_PIXELS = 500_000_000


@dataclass(frozen=True)
class Document:
    """A picture file: its format and its pages, upright."""

    format: Format
    pages: list[Picture]
    #: The file as it was read. A document that was converted or made in memory has none.
    data: bytes = b""

    @property
    def is_untouched(self) -> bool:
        return bool(self.data) and all(page.changed is None for page in self.pages)


@contextmanager
def opened(path: str) -> Iterator[BinaryIO]:
    """A seekable stream of the file, with the system's complaints put in our words."""
    try:
        if path == PIPE:
            yield io.BytesIO(sys.stdin.buffer.read() if sys.stdin else b"")
        else:
            with open(path, "rb") as stream:
                yield stream if stream.seekable() else io.BytesIO(stream.read())
    except FileNotFoundError:
        raise InpaintError("no such file; check the path") from None
    except OSError as error:
        raise InpaintError(f"cannot be read: {error.strerror}; check its permissions") from None


def measure(stream: BinaryIO) -> tuple[int, int]:
    """The number of pixels in a file, and of bytes in each, from its header."""
    kind = _format_of(stream.read(HEAD_BYTES))
    stream.seek(0)
    with _decoding(kind):
        pixels, depth = kind.module.measure(stream)
    return pixels, depth


def load(path: str, max_pixels: int = MAX_PIXELS) -> bytes:
    """A picture file's bytes, once its header has passed the limit."""
    with opened(path) as stream:
        pixels, _ = measure(stream)
        if pixels > max_pixels:
            raise InpaintError(
                f"its header declares {pixels:,} pixels, over the limit of {max_pixels:,}; "
                "raise --max-pixels if that is right"
            )
        stream.seek(0)
        return stream.read()


def decode(data: bytes) -> Document:
    kind = _format_of(data[:HEAD_BYTES])
    with _decoding(kind):
        pages = [page.upright() for page in kind.module.decode(data)]
        if not pages or not all(page.pixels.size for page in pages):
            raise ValueError("it has no pixels")
    return Document(kind, pages, data)


def read(path: str, max_pixels: int = MAX_PIXELS) -> Document:
    return decode(load(path, max_pixels))


def write(path: str, document: Document, quality: int | None = None) -> None:
    with warnings.catch_warnings(action="ignore"):
        parts: Sequence[Buffer] = document.format.module.encode(document.pages, quality)
    write_parts(path, parts)


def write_png(path: str, picture: Picture) -> None:
    write(path, Document(BY_EXTENSION["png"], [picture]))


def write_parts(path: str, parts: Iterable[Buffer]) -> None:
    """Write to a file, or to standard output."""
    if path != PIPE:
        write_atomically(path, parts)
        return
    try:
        sys.stdout.buffer.writelines(parts)
        sys.stdout.buffer.flush()
    except OSError as error:
        # Python would try to flush once more on its way out, and complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise cannot_write("to standard output", error) from None


def _format_of(head: bytes) -> Format:
    if not head:
        raise InpaintError("the file is empty; copy or download it again")
    if (kind := sniff(head)) is None:
        raise InpaintError(f"not a picture that can be read; convert it to one of {NAMES}")
    return kind


@contextmanager
def _decoding(kind: Format) -> Iterator[None]:
    """Decoders fail on bad bytes with every kind of exception, and all of them mean the same."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InpaintError, MemoryError):
        raise
    except Exception as error:
        cause = str(error) or type(error).__name__
        raise InpaintError(
            f"this {kind.name} file is truncated, corrupt or of an unknown variant "
            f"({cause}); copy it again, or save it anew from its source"
        ) from None
