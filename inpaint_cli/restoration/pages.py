"""Fill one page, whose colours and alpha channel need different care."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.engine.damage import Damage
from inpaint_cli.files.picture import Picture
from inpaint_cli.runtime import stage

#: A method with its options: from H×W×C pixels, a copy with the holes filled.
Fill = Callable[[Array, Damage], Array]


def fill_page(page: Picture, damage: Damage, fill: Fill, make_opaque: bool) -> Picture:
    if page.alpha is None or page.alpha in damage.spared or not damage.holes.any():
        return page.with_pixels(fill(page.pixels, damage), damage.holes)
    alpha = page.pixels[..., [page.alpha]]
    # The colour of a fully transparent pixel is no source, unless there is no other.
    hidden = damage.missing | (alpha[..., 0] == 0)
    with stage(0.8):
        colours = fill(page.colours, damage if hidden.all() else replace(damage, missing=hidden))
    if make_opaque:
        alpha[damage.holes] = page.white
    else:
        alpha = fill(alpha, replace(damage, is_picture=False))
    return page.with_pixels(np.insert(colours, page.alpha, alpha[..., 0], axis=2), damage.holes)
