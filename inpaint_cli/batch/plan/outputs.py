"""Name the outputs, and refuse a run in which one would overwrite another, or a source."""

import os
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from inpaint_cli.batch.plan.images import FOREIGN
from inpaint_cli.batch.plan.pairs import SOURCE_FIELDS, Pair
from inpaint_cli.errors import UsageError
from inpaint_cli.files import PIPE
from inpaint_cli.files.formats import BY_EXTENSION, NAMES, extension_of, split_extension
from inpaint_cli.files.video import CONTAINERS
from inpaint_cli.pipeline.load import EXTENSIONS


@dataclass(frozen=True)
class Destination:
    """What ``-o`` and ``--format`` ask for."""

    path: str
    is_folder: bool
    #: The format to convert to, or None to keep each picture's own.
    extension: str | None

    @classmethod
    def of(cls, path: str, extension: str | None, pairs: Sequence[Pair]) -> "Destination":
        if not path:
            raise UsageError("-o is empty; give a folder or a file name")
        named = extension_of(path)
        marked_folder = path.endswith(("/", os.sep)) or (os.path.isdir(path) and path != PIPE)
        is_stream = path == PIPE or (os.path.exists(path) and not os.path.isfile(path))
        is_known = named in EXTENSIONS
        is_file = is_known or named in FOREIGN or (named.isalpha() and len(pairs) == 1)
        if marked_folder or not (is_stream or is_file):
            if os.path.lexists(path.rstrip("/")) and not os.path.isdir(path):
                raise UsageError(f"-o {path} is a file, where a folder is needed; choose another")
            if pairs[0].image == PIPE and not extension:
                raise UsageError("standard input has no name; give -o a file name, or -o -")
            return cls(path, True, extension)

        if len(pairs) > 1:
            raise UsageError(
                f"-o {path} is one file, but there are {len(pairs)} images; give a folder"
            )
        if not (is_known or is_stream or extension):
            raise UsageError(f"cannot write .{named}; use one of {NAMES}, or end a folder with /")
        if extension and is_known and _format_of(named) != _format_of(extension):
            raise UsageError(f"--format {extension} contradicts -o {path}; drop one of them")
        return cls(path, False, named if is_known else extension)

    def output_for(self, pair: Pair, suffix: str = "") -> str:
        if not self.is_folder:
            return self.path
        stem, dotted = split_extension(os.path.basename(pair.image))
        name = "stdin" if pair.image == PIPE else stem
        name += dotted + suffix if suffix and pair.has_namesake else suffix
        name += f".{self.extension}" if self.extension else dotted
        return os.path.join(self.path, pair.folder, name)

    @property
    def table(self) -> str | None:
        """Where the CSV goes unless the user says otherwise."""
        if self.is_folder:
            return os.path.join(self.path, "results.csv")
        is_stream = self.path == PIPE or (
            os.path.exists(self.path) and not os.path.isfile(self.path)
        )
        return None if is_stream else f"{self.path}.csv"


def _format_of(extension: str) -> object:
    return CONTAINERS.get(extension) or BY_EXTENSION[extension]


def sources_of(pairs: Iterable[Pair]) -> Iterable[str]:
    return (path for pair in pairs for name in SOURCE_FIELDS if (path := getattr(pair, name)))


def check_outputs(outputs: Iterable[tuple[str, str]], sources: Iterable[str]) -> None:
    """Refuse clashes. ``outputs`` holds each path with the name of what it is made from."""
    real_folder = cache(os.path.realpath)
    ignores_case = sys.platform in ("darwin", "win32")
    owners: dict[str, str] = {}
    existing: dict[tuple[int, int], str] = {}
    for path, owner in outputs:
        folder, name = os.path.split(path)
        key = path if path == PIPE else os.path.join(real_folder(folder), name)
        if os.path.islink(key):
            key = os.path.realpath(key)
        key = key.casefold() if ignores_case else key
        if key in owners:
            raise UsageError(
                f"{owners[key]} and {owner} would both be written to {path}; "
                "rename one, or give them different outputs"
            )
        owners[key] = owner
        if identity := _identity(key):
            existing[identity] = path

    for source in sources if existing else ():
        if (identity := _identity(source)) in existing and identity:
            raise UsageError(
                f"writing {existing[identity]} would replace the source file {source}; "
                "choose another output"
            )


def _identity(path: str) -> tuple[int, int] | None:
    """The same for all names of a file, through hard and symbolic links."""
    try:
        status = os.stat(path) if path != PIPE else None
    except OSError:
        return None
    return status and (status.st_dev, status.st_ino)
