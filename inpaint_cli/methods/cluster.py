"""Inpainting by clustering (the future work of Büttiker, Fässler and Rüegg).

Groups the picture's overlapping patches by k-means, counting known pixels only. A missing pixel
takes the values of its patches' centroids. Wide holes fill inward.
"""

from typing import Annotated

import numpy as np

from inpaint_cli.arrays import Array, Mask, chunks
from inpaint_cli.errors import OptionError
from inpaint_cli.methods.shared.patches import at_least, centred, cut, estimate_patches, grid, taper
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.numerics.pyramids import smooth_fill
from inpaint_cli.numerics.regions import dilate
from inpaint_cli.options import About, Options, Seed
from inpaint_cli.runtime import stage

#: Patches of up to 8×8 that k-means sees, which bounds its time. Of larger ones it sees fewer.
MOST_SAMPLES = 20_000
#: With fewer patches for each cluster, a centroid would keep its patches' noise.
SAMPLES_PER_CLUSTER = 8
#: How far each layer reaches into a wide hole, in pixels.
LAYER = 2
#: A patch counts by its known pixels and by how well it fits them, down to this RMS error.
GOOD_FIT = 0.03


def footprint(options: Options) -> Footprint:
    return Footprint(reach=4 * options["patch"], spread=2, surround=1)


def settle(options: Options) -> Options:
    if options["stride"] > options["patch"]:
        raise OptionError("stride", f"must not exceed the patch, which is {options['patch']}")
    return options


def fill(
    image: Array,
    missing: Mask,
    *,
    patch: Annotated[int, About("Side of a patch in pixels.", 2, 32)] = 7,
    stride: Annotated[int, About("Pixels between patches.", 1, 32)] = 2,
    clusters: Annotated[int, About("Number of clusters, the k of k-means.", 1, 4096)] = 256,
    iterations: Annotated[int, About("Rounds of k-means.", 1)] = 6,
    seed: Seed = 0,
) -> Array:
    image, holes = at_least(patch, image, missing)
    known = (~holes).astype(np.float32)
    rng = np.random.default_rng(seed)

    rows, columns = grid(~holes, patch, stride)
    sample = rng.permutation(len(rows))[: max(MOST_SAMPLES * 64 // max(patch**2, 64), clusters)]
    weights = cut(known, patch, rows[sample], columns[sample])
    # A smooth fill gives the first centroids a value at every pixel.
    values = cut(smooth_fill(image, holes), patch, rows[sample], columns[sample])
    count = min(clusters, max(len(sample) // SAMPLES_PER_CLUSTER, 1))
    centroids = kmeans(centred(values, weights)[0], weights, count, iterations)
    window = taper(patch)

    def estimate(values: Array, weights: Array) -> tuple[Array, Array]:
        match = centroids[nearest(centred(values, weights)[0], weights, centroids)]
        misfit, offset = centred(values - match, weights)
        seen = weights.sum(axis=1, keepdims=True)
        error = (np.square(misfit).mean(axis=1) * weights).sum(axis=1, keepdims=True) / seen
        return match + offset, seen**2 / (error + GOOD_FIT**2) * window

    while left := np.count_nonzero(holes):
        rim = holes & dilate(~holes, LAYER)
        with stage(np.count_nonzero(rim) / left):
            reached = estimate_patches(image, known, rim, patch, stride, estimate)
        if not reached.any():  # Patches that do not overlap cannot carry anything inward.
            image = smooth_fill(image, holes)
            break
        known[reached] = 1
        holes &= ~reached
    return image[:, : missing.shape[0], : missing.shape[1]]


def nearest(patches: Array, weights: Array, centroids: Array) -> Array:
    """For each N×C×P patch, the centroid that is closest over its known pixels."""
    flat, squares = centroids.reshape(len(centroids), -1), np.square(centroids).sum(axis=1)
    found = []
    for part in chunks(len(patches), 512):
        weighted = (patches[part] * weights[part, None]).reshape(-1, flat.shape[1])
        found.append((2 * weighted @ flat.T - weights[part] @ squares.T).argmax(axis=1))
    return np.concatenate(found)


def kmeans(patches: Array, weights: Array, count: int, iterations: int) -> Array:
    """Lloyd's algorithm from the first ``count`` patches, with each pixel averaged where known."""
    centroids, weighted = patches[:count].copy(), patches * weights[:, None]
    for _ in range(iterations):
        labels = nearest(patches, weights, centroids)
        order = np.argsort(labels, kind="stable")
        used, starts = np.unique(labels[order], return_index=True)
        seen = np.add.reduceat(weights[order], starts)[:, None]
        means = np.add.reduceat(weighted[order], starts) / np.maximum(seen, 1)
        centroids[used] = np.where(seen > 0, means, centroids[used])
    return centroids
