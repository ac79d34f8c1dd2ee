"""Keep a file that someone else has written, where one of ours is about to take its name."""

import contextlib
import itertools
import os
import re
from collections.abc import Iterable, Iterator

from inpaint_cli.batch.results.fingerprints import output_digest
from inpaint_cli.files.atomic import cannot_write
from inpaint_cli.files.formats import split_extension
from inpaint_cli.runtime import Level, note

_KEPT = re.compile(r".+\.kept-\d+", re.S)


def is_kept(name: str) -> bool:
    """Whether it is the name of such a copy, which is no input to a later run."""
    return ".kept-" in name and bool(_KEPT.fullmatch(split_extension(name)[0]))


@contextlib.contextmanager
def keeping(paths: Iterable[str]) -> Iterator[None]:
    """If the enclosed work changes any of these files, the old one stays under a second name."""
    copies = {path: _second_name(path) for path in paths}
    try:
        yield
    finally:
        for path, copy in copies.items():
            if (digest := output_digest(copy)) and digest == output_digest(path):
                os.remove(copy)
            else:
                fault = f"{path} is not what inpaint last wrote there"
                note(f"{fault}, so it is kept as {copy}", Level.WARNING)


def _second_name(path: str) -> str:
    """The file stays where it is until its successor is whole, so a failure moves nothing."""
    stem, dotted = split_extension(path)
    names = (f"{stem}.kept-{number}{dotted}" for number in itertools.count(1))
    copy = next(name for name in names if not os.path.lexists(name))
    try:
        os.link(os.path.realpath(path), copy)
    except OSError:  # Not every file system has hard links.
        import shutil

        try:
            shutil.copy2(path, copy)
        except OSError as error:
            with contextlib.suppress(OSError):
                os.remove(copy)
            raise cannot_write(copy, error) from None
    return copy
