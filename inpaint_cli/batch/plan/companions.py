"""The names by which a mask, a reference or an infrared plane says whose it is."""

import os
import re
import unicodedata
from collections import defaultdict
from typing import NamedTuple

from inpaint_cli.batch.plan.images import Listed, walk
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.formats import split_extension

#: Each pattern matches a companion's name without its extension, and captures the picture's.
Naming = tuple[re.Pattern[str], ...]
SAME_NAME: Naming = (re.compile(r"(.+)", re.S),)
MASK_NAMES: Naming = (
    re.compile(r"(.+)(?:_mask\d*|[-.]mask)", re.S),
    re.compile(r"mask_(.+)", re.S),
)
INFRARED_NAMES: Naming = (re.compile(r"(.+)_ir", re.S),)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def stem_of(path: str) -> str:
    return _folded(split_extension(os.path.basename(path))[0])


def owners_of(path: str, naming: Naming) -> set[str]:
    """The names of the pictures that this file could belong to."""
    stem = stem_of(path)
    return {found[1] for pattern in naming if (found := pattern.fullmatch(stem))}


class Folder:
    """A folder of companions, indexed by the pictures that they could belong to."""

    def __init__(self, root: str, recursive: bool, naming: Naming) -> None:
        self._files: dict[tuple[str, str], list[str]] = defaultdict(list)
        for path, folder, problem in walk(root or os.curdir, recursive, set()):
            for owner in () if problem else owners_of(path, naming):
                self._files[_folded(folder), owner].append(os.path.normpath(path))

    def named(self, owner: str, folder: str = "") -> list[str]:
        return self._files.get((_folded(folder), owner), [])

    def matches(self, image: str, folder: str = "") -> list[str]:
        """A companion may be named after the picture with its extension, or without."""
        names = dict.fromkeys((stem_of(image), _folded(os.path.basename(image))))
        return [path for name in names for path in self.named(name, folder)]


class Companion(NamedTuple):
    """One kind of companion in a run: none, one file for all, or a folder to pair with."""

    role: str
    path: str | None
    folder: Folder | None

    @classmethod
    def of(cls, role: str, path: str | None, recursive: bool, naming: Naming = ()) -> "Companion":
        folder = None
        if path and os.path.isdir(path):
            folder = Folder(path, recursive, SAME_NAME + naming)
        return cls(role, path, folder)

    def candidates(self, image: Listed) -> list[str]:
        if self.folder:
            return self.folder.matches(image.path, image.folder)
        return [self.path] if self.path else []

    def choose(self, candidates: list[str], image: Listed) -> str:
        if len(candidates) > 1:
            raise InpaintError(
                f"it has {len(candidates)} {self.role}s, {' and '.join(candidates)}; keep one"
            )
        if not candidates and self.folder:
            name = os.path.join(image.folder, split_extension(os.path.basename(image.path))[0])
            raise InpaintError(f"no {self.role} in {self.path}; add one named like {name}.png")
        if not candidates and self.path:
            raise InpaintError(f"it cannot be its own {self.role}; name another file")
        return candidates[0] if candidates else ""
