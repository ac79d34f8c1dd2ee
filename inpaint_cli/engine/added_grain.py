"""Give the filled holes as much grain as they lack, and the wide ones texture too."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.engine.damage import Damage
from inpaint_cli.engine.grain import BLOCK, TILE, Grain, finest, sample_blocks
from inpaint_cli.engine.scale import Scale
from inpaint_cli.engine.sheets import Sheet
from inpaint_cli.engine.texture import REACH, borrowed_texture
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.pyramids import smooth_fill
from inpaint_cli.numerics.regions import dilate, larger_than, wider_than

#: In a hole no wider than this, the fill carries on the texture of its rims, and lacks only grain.
NARROW = 7
#: Nor does a blur of so few pixels show, and a dusty scan has thousands of those.
SMALL = 350
#: Side of the square over which the fill's grain is compared with the picture's. It holds enough
#: pixels for a steady variance.
COMPARED_SIDE = 15
#: Detail this many times stronger than the grain is the picture's own, and counts no further.
DETAIL_LIMIT = 2.5
#: Side of the square in which the grain beside a hole is seen, which holds enough for a mean.
SEEN_SIDE = 21
#: That is off by up to this factor by chance. Within it, the calm samples are the better measure.
SEEN_ERROR = 1.1
#: The grain follows what is seen beside a hole, up to this many times that of the calm samples. A
#: busy scan has few of those, and they lie where its grain is weakest.
MOST_RAISED = 1.3
#: For Gaussian noise, from the squared mean of its roots to its standard deviation.
ROOTS_TO_DEVIATION = 1.48


def grain_passes(
    filled: Array, damage: Damage, scale: Scale, amount: float, seed: int
) -> Iterator[tuple[Damage, Callable[[Sheet], Array], Footprint]]:
    """For narrow holes and for wide: those, what gives a sheet's new planes, and its context."""
    grain = _measured(filled, damage, scale, seed)

    def with_detail(own: Mask, borrows: bool, sheet: Sheet) -> Array:
        holes, missing = (
            np.ascontiguousarray(sheet.cut(m)) for m in (damage.holes, damage.missing)
        )
        image = scale.normalise(sheet.cut(filled), missing & ~holes)
        added = _lacking_grain(image, holes, grain, sheet, own) if grain else np.zeros_like(image)
        if borrows:
            rng = np.random.default_rng(seed)
            added += borrowed_texture(image + added, missing, sheet.cut(own), rng)
        detailed: Array = image + amount * added
        return detailed

    wide = larger_than(dilate(wider_than(damage.holes, NARROW), 2) & damage.holes, SMALL)
    if grain and (narrow := damage.holes & ~wide).any():
        yield (
            replace(damage, holes=narrow),
            partial(with_detail, narrow, False),
            Footprint(SEEN_SIDE // 2),
        )
    if wide.any():
        context = Footprint(REACH, stackable=False)
        yield replace(damage, holes=wide), partial(with_detail, wide, True), context


def _measured(filled: Array, damage: Damage, scale: Scale, seed: int) -> Grain | None:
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
    return Grain.of(
        planes.reshape(-1, *unknown.shape),
        ~unknown,
        np.column_stack([rows, columns]),
        max(damage.holes.shape),
        np.random.default_rng(seed),
    )


def _lacking_grain(
    image: Array, holes: Mask, grain: Grain, sheet: Sheet, holes_of_page: Mask
) -> Array:
    """What to add to a sheet's normalised planes, in those of the page's holes that it owns."""
    here, there = sheet.locate(holes_of_page)
    rows, columns = np.divmod(there, holes_of_page.shape[1])
    tones = box_mean(image.mean(axis=0), 5).take(here)
    wanted = np.zeros(holes.shape, np.float32)
    likely = grain.strength_at(rows, columns, tones)
    known = (~dilate(holes, 1)).astype(np.float32)
    fine = np.sqrt(np.abs(finest(image))).mean(axis=0)  # Under the root, edges count for little.
    beside = box_mean(fine * known, SEEN_SIDE) / (box_mean(known, SEEN_SIDE) + 1e-6) * known
    seen = ROOTS_TO_DEVIATION * smooth_fill(beside[None], known == 0)[0].take(here) ** 2
    strength = np.clip(likely, seen / SEEN_ERROR, seen * SEEN_ERROR)
    wanted.put(here, np.minimum(strength, MOST_RAISED * likely) ** 2 + 1e-20)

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
    gain.put(here, np.sqrt(lacking / (supply + 1e-9)))
    added: Array = gain * noise
    return added
