"""Draw the README's picture: ``python examples/before_after.py``."""

from pathlib import Path

import numpy as np
from PIL import Image

from inpaint_cli import inpaint
from inpaint_cli.masking.generators import scratches, text

HERE = Path(__file__).parent

clean = np.array(Image.open(HERE / "astronaut.png"))[20:340, 70:470]
rng = np.random.default_rng(4)
words, lines = text(clean.shape[:2], rng, fraction=0.12), scratches(clean.shape[:2], rng)
before = clean.copy()
before[words], before[lines] = (20, 40, 160), 255
after = inpaint(before, words | lines)
gap = np.full((len(clean), 8, 3), 255, np.uint8)
Image.fromarray(np.hstack([before, gap, after])).save(
    HERE.parent / "docs" / "figures" / "before_after.jpg", quality=90, subsampling=0
)
