"""The photographs, split once and for all into those to train on and those to validate with."""

import zlib
from pathlib import Path
from typing import Literal

import numpy as np
from PIL import Image

from inpaint_cli.arrays import Array

SUFFIXES = (".webp", ".jpg", ".jpeg", ".png", ".tif", ".tiff")
#: One photograph in this many is kept for validation, chosen by its name.
HELD_OUT = 12
LEAST_SIDE = 192


def load_photos(folder: Path, part: Literal["training", "validation"]) -> list[Array]:
    """H×W×3 bytes."""
    paths = sorted(path for path in folder.rglob("*") if path.suffix.lower() in SUFFIXES)
    photos = [
        np.asarray(Image.open(path).convert("RGB"))
        for path in paths
        if (zlib.crc32(path.name.encode()) % HELD_OUT == 0) == (part == "validation")
    ]
    photos = [photo for photo in photos if min(photo.shape[:2]) >= LEAST_SIDE]
    if not photos:
        raise SystemExit(f"{folder} has no photographs for {part}; give a folder of a few hundred")
    return photos
