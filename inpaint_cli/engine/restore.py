"""Run a method over a picture's damage. The promises of every method are kept here."""

from dataclasses import replace

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.engine.damage import Damage
from inpaint_cli.engine.scale import Scale
from inpaint_cli.engine.sheets import Sheet, plan_sheets
from inpaint_cli.errors import InpaintError
from inpaint_cli.methods import Method
from inpaint_cli.options import Options
from inpaint_cli.runtime import each

EMPTY_MASK = "the mask is empty, so the picture is unchanged"

# glibc hands freed memory back to the system until it has seen a block this large freed. Faulting
# the pages in again for each temporary would cost the quick methods a third of their time.
np.empty(24 << 20, np.uint8)


def restore(pixels: Array, damage: Damage, method: Method, options: Options) -> Array:
    """A copy of the H×W×C ``pixels`` with the holes filled. ``options`` are already settled."""
    restored = np.array(pixels, order="C")
    if not damage.holes.any():
        return restored
    if damage.spared:
        others = [band for band in range(pixels.shape[2]) if band not in damage.spared]
        rest = replace(damage, spared=())
        restored[..., others] = restore(pixels.take(others, axis=2), rest, method, options)
        return restored
    if damage.missing.all():
        raise InpaintError(
            "every pixel is masked or excluded, so there is nothing to fill from; "
            "check the mask and its polarity"
        )

    scale = Scale.of(pixels, damage.missing)
    findings = method.survey(pixels, damage.missing)

    def fill(sheet: Sheet) -> tuple[Array, list[Array]]:
        missing = np.ascontiguousarray(sheet.cut(damage.missing))
        image = scale.normalise(sheet.cut(pixels), missing)
        filled = method.fill(image, missing, *findings, **options)
        here, there = sheet.locate(damage.holes)
        values = [plane.ravel().take(here) for plane in filled]
        return there, [scale.restore(plane, channel) for channel, plane in enumerate(values)]

    sheets = plan_sheets(damage.holes, damage.missing, method.footprint(options))
    channels = restored.reshape(-1, pixels.shape[-1]).T
    for there, values in each(fill, sheets, [sheet.area for sheet in sheets]):
        for samples, new in zip(channels, values, strict=True):
            _paste(samples, there, new, damage)
    return restored


def _paste(samples: Array, index: Array, new: Array, damage: Damage) -> None:
    for value in damage.nodata:
        _step_off(new, value)
    if damage.partial is not None:
        old = samples[index]
        new = np.where(damage.partial.ravel()[index] & np.isfinite(old), old, new)
    samples[index] = new


def _step_off(values: Array, nodata: float) -> None:
    """Move values that would read as nodata to the nearest number that does not."""
    with np.errstate(over="ignore"):
        taken = values == nodata
    if not taken.any():
        return
    if values.dtype.kind == "f":
        values[taken] = np.nextafter(values[taken], values.dtype.type(0 if nodata else 1))
    else:
        values[taken] = nodata - 1 if nodata > 0 else nodata + 1
