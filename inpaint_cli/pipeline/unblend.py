"""The second stage for see-through damage: fit a layer to each frame."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from inpaint_cli.arrays import Mask
from inpaint_cli.layers.model import Layer
from inpaint_cli.layers.undo import as_regions, undo
from inpaint_cli.masks.options import MASK_OPTIONS, MaskOptions
from inpaint_cli.pipeline.find import Found, MaskFinder, damage_of
from inpaint_cli.pipeline.load import Frame

#: The mask options that say where something is, and not how to fill it.
NARROWING_OPTIONS = {
    name: option
    for name, option in MASK_OPTIONS.items()
    if (name.startswith("mask_") and name != "mask_alpha")
    or name in ("holes", "color_tolerance", "resize_mask", "grow", "within")
}


def narrowing(masks: MaskFinder, frame: Frame) -> Mask | None:
    """Where the mask options allow a layer to be, if they say anything."""
    if frame.mask is None and (options := masks.options).needs_file:
        if not options.within:
            return None
        masks = MaskFinder(replace(options, mask_rect=options.within))
    return masks.find_in(frame).regions.marked


@dataclass(frozen=True)
class LayerFinder:
    layer: Layer
    masks: MaskFinder
    nothing_found: str

    def find(self, frames: Iterable[Frame]) -> Iterator[Found]:
        for frame in frames:
            started, page, plain = time.perf_counter(), frame.picture, MaskOptions()
            regions = as_regions(undo(self.layer, page), page)
            if (allowed := narrowing(self.masks, frame)) is not None:
                regions = regions.reshaped(regions.opaque, allowed)
            damage = damage_of(page, plain, regions.opaque, None, frame.hidden)
            # A NaN is no part of a layer, and the picture's own alpha lies above it.
            spared = () if page.alpha is None else (page.alpha,)
            damage = replace(damage, holes=regions.opaque, spared=spared)
            yield Found(frame, regions, damage, seconds=time.perf_counter() - started)
