"""`detect` and `clean`: find the damage of a scan, and fill it."""

from typing import Any, Literal

from numpy.typing import ArrayLike

from inpaint_cli.api.arguments import as_mask, as_picture, logged
from inpaint_cli.arrays import Array, Mask
from inpaint_cli.errors import OptionError
from inpaint_cli.files.picture import Picture
from inpaint_cli.masks.mask_file import MaskArray, MaskFile
from inpaint_cli.options import resolve
from inpaint_cli.pipeline import repaired
from inpaint_cli.pipeline.detect import DETECT_OPTIONS, SCAN_FILL_OPTIONS, ScanFinder, scan_repairer
from inpaint_cli.pipeline.load import Frame

Infrared = ArrayLike | Literal["auto", "off"] | None


def detect(
    image: ArrayLike,
    *,
    infrared: Infrared = "auto",
    protect: ArrayLike | None = None,
    jobs: int = 1,
    **options: Any,
) -> Mask:
    """Find the dust, hairs, blotches, scratches and cracks of a scan.

    Args:
        image: H×W, or H×W×C with grey or RGB first. Floats run from 0 to 1, or are scaled to.
        infrared: The scanner's H×W infrared picture. ``"auto"`` takes it from the last channel,
            if that is one.
        protect: H×W, true on what must not be marked.
        jobs: Threads to use. The result does not depend on it.
        **options: The command's, such as ``sensitivity``, ``polarity``, ``max_size`` and ``grow``.

    Returns:
        An H×W mask, true on the damage.
    """
    finder = ScanFinder.of({**resolve(DETECT_OPTIONS, options, "detect"), "infrared": infrared})
    frame = _frame(as_picture(image), infrared, protect)
    with logged(jobs):
        (found,) = finder.find([frame])
    return found.regions.marked


def clean(
    image: ArrayLike,
    *,
    infrared: Infrared = "auto",
    protect: ArrayLike | None = None,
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
    finder, array = ScanFinder.of({**options, "infrared": infrared}), as_picture(image)
    with logged(jobs):
        (result,) = repaired([_frame(array, infrared, protect)], finder, scan_repairer(options))
    picture = result.picture
    return array.copy() if picture.changed is None else picture.pixels.reshape(array.shape)


def _frame(array: Array, infrared: Infrared, protect: ArrayLike | None) -> Frame:
    plane = protected = None
    if isinstance(infrared, str) and infrared not in ("auto", "off"):
        raise OptionError("infrared", f"must be an array, auto or off, not {infrared!r}")
    if infrared is not None and not isinstance(infrared, str):
        plane = MaskFile("infrared picture", "array", [Picture.of(as_picture(infrared))])
    if protect is not None:
        protected = MaskArray("protection mask", as_mask(protect, array, "protect"))
    return Frame(Picture.of(array), exclude=protected, infrared=plane)
