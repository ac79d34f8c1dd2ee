"""Learn a dictionary from picture files."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.engine.damage import assess
from inpaint_cli.engine.scale import Scale
from inpaint_cli.errors import InpaintError, OptionError
from inpaint_cli.files.picture import Picture
from inpaint_cli.methods.shared.patches import cut
from inpaint_cli.methods.sparse_coding import ksvd
from inpaint_cli.methods.sparse_coding.dictionaries import side_of
from inpaint_cli.numerics.nodata import equal_to
from inpaint_cli.options import About, Seed
from inpaint_cli.runtime import stage

#: A patch that varies by less than this share of the range teaches nothing.
FLAT = 0.004
#: Patches are drawn this many times over, as flat and damaged ones are passed over.
SPARE = 3


def train(
    paths: Sequence[str],
    read: Callable[[str], Picture | None],
    *,
    patch: Annotated[int, About("Side of an atom in pixels.", 2, 64)] = 16,
    atoms: Annotated[int, About("Atoms to learn, before pruning.", 1, 8192)] = 512,
    sparsity: Annotated[int, About("Most atoms for one training patch.", 1, 64)] = 5,
    samples: Annotated[int, About("Training patches, shared evenly among the images.", 1)] = 6144,
    iterations: Annotated[int, About("Rounds of K-SVD.", 1)] = 30,
    prune: Annotated[
        float, About("Drop one of each pair of atoms that correlate above this.", 0, 1)
    ] = 0.8,
    seed: Seed = 0,
) -> Array:
    """K×P atoms. ``read`` gives None for a file that it has reported as unusable."""
    if samples < atoms:
        raise OptionError("samples", f"must be at least the number of atoms, which is {atoms}")
    rng, share = np.random.default_rng(seed), math.ceil(samples / len(paths))
    drawn = [_patches(page, patch, share, rng) for page in map(read, paths) if page]
    if (found := sum(map(len, drawn))) < atoms:
        raise InpaintError(
            f"the images gave {found} usable {patch}×{patch} patches, too few for {atoms} atoms; "
            "add larger or more detailed images, or lower --atoms"
        )
    rounds = ksvd.ksvd(np.concatenate(drawn)[:samples], atoms, sparsity, rng)
    for left in range(iterations, 0, -1):
        with stage(1 / left):
            learned = next(rounds)
    return ksvd.prune(learned, prune)


def _patches(page: Picture, size: int, count: int, rng: np.random.Generator) -> Array:
    """Random patches of the picture's brightness, each less its mean."""
    pixels, (height, width) = page.colours, page.pixels.shape[:2]
    void = equal_to(page.samples(), math.nan if page.nodata is None else page.nodata)
    missing = assess(pixels, void).missing
    if min(height, width) < size or missing.all():
        return np.zeros((0, size * size), np.float32)
    brightness = Scale.of(pixels, missing).normalise(pixels, missing).mean(axis=0, dtype=np.float32)
    across, places = width - size + 1, (height - size + 1) * (width - size + 1)
    corners = np.divmod(rng.choice(places, min(SPARE * count, places), replace=False), across)
    patches = cut(brightness, size, *corners)[~cut(missing, size, *corners).any(axis=1)]
    patches -= patches.mean(axis=1, keepdims=True)
    usable: Array = patches[patches.std(axis=1) > FLAT][:count]
    return usable


def contact_sheet(atoms: Array, zoom: int = 2) -> Picture:
    """The atoms side by side, each stretched around mid-grey."""
    side, columns = side_of(atoms), math.ceil(math.sqrt(len(atoms)))
    tones = np.rint(127.5 + 127.5 * atoms / np.abs(atoms).max(axis=1, keepdims=True))
    tiles = np.pad(tones.reshape(-1, side, side), ((0, -len(atoms) % columns), (1, 0), (1, 0)))
    sheet = np.block([list(row) for row in tiles.reshape(-1, columns, side + 1, side + 1)])
    return Picture.of(np.pad(sheet, (0, 1)).astype(np.uint8).repeat(zoom, 0).repeat(zoom, 1))
