"""Python calls as the second release took them. calls.npz holds what it returned."""

import numpy as np

from inpaint_cli import inpaint
from tests.releases.first.calls import GREY, HOLE, X

CALLS = {
    "masked": lambda: inpaint(np.ma.MaskedArray(GREY, HOLE), method="mean").data,
    "mosaic": lambda: inpaint(GREY, HOLE, "pyramid", mosaic=True, grain=0),
    "chosen": lambda: inpaint(GREY, HOLE | (X < 2), "pde", enclosed=True, max_width=5, grow="auto"),
}
