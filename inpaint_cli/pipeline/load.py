"""The first stage: read a picture and its companions, and hand them on frame by frame."""

import hashlib
import importlib.util
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Annotated

import numpy as np

from inpaint_cli import files
from inpaint_cli.arrays import Mask
from inpaint_cli.edits.steps import Edits
from inpaint_cli.edits.storage import EditFiles, digest_of_edits
from inpaint_cli.errors import InpaintError, OptionError, UsageError
from inpaint_cli.files import sidecars
from inpaint_cli.files.atomic import version_of
from inpaint_cli.files.formats import BY_EXTENSION
from inpaint_cli.files.picture import Picture, page_numbers, pages_proper, parents
from inpaint_cli.files.video import CONTAINERS, is_video
from inpaint_cli.files.volumes import Volume, volumes_of
from inpaint_cli.masks.frame_masks import FrameMasks, digest_of
from inpaint_cli.masks.mask_file import MaskFile, blaming, over_volumes
from inpaint_cli.options import About, Options, chosen, options_of
from inpaint_cli.pipeline.gdal_sidecars import GdalSidecars
from inpaint_cli.runtime import note, running

EXTENSIONS = (*BY_EXTENSION, *CONTAINERS)
CODECS = ("h264", "hevc", "av1", "vp9", "prores", "ffv1")


def _extension(text: str) -> str:
    if (extension := text.lower().lstrip(".")) not in EXTENSIONS:
        raise UsageError(f"{text!r} is not one of {', '.join(EXTENSIONS)}")
    return extension


def _codec(text: str) -> str:
    if importlib.util.find_spec("av"):  # Without PyAV, each video fails with the cure.
        from inpaint_cli.files.video.codecs import encoder_named

        encoder_named(text)
    return text.lower()


def _spacing(text: str) -> tuple[float, ...]:
    with suppress(ValueError):
        steps = tuple(map(float, text.split(",")))
        if len(steps) == 3 and all(0 < step < math.inf for step in steps):
            return steps
    raise UsageError(f"{text!r} is no spacing; give three distances above 0, as Z,Y,X")


@dataclass(frozen=True)
class FileOptions:
    """The options that say how a file is read, scored and written, whatever repairs it."""

    format: Annotated[
        str | None,
        About(
            "The format to write, such as png, jpg, tif or mp4.  [default: the input's]",
            metavar="EXT",
            parse=_extension,
            suggest=lambda _: EXTENSIONS,
        ),
    ] = None
    quality: Annotated[
        int | None,
        About(
            "Quality of lossy output. Without it, JPEG keeps its own and WebP is lossless.", 1, 100
        ),
    ] = None
    codec: Annotated[
        str | None,
        About(
            "The codec of a video, such as h264, prores or the lossless ffv1.  [default: its own]",
            metavar="NAME",
            parse=_codec,
            suggest=lambda _: CODECS,
        ),
    ] = None
    sequence: Annotated[
        bool,
        About("A folder's pictures, or a file's pages, are frames. Videos need no telling."),
    ] = False
    verify: Annotated[
        bool | None,
        About(
            "Read each output back, and keep it only if it is right.  "
            "[default: for all but plain PNG and JPEG]"
        ),
    ] = None
    max_pixels: Annotated[int, About("Refuse a file whose header declares more pixels.", 1)] = (
        files.MAX_PIXELS
    )
    ssim: Annotated[bool, About("Add SSIM to the scores, which costs time.")] = False
    volume: Annotated[
        bool, About("The pages are slices: fill in three dimensions. NIfTI needs no telling.")
    ] = False
    spacing: Annotated[
        tuple[float, ...] | None,
        About(
            "A volume's distances between slices, rows and columns.  [default: the file's]",
            metavar="Z,Y,X",
            parse=_spacing,
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.sequence and self.volume:
            raise OptionError("sequence", "and --volume contradict each other; drop one")

    @classmethod
    def of(cls, arguments: Options, extension: str | None = None) -> "FileOptions":
        """Out of arguments that may hold others too. ``extension`` is that of the output."""
        return replace(cls(**chosen(FILE_OPTIONS, arguments)), format=extension)


FILE_OPTIONS = options_of(FileOptions)


@dataclass(frozen=True, slots=True)
class Paths:
    """A picture and its companions. One that is not there is an empty string."""

    image: str
    mask: str = ""
    reference: str = ""
    exclude: str = ""
    infrared: str = ""
    #: What messages call ``exclude``, which for a scan is the mask of ``--protect``.
    exclude_role: str = "exclusion mask"
    #: The stem of the `EditFiles`, which need not exist.
    edits: str = ""
    #: For a frame of a sequence, a digest of the other files that its result depends on.
    neighbours: bytes = b""


@dataclass(frozen=True)
class Footage:
    """What the frames of a sequence have in common."""

    is_video: bool = False
    #: If they are interlaced, the axis along which the fields alternate.
    field_axis: int | None = None
    #: How many rows and columns share a sample of colour.
    subsampling: tuple[int, int] = (1, 1)
    #: How far from a hole motion is measured, if the frames are only parts of larger ones.
    margin: int | None = None
    #: Whether some frame has a mask, even if the first has none.
    is_marked: bool = False


@dataclass(frozen=True)
class Frame:
    """One page of a file, or one frame of an animation, with all that goes with it."""

    picture: Picture
    #: Its number among the file's frames, and how many there are.
    index: int = 0
    count: int = 1
    mask: MaskFile | None = None
    exclude: MaskFile | None = None
    infrared: MaskFile | None = None
    #: The undamaged original.
    reference: Picture | None = None
    #: The pixels that the file's own mask page says are void.
    hidden: Mask | None = None
    #: The file's other pictures that belong to this one, such as a gain map, by their positions.
    companions: dict[int, Picture] = field(default_factory=dict)
    edits: Edits | None = None
    #: The volume of which it is a slice, if it is one.
    volume: Volume | None = None
    #: Set if it is a frame of a sequence, and so may be mended from its neighbours.
    footage: Footage | None = None

    @property
    def share(self) -> float:
        """Its share of the frames that are still to do, for `runtime.stage`."""
        return 1 / max(self.count - self.index, 1)


@dataclass(frozen=True)
class Source:
    """A loaded file."""

    paths: Paths
    options: FileOptions
    document: files.Document
    sidecars: GdalSidecars
    mask: MaskFile | None
    reference: list[Picture] | None
    exclude: MaskFile | None
    infrared: MaskFile | None
    #: Of the picture with its sidecars, and then of each companion in the order above.
    #: The edits count with the mask.
    digests: tuple[bytes, ...]

    is_video = False

    @property
    def pictures(self) -> list[Picture]:
        """All that the file holds, and then the overviews and masks that lie beside it."""
        return self.document.pages + self.sidecars.pictures

    def frames(self) -> Iterator[Frame]:
        pictures, hidden = self.document.pages, hidden_in(self.pictures)
        positions = page_numbers(pictures)
        companions: dict[int, dict[int, Picture]] = {at: {} for at in positions}
        for at, owner in enumerate(parents(pictures)):
            if at not in companions and owner in companions:
                companions[owner][at] = pictures[at]
        volumes = volumes_of(self.document, self.options.volume, self.options.spacing)
        volume_of = {index: volume for volume in volumes for index in volume.frames}
        mask, exclude = (over_volumes(own, volumes) for own in (self.mask, self.exclude))
        # The editor shows and mends the pages of an animation one by one, so its edits do too.
        is_animation = pictures[positions[0]].frame is not None and not self.paths.edits
        is_sequence = (self.options.sequence or is_animation) and len(positions) > 1 and not volumes
        for index, at in enumerate(positions):
            yield Frame(
                pictures[at],
                index,
                len(positions),
                mask=mask,
                exclude=exclude,
                volume=volume_of.get(index),
                footage=Footage() if is_sequence else None,
                infrared=self.infrared,
                reference=self.reference[index] if self.reference else None,
                hidden=hidden.get(at),
                companions=companions[at],
                edits=self._edits(index, pictures[at]),
            )

    def _edits(self, index: int, page: Picture) -> Edits | None:
        stem, (height, width, _) = self.paths.edits, page.pixels.shape
        return EditFiles(stem).of_page(index).read((height, width)) if stem else None


def load(paths: Paths, options: FileOptions) -> Source:
    if is_video(paths.image):
        from inpaint_cli.pipeline.video import load_video

        return load_video(paths, options)
    max_pixels = options.max_pixels
    document, digest = _read(paths.image, max_pixels)
    document = _with_noted_nodata(document, paths.image)
    mask, mask_digest = shared_companion("mask", paths.mask, max_pixels)
    exclude, exclude_digest = shared_companion(paths.exclude_role, paths.exclude, max_pixels)
    mask, exclude = (
        own and own.loaded().placed_on(document, paths.image) for own in (mask, exclude)
    )
    reference, reference_digest = _companion("reference", paths.reference, max_pixels)
    infrared, infrared_digest = _companion("infrared picture", paths.infrared, max_pixels)
    if reference:
        _check_reference(pages_proper(document.pages), reference)
    mask_digest += digest_of_edits(paths.edits)
    digests = (mask_digest, reference_digest, exclude_digest, infrared_digest)
    return Source(
        paths,
        options,
        document,
        GdalSidecars.load(paths.image, document.pages, max_pixels),
        mask,
        reference.pages if reference else None,
        exclude,
        infrared,
        (sidecars.digest_with(paths.image, digest) + paths.neighbours, *digests),
    )


def hidden_in(pictures: list[Picture]) -> dict[int, Mask]:
    """By the index of each picture that has a mask page, the pixels which that says are void."""
    return {
        owner: ~np.asarray(picture.samples().all(axis=2))
        for picture, owner in zip(pictures, parents(pictures), strict=True)
        if picture.role == "mask" and picture.size == pictures[owner].size
    }


def _check_reference(pages: list[Picture], reference: MaskFile) -> None:
    def describe(page: Picture) -> str:
        return f"{page.size} with {page.pixels.shape[2] - (page.alpha is not None)} channels"

    if len(pages) != len(reference.pages):
        ours, theirs = f"{len(pages)} pages", f"{len(reference.pages)} pages"
    else:
        shapes = zip(map(describe, pages), map(describe, reference.pages), strict=True)
        ours, theirs = next(((a, b) for a, b in shapes if a != b), ("", ""))
    if ours != theirs:
        raise InpaintError(
            f"the picture is {ours} but its reference {reference.path} is {theirs}; "
            "give the undamaged original of this very picture"
        )


def _read(path: str, max_pixels: int) -> tuple[files.Document, bytes]:
    data = files.load(path, max_pixels)
    return files.decode(data), hashlib.sha256(data).digest()


def _with_noted_nodata(document: files.Document, path: str) -> files.Document:
    """GDAL's sidecar speaks of the first page, and so of its overviews."""
    first = sidecars.with_nodata(document.pages[0], path)
    if first is document.pages[0]:
        return document
    noted = partial(replace, nodata=first.nodata, band_nodata=first.band_nodata)
    others = [
        noted(page) if (page.role, owner) == ("overview", 0) else page
        for page, owner in zip(document.pages, parents(document.pages), strict=True)
    ]
    return replace(document, pages=[first, *others[1:]])


def _companion(role: str, path: str, max_pixels: int) -> tuple[MaskFile | None, bytes]:
    if not path:
        return None, b""
    with blaming(role, path), running() as notes:
        document, digest = _read(path, max_pixels)
    for text, level in notes:
        note(f"{role} {path}: {text}", level)
    return MaskFile(role, path, pages_proper(document.pages)), digest


def shared_companion(role: str, path: str, max_pixels: int) -> tuple[MaskFile | None, bytes]:
    if not isinstance(path, files.Piped) and (os.path.isdir(path) or is_video(path)):
        with blaming(role, path):
            return FrameMasks(role, path, []), digest_of(path)
    version = path.data if isinstance(path, files.Piped) else version_of(path)
    return _cached(role, path, max_pixels, version) if path else (None, b"")


@lru_cache(maxsize=2)  # One mask and one exclusion mask often serve a whole batch.
def _cached(role: str, path: str, max_pixels: int, _: object) -> tuple[MaskFile | None, bytes]:
    is_piped_json = isinstance(path, files.Piped) and path.data.lstrip().startswith(b"{")
    if not (is_piped_json or path.lower().endswith((".geojson", ".json"))):
        return _companion(role, path, max_pixels)
    from inpaint_cli.masks.geojson import GeoJson, GeoJsonMask

    with blaming(role, path), files.opened(path) as stream:
        data = stream.read()
        return GeoJsonMask(role, path, [], GeoJson.parse(data)), hashlib.sha256(data).digest()
