"""`detect` and `clean`: find the damage of a scan, and fill it."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from inpaint_cli.api.arguments import as_mask, as_masks, as_picture, logged
from inpaint_cli.arrays import Array, Mask
from inpaint_cli.errors import OptionError
from inpaint_cli.files.picture import Picture
from inpaint_cli.masks.mask_file import MaskArray, MaskFile
from inpaint_cli.options import resolve
from inpaint_cli.pipeline import repaired, stages_for
from inpaint_cli.pipeline.detect import DETECT_OPTIONS, SCAN_FILL_OPTIONS, ScanFinder, scan_repairer
from inpaint_cli.pipeline.load import Footage, Frame

Infrared = ArrayLike | Literal["auto", "off"] | None


def detect(
    image: ArrayLike,
    *,
    infrared: Infrared = "auto",
    protect: ArrayLike | None = None,
    sequence: bool = False,
    jobs: int = 1,
    **options: Any,
) -> Mask:
    """Find the dust, hairs, blotches, scratches and cracks of a scan.

    Args:
        image: H×W, or H×W×C with grey or RGB first. Floats run from 0 to 1, or are scaled to.
        infrared: The scanner's H×W infrared picture. ``"auto"`` takes it from the last channel,
            if that is one.
        protect: H×W, true on what must not be marked.
        sequence: The image is T×H×W or T×H×W×C: frames, whose neighbours show what is dirt.
            The result then has a mask for each.
        jobs: Threads to use. The result does not depend on it.
        **options: The command's, such as ``sensitivity``, ``polarity``, ``max_size`` and ``grow``.

    Returns:
        An H×W mask, true on the damage.
    """
    finder = ScanFinder.of({**resolve(DETECT_OPTIONS, options, "detect"), "infrared": infrared})
    given = _frames(as_picture(image, 2 + sequence), infrared, protect, sequence)
    with logged(jobs):
        frames, own, _ = stages_for(given, finder, scan_repairer({}))
        marks = [found.regions.marked for found in own.find(frames)]
    return np.array(marks) if sequence else marks[0]


def clean(
    image: ArrayLike,
    *,
    infrared: Infrared = "auto",
    protect: ArrayLike | None = None,
    sequence: bool = False,
    jobs: int = 1,
    **options: Any,
) -> Array:
    """Find the damage of a scan as `detect` does, and repair it.

    It takes the options of `detect`, and ``effort``, ``grain`` and ``seed``.

    Returns:
        A new array of the same shape and type. Unmarked pixels and an infrared channel stay bit
        for bit.
    """
    resolve(DETECT_OPTIONS | SCAN_FILL_OPTIONS, options, "clean")
    finder, array = (
        ScanFinder.of({**options, "infrared": infrared}),
        as_picture(image, 2 + sequence),
    )
    frames = _frames(array, infrared, protect, sequence)
    with logged(jobs):
        pictures = [each.picture for each in repaired(frames, finder, scan_repairer(options))]
    if sequence or pictures[0].changed is None:
        return np.array([picture.pixels for picture in pictures], array.dtype).reshape(array.shape)
    return pictures[0].pixels.reshape(array.shape)


def _frames(
    array: Array, infrared: Infrared, protect: ArrayLike | None, sequence: bool
) -> list[Frame]:
    if not sequence:
        return [_frame(array, infrared, protect)]
    if not (infrared is None or isinstance(infrared, str)):
        raise OptionError("infrared", "of a sequence must be its last channel; say auto or off")
    masks = [None] * len(array) if protect is None else as_masks(protect, array, "protect")
    return [
        replace(_frame(own, infrared, mask), index=index, count=len(array), footage=Footage())
        for index, (own, mask) in enumerate(zip(array, masks, strict=True))
    ]


def _frame(array: Array, infrared: Infrared, protect: ArrayLike | None) -> Frame:
    plane = protected = None
    if isinstance(infrared, str) and infrared not in ("auto", "off"):
        raise OptionError("infrared", f"must be an array, auto or off, not {infrared!r}")
    if infrared is not None and not isinstance(infrared, str):
        plane = MaskFile("infrared picture", "array", [Picture.of(as_picture(infrared))])
    if protect is not None:
        protected = MaskArray("protection mask", as_mask(protect, array, "protect"))
    return Frame(Picture.of(array), exclude=protected, infrared=plane)
