"""`inpaint`: fill the damage of an array."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inpaint_cli.api.arguments import as_mask, as_masks, as_numbers, as_picture, logged, with_mask
from inpaint_cli.arrays import Array, Mask
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.picture import Colour, Picture
from inpaint_cli.files.volumes import Volume
from inpaint_cli.masks.mask_file import MaskArray
from inpaint_cli.numerics.nodata import equal_to
from inpaint_cli.pipeline import repaired
from inpaint_cli.pipeline.load import FILE_OPTIONS, FileOptions, Footage, Frame

#: By the number of channels. All channels are alike here: a second or a fourth is no alpha.
COLOURS: dict[int, Colour] = {1: "grey", 3: "RGB"}


def inpaint(
    image: ArrayLike,
    mask: ArrayLike | None = None,
    method: str = "auto",
    *,
    exclude: ArrayLike | None = None,
    volume: bool = False,
    spacing: Sequence[float] | None = None,
    sequence: bool = False,
    jobs: int = 1,
    **options: Any,
) -> Array:
    """Fill the missing pixels of a picture or a volume.

    Args:
        image: H×W or H×W×C, of any boolean, integer or float type. NaN and infinity are damage,
            and so is what a NumPy masked array masks.
        mask: H×W. True, or anything but zero, marks a missing pixel. A D×H×W mask says that
            the image is a volume.
        method: The name of a subcommand, such as ``"pyramid"``.
        exclude: Like ``mask``. Pixels that are never a source, and stay unless they are damage.
        volume: The image is D×H×W or D×H×W×C, whatever the mask. For ``auto`` and ``pde``.
        spacing: The distances between a volume's voxels along its three axes. By default equal.
        sequence: The image is T×H×W or T×H×W×C: frames, which ``auto`` fills from each other.
            A mask is then H×W for all of them, or T×H×W.
        jobs: Threads to use. The result does not depend on it.
        **options: The command's options, with underscores: the method's own, such as
            ``large_holes="grow"``; those of every method, such as ``grain`` and ``mosaic``; and the
            mask options, such as ``grow``, ``nodata`` and ``max_hole``.

    Returns:
        A new array of the same shape and type, with the known pixels bit for bit. From a masked
        array comes one that masks only what was left unfilled. Notes and warnings go to the
        logger ``inpaint_cli``.

    Raises:
        InpaintError: An argument is unusable, or no pixel is known.
    """
    finder, repairer = with_mask(method, options)
    array = as_numbers(image, "image")
    kinds = FileOptions.of({"volume": volume, "sequence": sequence})
    volume = kinds.volume or (not kinds.sequence and _is_volume(array, mask))
    is_stack = volume or kinds.sequence
    array = as_picture(array, 2 + is_stack)
    # A picture is a stack of one.
    pixels = array.reshape(len(array) if is_stack else 1, *array.shape[is_stack : is_stack + 2], -1)
    hidden = None
    if type(image) is not np.ndarray and isinstance(image, np.ma.MaskedArray):
        hidden = np.ma.getmaskarray(image).reshape(pixels.shape)
    if mask is None and finder.options.needs_file and hidden is None and array.dtype.kind != "f":
        raise InpaintError("mask must hold the damage, unless nodata or a masked array marks it")

    def stacked(given: ArrayLike, name: str) -> Mask:
        if kinds.sequence:
            return as_masks(given, array, name)
        return as_mask(given, array, name, 2 + volume).reshape(pixels.shape[:3])

    marked = np.zeros(pixels.shape[:3], bool) if mask is None else stacked(mask, "mask")
    given = MaskArray("mask", *(marked if hidden is None else marked | hidden.any(axis=3)))
    steps = FILE_OPTIONS["spacing"].check(spacing) or (1, 1, 1)
    frame = partial(
        Frame,
        count=len(pixels),
        mask=None if mask is None and hidden is None and not finder.options.needs_file else given,
        exclude=None if exclude is None else MaskArray("exclude", *stacked(exclude, "exclude")),
        volume=Volume(tuple(range(len(pixels))), steps) if volume else None,
        footage=Footage() if kinds.sequence and len(pixels) > 1 else None,
    )
    colour = COLOURS.get(pixels.shape[3], "multi-band")
    with logged(jobs):
        frames = (frame(Picture(own, colour), index) for index, own in enumerate(pixels))
        results = list(repaired(frames, finder, repairer))
    is_new = not is_stack and results[0].picture.changed is not None
    pages = [result.picture.pixels for result in results]
    restored = pages[0][None] if is_new else np.array(pages, array.dtype, order="C")
    if hidden is None:
        return restored.reshape(array.shape)

    if isinstance(nodata := finder.options.nodata, float):
        marked = marked | equal_to(pixels, nodata)
    # As with NaN, a pixel that is masked in only some of its channels keeps the others.
    kept = ~hidden & (hidden.any(axis=3) & ~marked)[..., None] & np.isfinite(pixels)
    restored[kept] = pixels[kept]
    changed = np.array([result.found.regions.marked for result in results])
    left = (hidden & ~changed[..., None]).reshape(array.shape)
    fill_value = getattr(image, "fill_value", None)
    return np.ma.MaskedArray(restored.reshape(array.shape), left, fill_value=fill_value)


def _is_volume(image: Array, mask: ArrayLike | None) -> bool:
    """A mask with the few channels of its picture is likelier a mistake than a thin volume."""
    shape = () if mask is None else as_numbers(mask, "mask").shape
    if len(shape) != 3 or shape != image.shape[:3] or (image.ndim == 3 and shape[2] == 1):
        return False
    if image.ndim == 3 and shape[2] <= 4:
        raise InpaintError(
            f"mask has shape {shape}, but the image needs {shape[:2]}; or say volume=True"
        )
    return True
