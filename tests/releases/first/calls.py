"""Python calls as the first release took them. calls.npz holds what it returned."""

import numpy as np

from inpaint_cli import inpaint

Y, X = np.mgrid[:20, :24]
GREY = (100 + 3 * X + 40 * np.sin(Y / 3)).astype(np.uint8)
HOLE = (abs(Y - 9) < 2) & (abs(X - 11) < 4)

CALLS = {
    "positional": lambda: inpaint(GREY, HOLE, "pyramid"),
    "keywords": lambda: inpaint(image=GREY, mask=HOLE, method="mean", large_holes="grow"),
    "lists": lambda: inpaint(GREY.tolist(), (HOLE * 255).tolist(), "median"),
    "colour": lambda: inpaint(np.dstack([GREY, ~GREY, GREY // 2]), HOLE[..., None], "gradient"),
    "nan": lambda: inpaint(np.where(HOLE, np.nan, GREY), Y < 0, "pde", model="spring"),
    "shared": lambda: inpaint(
        GREY * (X > 3) * ~HOLE, Y < 0, "pde", nodata=0, max_hole=30, grow=1, exclude=Y == 12, jobs=2
    ),
}
