"""Read and write picture files, keeping what was in them."""

import io
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import BinaryIO

from inpaint_cli.errors import InpaintError
from inpaint_cli.files import previews, video
from inpaint_cli.files.atomic import Buffer, Check, cannot_write, checked, write_atomically
from inpaint_cli.files.formats import BY_EXTENSION, HEAD_BYTES, NAMES, Format, sniff
from inpaint_cli.files.memory import check_memory
from inpaint_cli.files.picture import Picture
from inpaint_cli.runtime import note, running

#: The path that stands for standard input or output.
PIPE = "-"
MAX_PIXELS = 500_000_000
#: Frames of one size agree in so many first bytes, which tell more than a weak magic does.
SAME_HEAD_BYTES = 14
#: A second file in a pipe is looked for in so many places. Thumbnails take up the first few.
MOST_FILE_STARTS = 32


class Piped(str):
    """The path ``-`` with all that came from standard input, so that every worker can read it."""

    data = b""

    @classmethod
    def read(cls) -> "Piped":
        path = cls(PIPE)
        path.data = sys.stdin.buffer.read() if sys.stdin else b""
        return path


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
            yield io.BytesIO((path if isinstance(path, Piped) else Piped.read()).data)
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
    """A picture file's bytes, once its header has passed the limit and fits the memory."""
    with opened(path) as stream:
        pixels, depth = measure(stream)
        if pixels > max_pixels:
            raise InpaintError(
                f"its header declares {pixels:,} pixels, over the limit of {max_pixels:,}; "
                "raise --max-pixels if that is right"
            )
        check_memory(pixels, depth)
        stream.seek(0)
        data = stream.read()
    if isinstance(stream, io.BytesIO) and _holds_another_file(data, pixels):
        raise InpaintError(
            "the pipe holds several pictures, of which all but the first would be lost; "
            "pipe one at a time, or write them into a folder and give that"
        )
    return data


def _holds_another_file(data: bytes, pixels: int) -> bool:
    """Whether a whole file of so many pixels is followed by another, as ffmpeg pipes frames."""
    kind = _format_of(data[:HEAD_BYTES])
    start = re.escape(data[:SAME_HEAD_BYTES]) if kind.weak_magic else kind.magic
    for found in islice(re.finditer(start, data, re.DOTALL), 1, MOST_FILE_STARTS):
        first, rest = data[: found.start()], data[found.start() :]
        with suppress(InpaintError), running():
            further, _ = measure(io.BytesIO(rest))
            # A camera appends its previews, gain maps and further views to a JPEG.
            if kind.name != "JPEG" or (further >= pixels and b"MPF\0" not in first):
                return bool(decode(first))  # It fails if the other lies within it.
    return False


def decode(data: bytes) -> Document:
    kind = _format_of(data[:HEAD_BYTES])
    with _decoding(kind):
        pages = [page.upright() for page in kind.module.decode(data)]
        if not pages or not all(page.pixels.size for page in pages):
            raise ValueError("it has no pixels")
    return Document(kind, pages, data)


def read(path: str, max_pixels: int = MAX_PIXELS) -> Document:
    return decode(load(path, max_pixels))


def write(
    path: str, document: Document, quality: int | None = None, verify: bool | None = False
) -> None:
    """A document in which nothing was filled is copied, unless a quality is asked for.

    With ``verify`` None, all is read back but a plain PNG or JPEG, whose batches must be quick.
    """
    if document.is_untouched and not quality:
        write_parts(path, [document.data])
        return
    kind, gain_map = document.format, any(page.role == "gain map" for page in document.pages)
    if verify is None:
        verify = kind.name not in ("PNG", "JPEG") or len(document.pages) > 1
    if quality and not kind.takes_quality(document.pages):
        note(f"this {kind.name} file is written without loss, so --quality has no effect")
    with warnings.catch_warnings(action="ignore"):
        pages = [
            previews.renewed(page, gain_map) if page.role == "page" else page
            for page in document.pages
        ]
        parts: Sequence[Buffer] = kind.module.encode(pages, quality)
    write_parts(path, parts, check=partial(_read_back, kind, pages, quality) if verify else None)


def _read_back(kind: Format, pages: list[Picture], quality: int | None, stream: BinaryIO) -> None:
    from inpaint_cli.files.verify import Mismatch, compare

    def refusal(fault: object) -> InpaintError:
        return InpaintError(
            f"the output was not kept, because on reading it back {fault}; "
            "write another format, and please report it with this file"
        )

    try:
        with warnings.catch_warnings(action="ignore"), running():  # Its notes are no news.
            if hasattr(kind.module, "verify"):
                kind.module.verify(stream, pages, quality)
            else:
                found = [page.upright() for page in kind.module.decode(stream.read())]
                compare(kind, pages, found, quality)
    except Mismatch as fault:
        raise refusal(fault) from None
    except MemoryError:
        raise
    except Exception as error:  # As in `_decoding`, every kind of exception means the same.
        raise refusal(f"it could not be decoded ({error})") from None


def write_png(path: str, picture: Picture) -> None:
    write(path, Document(BY_EXTENSION["png"], [picture]))


def write_parts(
    path: str, parts: Iterable[Buffer], *, check: Check | None = None, durable: bool = False
) -> None:
    """Write to a file, or to standard output."""
    if path != PIPE:
        write_atomically(path, parts, check=check, durable=durable)
        return
    try:
        sys.stdout.buffer.writelines(checked(parts, check))
        sys.stdout.buffer.flush()
    except OSError as error:
        # Python would try to flush once more on its way out, and complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise cannot_write("to standard output", error) from None


def _format_of(head: bytes) -> Format:
    if not head:
        raise InpaintError("the file is empty; copy or download it again")
    if (kind := sniff(head)) is None:
        if video.MAGIC.match(head):
            raise InpaintError(
                "a video cannot be used here, or from a pipe; give a file or a picture"
            )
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
