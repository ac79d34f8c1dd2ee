"""Give the filled holes as much grain as they lack."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.engine.damage import Damage
from inpaint_cli.engine.grain import BLOCK, TILE, Grain, finest, sample_blocks
from inpaint_cli.engine.scale import Scale
from inpaint_cli.engine.sheets import Sheet
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.pyramids import smooth_fill

FOOTPRINT = Footprint(reach=8)
#: Side of the square over which the fill's grain is compared with the picture's. It holds enough
#: pixels for a steady variance.
COMPARED_SIDE = 15
#: Detail this many times stronger than the grain is the picture's own, and counts no further.
DETAIL_LIMIT = 2.5


def grainer(
    filled: Array, damage: Damage, scale: Scale, amount: float, seed: int
) -> Callable[[Sheet], Array] | None:
    """What gives a sheet's normalised planes with grain. None if the picture has none."""
    rows, columns = sample_blocks(damage.missing)
    if not len(rows):
        return None
    blocks, unknown = (
        sliding_window_view(array, (BLOCK, BLOCK), (0, 1))[rows, columns]
        for array in (filled, damage.missing)
    )
    barred = sliding_window_view(damage.holes, (BLOCK, BLOCK))[rows, columns] != unknown
    stacked = np.moveaxis(blocks, 1, -1).reshape(-1, BLOCK, filled.shape[2])
    planes = scale.normalise(stacked, barred.reshape(-1, BLOCK)).astype(np.float32, copy=False)
    grain = Grain.of(
        planes.reshape(-1, *unknown.shape),
        ~unknown,
        np.column_stack([rows, columns]),
        max(damage.holes.shape),
        np.random.default_rng(seed),
    )
    return partial(_with_grain, filled, damage, scale, grain, amount) if grain else None


def _with_grain(
    filled: Array, damage: Damage, scale: Scale, grain: Grain, amount: float, sheet: Sheet
) -> Array:
    holes = np.ascontiguousarray(sheet.cut(damage.holes))
    image = scale.normalise(sheet.cut(filled), sheet.cut(damage.missing) & ~holes)
    here, there = sheet.locate(damage.holes)
    rows, columns = np.divmod(there, damage.holes.shape[1])
    tones = box_mean(image.mean(axis=0), 5).take(here)
    wanted = np.zeros(holes.shape, np.float32)
    wanted.put(here, grain.strength_at(rows, columns, tones) ** 2)

    # Each sheet starts elsewhere in the tile. Coarse grain must fade in from the rim of a hole,
    # where the fill has continued the real grain.
    down, across = (np.arange(side) % TILE for side in holes.shape)
    noise = np.roll(grain.tile, (-rows[0], -columns[0]), (1, 2))[:, down[:, None], across]
    noise = (noise - grain.smoothness * smooth_fill(noise * ~holes, holes)) * holes

    own: Mask = wanted > 0
    present = np.minimum(np.mean(finest(image) ** 2, axis=0), DETAIL_LIMIT**2 * wanted)
    lacking = box_mean(wanted - present, COMPARED_SIDE).take(here).clip(0)
    # A few pixels' own noise is too uncertain a measure, so it is taken to be near the usual.
    offered = np.mean(finest(noise) ** 2, axis=0) * own
    usual = offered.take(here).mean() * own
    supply = box_mean(offered + usual, COMPARED_SIDE).take(here) / 2
    gain = np.zeros_like(wanted)
    gain.put(here, amount * np.sqrt(lacking / (supply + 1e-9)))
    grained: Array = image + gain * noise
    return grained
