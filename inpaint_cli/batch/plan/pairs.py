"""Find each picture's mask, reference and exclusion mask, in time linear in the number of files."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from inpaint_cli.batch.plan.images import Found, find_images, walk
from inpaint_cli.errors import InpaintError, UsageError
from inpaint_cli.files import PIPE
from inpaint_cli.restoration.sources import Paths, Sources

_MASK_NAMES = (re.compile(r"(.+)(?:_mask\d*|[-.]mask)", re.S), re.compile(r"mask_(.+)", re.S))


@dataclass(frozen=True, slots=True)
class Pair:
    image: str
    folder: str = ""
    mask: str = ""
    reference: str = ""
    exclude: str = ""
    #: Why this picture must fail, if that is known already.
    problem: str = ""

    @property
    def paths(self) -> Paths:
        return Paths(self.image, self.mask, self.reference, self.exclude)

    def load(self, max_pixels: int) -> Sources:
        if self.problem:
            raise InpaintError(self.problem)
        return Sources.load(self.paths, max_pixels)


@dataclass(frozen=True)
class Inputs:
    """The paths that were typed. Each companion is one file for all, or a folder to pair with."""

    images: Sequence[str]
    mask: str | None = None
    reference: str | None = None
    exclude: str | None = None
    recursive: bool = False


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _stem(path: str) -> str:
    return _folded(os.path.splitext(os.path.basename(path))[0])


class _Paths:
    """Recognises one file under different spellings, at one system call for each folder."""

    def __init__(self) -> None:
        self._real_folder = cache(os.path.realpath)

    def key(self, path: str) -> str:
        folder, name = os.path.split(path)
        return os.path.normcase(os.path.join(self._real_folder(folder), name))


class _Folder:
    """A folder of companions, indexed by the pictures that they could belong to."""

    def __init__(self, root: str, recursive: bool, *, bare: bool, masks: bool) -> None:
        self.files: dict[tuple[str, str], list[str]] = defaultdict(list)
        for path, folder, problem in walk(root, recursive, set()):
            if problem:
                continue
            stem, path = _stem(path), os.path.normpath(path)
            owners = {found[1] for name in _MASK_NAMES if masks and (found := name.fullmatch(stem))}
            for owner in owners | {stem} if bare else owners:
                self.files[_folded(folder), owner].append(path)

    def matches(self, image: str, folder: str) -> list[str]:
        return self.files.get((_folded(folder), _stem(image)), [])


class _Companion:
    """The masks, the references or the exclusion masks of a run."""

    def __init__(self, role: str, path: str | None, recursive: bool) -> None:
        self.role, self.path = role, path
        self.folder = None
        if path and os.path.isdir(path):
            self.folder = _Folder(path, recursive, bare=True, masks=role != "reference")

    def candidates(self, image: Found) -> list[str]:
        if self.folder:
            return self.folder.matches(image.path, image.folder)
        return [self.path] if self.path else []

    def choose(self, candidates: list[str], image: Found) -> str:
        if len(candidates) > 1:
            raise InpaintError(
                f"it has {len(candidates)} {self.role}s, {' and '.join(candidates)}; keep one"
            )
        if not candidates and self.folder:
            name = os.path.join(image.folder, os.path.splitext(os.path.basename(image.path))[0])
            raise InpaintError(f"no {self.role} in {self.path}; add one named like {name}.png")
        if not candidates and self.path:
            raise InpaintError(f"it cannot be its own {self.role}; name another file")
        return candidates[0] if candidates else ""


def pair_up(inputs: Inputs, outputs: Sequence[str | None], look_beside: bool) -> list[Pair]:
    """The pictures of a run with their companions.

    ``look_beside`` says that nothing else describes the damage, so that without ``inputs.mask``
    the masks are to be found beside the pictures.
    """
    typed = (inputs.mask, inputs.reference, inputs.exclude)
    images = find_images(inputs.images, inputs.recursive, filter(None, (*typed, *outputs)))
    masks, references, excludes = (
        _Companion(role, path, inputs.recursive)
        for role, path in zip(("mask", "reference", "exclusion mask"), typed, strict=True)
    )
    if len(images) > 1 and any(image.path == PIPE for image in images):
        raise UsageError("standard input (-) must be the only image")

    paths = _Paths()
    keys = [paths.key(image.path) for image in images]
    names = {key: (os.path.dirname(key), _stem(key)) for key in keys}
    resolved = cache(lambda path: paths.key(os.path.realpath(path)))
    beside = cache(lambda folder: _Folder(folder or os.curdir, False, bare=False, masks=True))

    def masks_for(companion: _Companion, image: Found, key: str) -> list[str]:
        if companion is masks and look_beside and not masks.path and image.path != PIPE:
            return beside(os.path.dirname(image.path)).matches(image.path, "")
        candidates = companion.candidates(image)
        if companion.folder:
            # Two inputs side by side, a.png and a.jpg, are not each other's masks.
            return [path for path in candidates if names.get(paths.key(path)) != names[key]]
        return [path for path in candidates if key not in (paths.key(path), resolved(path))]

    pairs = []
    taken: set[str] = set()
    for image, key in zip(images, keys, strict=True):
        options = (
            (masks, masks_for(masks, image, key)),
            (references, references.candidates(image)),
            (excludes, masks_for(excludes, image, key)),
        )
        taken.update(map(paths.key, options[0][1] + options[2][1]))
        try:
            mask, reference, exclude = (kind.choose(found, image) for kind, found in options)
            pairs.append(Pair(image.path, image.folder, mask, reference, exclude, image.problem))
        except InpaintError as error:
            exists = os.path.lexists(image.path) or image.path == PIPE
            problem = image.problem or (str(error) if exists else "")
            pairs.append(Pair(image.path, image.folder, problem=problem))
    return [pair for pair, key in zip(pairs, keys, strict=True) if key not in taken]
