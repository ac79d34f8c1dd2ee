"""Draw the README's picture: ``python examples/before_after.py SCAN``.

The scan is ``velvia50_0.jpg`` of FILM-R, from github.com/daniela997/FilmDamageSimulator.
"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image

from inpaint_cli import clean

FIGURE = Path(__file__).parent.parent / "docs" / "figures" / "before_after.jpg"
PART = np.s_[5:395, 20:440]

scan = np.array(Image.open(sys.argv[1]))
before, after = scan[PART], clean(scan)[PART]
gap = np.full((len(before), 8, 3), 255, np.uint8)
Image.fromarray(np.hstack([before, gap, after])).save(FIGURE, quality=93, subsampling=0)
