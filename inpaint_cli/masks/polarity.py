"""Work out which side of a two-colour mask is the damage."""

from typing import Literal

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.errors import InpaintError
from inpaint_cli.runtime import Level, note

Holes = Literal["auto", "white", "black"]

#: Neighbouring pixels of speckle are less correlated than this.
SPECKLE_CORRELATION = 0.2


def polarity(white: Mask, stated: str | None, pixels: Array) -> str:
    """``white`` or ``black``, for a mask that lies over ``pixels``."""
    count = np.count_nonzero(white)
    if stated in ("white", "black"):
        return stated
    if count in (0, white.size):
        return "white"
    speckle = _is_speckle(white, count / white.size)
    if speckle and (flat := _is_flat(pixels, white)) != _is_flat(pixels, ~white):
        return "white" if flat else "black"
    if 2 * count <= white.size:
        return "white"
    share = f"{count / white.size:.0%}"
    if 3 * count >= 2 * white.size and not speckle:
        note(
            f"the mask is {share} white, so black was taken as the damage; "
            "say --holes black to confirm, or --holes white",
            Level.WARNING,
        )
        return "black"
    raise InpaintError(
        f"the mask is {share} white, so either colour may be the damage; "
        "say --holes white or --holes black"
    )


def _is_speckle(white: Mask, share: float) -> bool:
    pairs = ((white[1:], white[:-1]), (white[:, 1:], white[:, :-1]))
    differing = sum(np.count_nonzero(a != b) for a, b in pairs) / sum(a.size for a, _ in pairs)
    return bool(1 - differing / (2 * share * (1 - share)) < SPECKLE_CORRELATION)


def _is_flat(pixels: Array, where: Mask) -> bool:
    index = np.flatnonzero(where)
    for plane in pixels.reshape(-1, pixels.shape[2]).T:
        # A glance at a few pixels settles most cases.
        for samples in (plane[part] for part in (index[:: len(index) // 64 + 1], index)):
            if not ((samples == samples[0]).all() or np.isnan(samples).all()):
                return False
    return True
