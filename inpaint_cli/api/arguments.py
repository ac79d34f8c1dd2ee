"""Check what Python callers pass, and pass the notes back to them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.engine.restore import FILL_OPTIONS
from inpaint_cli.errors import InpaintError
from inpaint_cli.masks.options import MASK_OPTIONS
from inpaint_cli.methods import find_method
from inpaint_cli.options import About, Option, Options
from inpaint_cli.pipeline.find import MaskFinder
from inpaint_cli.pipeline.repair import Repairer
from inpaint_cli.runtime import Level, Note, running

log = logging.getLogger("inpaint_cli")
JOBS = Option("jobs", int, (), 1, About("Threads to use.", 1))


@contextmanager
def logged(jobs: int) -> Iterator[list[Note]]:
    """Run on so many threads, and log the notes."""
    with running(JOBS.check(jobs)) as notes:
        yield notes
    for text, level in dict.fromkeys(notes):
        log.log(logging.WARNING if level is Level.WARNING else logging.INFO, text)


def with_mask(method: str, options: Options) -> tuple[MaskFinder, Repairer]:
    """The two middle stages, from a method's name and all the keywords that are left."""
    others = MASK_OPTIONS | FILL_OPTIONS
    find_method(method).settle({name: options[name] for name in options if name not in others})
    return MaskFinder.of(options), Repairer.of(method, options)


def as_numbers(value: ArrayLike, name: str) -> Array:
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise InpaintError(f"{name} must be a rectangular array: {error}") from None
    if array.dtype.kind not in "buif" or array.dtype.itemsize > 8:
        raise InpaintError(f"{name} must hold booleans, integers or floats, not {array.dtype}")
    return array


def as_picture(image: ArrayLike, axes: int = 2) -> Array:
    """``axes`` leaves out that of the channels, and is 3 for a volume."""
    array = as_numbers(image, "image")
    if array.ndim not in (axes, axes + 1) or not array.size:
        plain = "H×W" if axes == 2 else "D×H×W"
        raise InpaintError(
            f"image must be {plain} or {plain}×C and not empty, but is {array.shape}"
        )
    # Pillow's booleans hold 255 for true.
    return array.view(np.uint8) != 0 if array.dtype == bool else array


def as_mask(mask: ArrayLike, image: Array, name: str, axes: int = 2) -> Mask:
    array, shape = as_numbers(mask, name), image.shape[:axes]
    if array.shape not in (shape, (*shape, 1)):
        raise InpaintError(f"{name} has shape {array.shape}, but the image needs {shape}")
    # Pillow's booleans hold 255 for true, which arithmetic on their bytes would trip over.
    array = array.view(np.uint8) if array.dtype == bool else array
    return np.ascontiguousarray(array.reshape(shape) != 0)


def as_masks(mask: ArrayLike, frames: Array, name: str) -> Mask:
    """T×H×W, from one mask for all the frames or one for each."""
    if as_numbers(mask, name).ndim == 2:
        return np.broadcast_to(as_mask(mask, frames[0], name), frames.shape[:3])
    return as_mask(mask, frames, name, 3)
