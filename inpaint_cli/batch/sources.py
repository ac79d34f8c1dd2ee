"""Load the files of a pair, and digest them for the fingerprint."""

import hashlib
import os
from dataclasses import dataclass
from functools import lru_cache

from inpaint_cli import files
from inpaint_cli.batch.pairing import Pair
from inpaint_cli.engine.damage import Damage, not_finite
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.picture import Picture
from inpaint_cli.masking.recipe import MaskFile, MaskRecipe, blaming

FINGERPRINT_VERSION = "v1"
NO_MASK = (
    "no mask was given or found beside it; "
    "pass --mask, describe the damage with --mask-color or --mask-rect, or save NAME_mask.png"
)


@dataclass(frozen=True)
class Sources:
    document: files.Document
    mask: MaskFile | None
    reference: list[Picture] | None
    exclude: MaskFile | None
    digests: tuple[bytes, ...]

    @classmethod
    def load(cls, pair: Pair, max_pixels: int) -> "Sources":
        if pair.problem:
            raise InpaintError(pair.problem)
        document, digest = _read(pair.image, max_pixels)
        mask, mask_digest = _mask("mask", pair.mask, max_pixels)
        exclude, exclude_digest = _mask("exclusion mask", pair.exclude, max_pixels)
        reference, reference_digest = None, b""
        if pair.reference:
            with blaming("reference", pair.reference):
                original, reference_digest = _read(pair.reference, max_pixels)
            reference = original.pages
        return cls(
            document,
            mask,
            reference,
            exclude,
            (digest, mask_digest, reference_digest, exclude_digest),
        )

    def damage(self, recipe: MaskRecipe) -> list[Damage]:
        """The damage of each page."""
        pages = self.document.pages
        unsaid = self.mask is None and recipe.needs_file
        if unsaid and all(not_finite(page.pixels) is None for page in pages):
            raise InpaintError(NO_MASK)
        return list(recipe.damage(pages, self.mask, self.exclude))


def _read(path: str, max_pixels: int) -> tuple[files.Document, bytes]:
    data = files.load(path, max_pixels)
    return files.decode(data), hashlib.sha256(data).digest()


def _version(path: str) -> tuple[int, ...]:
    """Changes whenever the file does, so that a long-lived worker never serves a stale mask."""
    try:
        status = os.stat(path)
    except OSError:
        return ()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _mask(role: str, path: str, max_pixels: int) -> tuple[MaskFile | None, bytes]:
    return _cached_mask(role, path, max_pixels, _version(path)) if path else (None, b"")


@lru_cache(maxsize=2)  # One mask and one exclusion mask often serve a whole batch.
def _cached_mask(role: str, path: str, max_pixels: int, _: object) -> tuple[MaskFile, bytes]:
    with blaming(role, path):
        document, digest = _read(path, max_pixels)
    pages = [page for page in document.pages if page.role == "page"] or document.pages
    return MaskFile(role, path, pages), digest


@lru_cache(maxsize=8)
def _cached_digest(path: str, _: object) -> bytes:
    digest = hashlib.sha256()
    with open(path, "rb", buffering=0) as stream:
        while block := stream.read(1 << 16):
            digest.update(block)
    return digest.digest()


def file_digest(path: str) -> bytes:
    return _cached_digest(path, _version(path)) if path else b""


def digests_of(pair: Pair) -> tuple[bytes, ...]:
    """What `Sources.digests` would be, without decoding anything."""
    return tuple(map(file_digest, (pair.image, pair.mask, pair.reference, pair.exclude)))


def fingerprint(settings: str, digests: tuple[bytes, ...]) -> str:
    text = " ".join([*(digest.hex() for digest in digests), settings])
    return f"{FINGERPRINT_VERSION}-{hashlib.sha256(text.encode()).hexdigest()[:32]}"
