"""The photographs, split once and for all into those to train on and those to validate with."""

import hashlib
import zlib
from pathlib import Path
from typing import Literal

import numpy as np
from PIL import Image

from inpaint_cli.arrays import Array

Part = Literal["training", "validation"]

SUFFIXES = (".webp", ".jpg", ".jpeg", ".png", ".tif", ".tiff")
#: What the bundled weights learned from, as ``sha256sum`` lists it.
LISTED = Path(__file__).with_name("data.sha256")
#: One photograph in this many is kept for validation, chosen by its name.
HELD_OUT = 12
#: A smaller one has no room for a crop.
LEAST_SIDE = 192


def _say_if_unlisted(folder: Path, paths: list[Path]) -> None:
    listed = {line.split()[0] for line in LISTED.read_text().splitlines() if "  photos/" in line}
    found = {hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}
    if found != listed:
        lacking, further = len(listed - found), len(found - listed)
        print(
            f"{folder} lacks {lacking} of the photographs in {LISTED.name}, and has {further} more"
        )


def load_photos(folder: Path, part: Part) -> list[Array]:
    """H×W×3 bytes."""
    paths = sorted(path for path in folder.rglob("*") if path.suffix.lower() in SUFFIXES)
    if part == "training":
        _say_if_unlisted(folder, paths)
    photos = [
        np.asarray(Image.open(path).convert("RGB"))
        for path in paths
        if (zlib.crc32(path.name.encode()) % HELD_OUT == 0) == (part == "validation")
    ]
    photos = [photo for photo in photos if min(photo.shape[:2]) >= LEAST_SIDE]
    if not photos:
        raise SystemExit(f"{folder} has no photographs for {part}; give a folder of a few hundred")
    return photos
