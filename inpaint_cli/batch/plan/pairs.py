"""Find each picture's companions, in time linear in the number of files."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any

from inpaint_cli.batch.plan.companions import (
    INFRARED_NAMES,
    MASK_NAMES,
    SAME_NAME,
    Companion,
    Folder,
    Naming,
    owners_of,
    stem_of,
)
from inpaint_cli.batch.plan.images import Listed, find_images
from inpaint_cli.errors import InpaintError, UsageError
from inpaint_cli.files import PIPE
from inpaint_cli.files.formats import split_extension
from inpaint_cli.files.video import has_video_extension, is_video, open_video
from inpaint_cli.options import Options
from inpaint_cli.pipeline.load import FileOptions, Paths, Source, load

#: The fields of a `Pair` that name a file which is read, in the order of `Source.digests`.
SOURCE_FIELDS = ("image", "mask", "reference", "exclude", "infrared")


@dataclass(frozen=True, slots=True)
class Pair(Paths):
    #: The folder below the one that was typed, which the outputs mirror.
    folder: str = ""
    #: Why this picture must fail, if that is known already.
    problem: str = ""
    #: Whether another picture has its name but for the extension, which its masks must then carry.
    has_namesake: bool = False
    #: For a video, about how many frames it has.
    frames: int = 0

    def load(self, options: FileOptions) -> Source:
        if self.problem:
            raise InpaintError(self.problem)
        return load(self, options)


@dataclass(frozen=True)
class Inputs:
    """The paths that were typed. Each companion is one file for all, or a folder to pair with."""

    images: Sequence[str]
    mask: str | None = None
    reference: str | None = None
    exclude: str | None = None
    recursive: bool = False
    #: Also ``auto``, to look beside each scan, or ``off``. None in a command that knows no scans.
    infrared: str | None = None
    #: What messages call ``exclude``.
    exclude_role: str = "exclusion mask"
    #: The folder that ``inpaint edit`` wrote.
    edits: str | None = None

    @classmethod
    def of(cls, arguments: Options) -> "Inputs":
        """Out of a command's arguments. ``protect`` pairs like ``exclude``, and takes its place."""
        inputs = cls(**{f.name: arguments[f.name] for f in fields(cls) if f.name in arguments})
        if "protect" not in arguments:
            return inputs
        return replace(inputs, exclude=arguments["protect"], exclude_role="protection mask")

    @property
    def infrared_path(self) -> str | None:
        return None if self.infrared in ("auto", "off") else self.infrared

    @property
    def companions(self) -> list[str]:
        typed = (self.mask, self.reference, self.exclude, self.infrared_path, self.edits)
        return [path for path in typed if path]


def pair_up(inputs: Inputs, outputs: Sequence[str | None], look_beside: bool) -> list[Pair]:
    """The pictures of a run with their companions.

    ``look_beside`` says that nothing else describes the damage, so that without ``inputs.mask``
    the masks are to be found beside the pictures.
    """
    avoid = [*inputs.companions, *filter(None, outputs)]
    images = find_images(inputs.images, inputs.recursive, avoid)
    if len(images) > 1 and any(image.path == PIPE for image in images):
        raise UsageError("standard input (-) must be the only image")
    matcher = _Matcher(inputs, images, look_beside)
    pairs = [matcher.pair(image) for image in images]
    pairs = [pair for pair in pairs if not matcher.is_companion(pair.image)]
    names = [(pair.folder, stem_of(pair.image)) for pair in pairs]
    counts = Counter(names)
    return [
        replace(pair, has_namesake=True) if counts[name] > 1 else pair
        for pair, name in zip(pairs, names, strict=True)
    ]


def _length_of(path: str) -> int:
    if not (has_video_extension(path) and is_video(path)):
        return 0
    try:
        return open_video(path).length
    except InpaintError:  # Its job will say so.
        return 1


class _Matcher:
    """Pairs pictures, and remembers which of them turned out to be companions of others."""

    def __init__(self, inputs: Inputs, images: list[Listed], look_beside: bool) -> None:
        self._inputs, self._look_beside = inputs, look_beside and not inputs.mask
        deep = inputs.recursive
        self._kinds = {
            "mask": Companion.of("mask", inputs.mask, deep, MASK_NAMES),
            "reference": Companion.of("reference", inputs.reference, deep),
            "exclude": Companion.of(inputs.exclude_role, inputs.exclude, deep, MASK_NAMES),
            "infrared": Companion.of("infrared plane", inputs.infrared_path, deep, INFRARED_NAMES),
        }
        self._real_folder = cache(os.path.realpath)
        self._target = cache(lambda path: self._key(os.path.realpath(path)))
        self._folder = cache(lambda folder, naming: Folder(folder, False, naming))
        keys = (self._key(image.path) for image in images)
        self._names = {key: (os.path.dirname(key), stem_of(key)) for key in keys}
        self._taken: set[str] = set()

    def pair(self, image: Listed) -> Pair:
        options = {field: self._candidates(field, image) for field in self._kinds}
        for field in ("mask", "exclude", "infrared"):
            self._taken.update(map(self._key, options[field]))
        if self._inputs.infrared is not None:
            self._taken.update(map(self._key, self._beside(image, MASK_NAMES)))
        try:
            chosen: dict[str, Any] = {f: self._choose(f, options[f], image) for f in self._kinds}
            chosen["edits"] = self._edits(image)
        except InpaintError as error:
            exists = os.path.lexists(image.path) or image.path == PIPE
            problem = image.problem or (str(error) if exists else "")
            return Pair(image.path, folder=image.folder, problem=problem)
        role, frames = self._inputs.exclude_role, _length_of(image.path)
        return Pair(
            image.path,
            folder=image.folder,
            problem=image.problem,
            exclude_role=role,
            frames=frames,
            **chosen,
        )

    def is_companion(self, path: str) -> bool:
        """Ask only once all pictures are paired."""
        scans = owners_of(path, INFRARED_NAMES) if self._inputs.infrared is not None else ()
        return self._key(path) in self._taken or any(
            self._folder(os.path.dirname(path), SAME_NAME).named(scan) for scan in scans
        )

    def _choose(self, field: str, candidates: list[str], image: Listed) -> str:
        kind, is_scan = self._kinds[field], self._inputs.infrared is not None
        if kind.folder and not candidates and field != "infrared" and is_video(image.path):
            # A video's companions may be frames: in a folder of its name, or all that are given.
            own = os.path.join(
                str(kind.path), image.folder, split_extension(os.path.basename(image.path))[0]
            )
            if os.path.isdir(own) or len(self._names) == 1:
                return own if os.path.isdir(own) else str(kind.path)
        # A scan's mask only adds to what is found, so a folder need not have one for each.
        if field == "mask" and is_scan and kind.folder and not candidates:
            return ""
        return kind.choose(candidates, image)

    def _edits(self, image: Listed) -> str:
        folder, name = self._inputs.edits, os.path.basename(image.path)
        return os.path.join(folder, image.folder, name) if folder else ""

    def _candidates(self, field: str, image: Listed) -> list[str]:
        if field == "mask" and self._look_beside:
            return self._beside(image, MASK_NAMES)
        if field == "infrared" and self._inputs.infrared == "auto":
            return self._beside(image, INFRARED_NAMES)
        kind = self._kinds[field]
        candidates = kind.candidates(image)
        if field == "reference" or not candidates:
            return candidates
        key, names = self._key(image.path), self._names
        if kind.folder:
            # Two inputs side by side, a.png and a.jpg, are not each other's masks.
            return [path for path in candidates if names.get(self._key(path)) != names[key]]
        return [path for path in candidates if key not in (self._key(path), self._target(path))]

    def _beside(self, image: Listed, naming: Naming) -> list[str]:
        if image.path == PIPE:
            return []
        return self._folder(os.path.dirname(image.path), naming).matches(image.path)

    def _key(self, path: str) -> str:
        """The same for all spellings of a path, at one system call for each folder."""
        folder, name = os.path.split(path)
        return os.path.normcase(os.path.join(self._real_folder(folder), name))
