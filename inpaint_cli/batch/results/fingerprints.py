"""A digest of all that a result depends on, by which ``--resume`` knows finished work."""

import hashlib
import os
from dataclasses import MISSING, asdict, fields, is_dataclass
from functools import lru_cache
from typing import Any

from inpaint_cli.files import PIPE, sidecars
from inpaint_cli.restoration.sources import Paths, version_of

FINGERPRINT_VERSION = "v1"
#: The shared options of the first release. Later ones count only when they are used, so that
#: finished work stays finished.
ALWAYS_COUNTED = {
    *("masks", "extension", "quality", "ssim", "max_pixels", "holes", "mask_color"),
    *("color_tolerance", "mask_alpha", "mask_rect", "nodata", "grow", "resize_mask", "max_hole"),
}


def counted(settings: Any) -> dict[str, Any]:
    """The fields of a dataclass of options that go into a fingerprint."""
    plain, kept = asdict(settings), {}
    for field in fields(settings):
        value = getattr(settings, field.name)
        if field.name in ALWAYS_COUNTED or field.default is MISSING or value != field.default:
            kept[field.name] = counted(value) if is_dataclass(value) else plain[field.name]
    return kept


def _digest(path: str) -> bytes:
    digest = hashlib.sha256()
    with open(path, "rb", buffering=0) as stream:
        while block := stream.read(1 << 16):
            digest.update(block)
    return digest.digest()


@lru_cache(maxsize=8)
def _cached_digest(path: str, _: object) -> bytes:
    return _digest(path)


def output_digest(path: str) -> str:
    """In hexadecimal, or empty for what cannot be read back, such as a pipe."""
    try:
        return _digest(path).hex() if path != PIPE and os.path.isfile(path) else ""
    except OSError:
        return ""


def file_digest(path: str) -> bytes:
    return _cached_digest(path, version_of(path)) if path else b""


def digests_of(paths: Paths) -> tuple[bytes, ...]:
    """What `Sources.digests` would be, without decoding anything."""
    image, *companions = map(file_digest, paths)
    return sidecars.digest_with(paths.image, image), *companions


def fingerprint(settings: str, digests: tuple[bytes, ...]) -> str:
    text = " ".join([*(digest.hex() for digest in digests), settings])
    return f"{FINGERPRINT_VERSION}-{hashlib.sha256(text.encode()).hexdigest()[:32]}"
