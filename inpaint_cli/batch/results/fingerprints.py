"""A digest of all that a result depends on, by which ``--resume`` knows finished work."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import asdict
from functools import lru_cache
from typing import Any

from inpaint_cli.edits.storage import digest_of_edits
from inpaint_cli.files import PIPE, Piped, sidecars
from inpaint_cli.files.atomic import version_of
from inpaint_cli.masks.frame_masks import digest_of
from inpaint_cli.masks.options import MASK_OPTIONS, MaskOptions
from inpaint_cli.options import Option, Options
from inpaint_cli.pipeline.load import FILE_OPTIONS, FileOptions, Paths

FINGERPRINT_VERSION = "v1"
#: The options that released versions count even at their defaults. Any other counts only when it
#: is used, so that a new option leaves finished work finished. Never add to these.
ALWAYS_COUNTED = {
    *("quality", "ssim", "holes", "mask_color", "color_tolerance", "mask_alpha", "mask_rect"),
    *("nodata", "grow", "resize_mask", "max_hole", "max_size", "polarity", "sensitivity"),
    *("scratches", "a", "alpha", "clusters", "dictionary", "diffusion", "effort", "iterations"),
    *("kernel", "large_holes", "lowpass", "model", "neighbours", "overlap", "passes", "patch"),
    *("radius", "remainder", "rounds", "search", "seed", "size", "sparsity", "step", "stride"),
    *("tolerance", "transport", "weights"),
}


def counted(options: Mapping[str, Option], values: Options) -> dict[str, Any]:
    """Those of the values that go into a fingerprint."""
    return {
        name: value
        for name, value in values.items()
        if name in ALWAYS_COUNTED or name not in options or value != options[name].default
    }


def settings_of(name: str, own: Options, masks: MaskOptions, files: FileOptions) -> str:
    """All that a result depends on, besides its files. Limits and checks do not change it."""
    shared = counted(FILE_OPTIONS, {**asdict(files), "format": None, "verify": None})
    shared |= {"extension": files.format, "max_pixels": 0}
    shared["masks"] = counted(MASK_OPTIONS, asdict(masks))
    return json.dumps([name, own, shared], sort_keys=True)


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
    if isinstance(path, Piped):
        return hashlib.sha256(path.data).digest()
    if os.path.isdir(path):
        return digest_of(path)
    return _cached_digest(path, version_of(path)) if path else b""


def digests_of(paths: Paths) -> tuple[bytes, ...]:
    """What `Source.digests` would be, without decoding anything."""
    marks = file_digest(paths.mask) + digest_of_edits(paths.edits)
    others = map(file_digest, (paths.reference, paths.exclude, paths.infrared))
    own = sidecars.digest_with(paths.image, file_digest(paths.image))
    return own + paths.neighbours, marks, *others


def fingerprint(settings: str, digests: tuple[bytes, ...]) -> str:
    text = " ".join([*(digest.hex() for digest in digests), settings])
    return f"{FINGERPRINT_VERSION}-{hashlib.sha256(text.encode()).hexdigest()[:32]}"
