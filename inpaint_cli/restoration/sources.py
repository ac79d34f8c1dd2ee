"""Load a picture and its companions, and digest them."""

import hashlib
import os
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import NamedTuple

from inpaint_cli import files
from inpaint_cli.engine.damage import Damage, not_finite
from inpaint_cli.errors import InpaintError
from inpaint_cli.files import sidecars
from inpaint_cli.files.picture import Picture, parents
from inpaint_cli.masks.recipe import MaskFile, MaskRecipe, blaming
from inpaint_cli.restoration.damage import damage_of
from inpaint_cli.restoration.outside import Outside

NO_MASK = (
    "no mask was given or found beside it; "
    "pass --mask, describe the damage with --mask-color or --mask-rect, or save NAME_mask.png"
)


class Paths(NamedTuple):
    """A picture and its companions. One that is not there is an empty string."""

    image: str
    mask: str = ""
    reference: str = ""
    exclude: str = ""


@dataclass(frozen=True)
class Sources:
    paths: Paths
    document: files.Document
    mask: MaskFile | None
    reference: list[Picture] | None
    exclude: MaskFile | None
    digests: tuple[bytes, ...]
    outside: Outside = field(default_factory=lambda: Outside({}))

    @classmethod
    def load(cls, paths: Paths, max_pixels: int, exclude_role: str = "exclusion mask") -> "Sources":
        document, digest = _read(paths.image, max_pixels)
        document = _with_noted_nodata(document, paths.image)
        mask, mask_digest = _mask("mask", paths.mask, max_pixels)
        exclude, exclude_digest = _mask(exclude_role, paths.exclude, max_pixels)
        reference, reference_digest = None, b""
        if paths.reference:
            with blaming("reference", paths.reference):
                original, reference_digest = _read(paths.reference, max_pixels)
            reference = original.pages
        return cls(
            paths,
            document,
            mask,
            reference,
            exclude,
            (
                sidecars.digest_with(paths.image, digest),
                mask_digest,
                reference_digest,
                exclude_digest,
            ),
            Outside.load(paths.image, document.pages, max_pixels),
        )

    @property
    def pictures(self) -> list[Picture]:
        """The document's pages, and then the overviews and masks that lie beside the file."""
        return self.document.pages + self.outside.pictures

    def damage(self, recipe: MaskRecipe) -> list[Damage]:
        """The damage of each page."""
        pages = self.document.pages
        unsaid = self.mask is None and recipe.needs_file
        if unsaid and all(not_finite(page.pixels) is None for page in pages):
            raise InpaintError(NO_MASK)
        damages = damage_of(self.pictures, recipe, self.mask, self.exclude)
        return list(damages)[: len(pages)]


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


def version_of(path: str) -> tuple[int, ...]:
    """Changes whenever the file does, so that a long-lived worker never serves a stale mask."""
    try:
        status = os.stat(path)
    except OSError:
        return ()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _mask(role: str, path: str, max_pixels: int) -> tuple[MaskFile | None, bytes]:
    return _cached_mask(role, path, max_pixels, version_of(path)) if path else (None, b"")


@lru_cache(maxsize=2)  # One mask and one exclusion mask often serve a whole batch.
def _cached_mask(role: str, path: str, max_pixels: int, _: object) -> tuple[MaskFile, bytes]:
    with blaming(role, path):
        document, digest = _read(path, max_pixels)
    pages = [page for page in document.pages if page.role == "page"] or document.pages
    return MaskFile(role, path, pages), digest
