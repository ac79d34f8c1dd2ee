"""Choose the right method for each damaged region.

Thin damage gets edge. Unless --effort is fast, nonlocal then works on it wherever that pays, and
the network of learned corrects the result. Wide holes get patchmatch. Height maps, depth maps,
night skies and other measurements never get invented texture, and a map of classes gets only its
own classes. Use -v to see the choice, and --kind to overrule it.
"""

from typing import Annotated, Literal, NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods import edge, patchmatch
from inpaint_cli.methods.auto.depth_fill import fill_depths
from inpaint_cli.methods.auto.kinds import Kind, distinct, extremes, kind_of, two_tones
from inpaint_cli.methods.learned.refinement import BEST, NORMAL, QUICK, run_plan
from inpaint_cli.methods.patchmatch.patterns import find_patterns
from inpaint_cli.methods.shared.opponent import from_opponent, to_opponent
from inpaint_cli.methods.spec import Footprint, Normalise
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.pyramids import smooth_fill
from inpaint_cli.numerics.regions import bounds, region_means, wider_than
from inpaint_cli.options import About, Options, Seed
from inpaint_cli.runtime import Level, note, stage

Effort = Literal["fast", "lean", "normal", "best"]
PLANS = {"lean": QUICK, "normal": NORMAL, "best": BEST}

#: A hole wider than this many pixels looks better with copied texture than with the likeliest fill.
WIDE = 20
#: An object is removed whole, limbs and all, if this share of it is wide.
WIDE_SHARE = 0.5
#: On a printed screen, this many of the largest holes are continued from its pattern. Each costs a
#: search.
SCREEN_HOLES = 64
#: A picture of more pixels gets the lean plan if grain is added, under which the 0.1 dB that this
#: loses in the holes cannot be seen. It saves a quarter of the time.
LARGE = 7e6
#: The sky is averaged over squares of this side, which leaves a ninth of its noise.
SKY_SIDE = 9

GUESSES = {
    "classes": "a map of classes",
    "surface": "a smooth surface",
    "depths": "a depth map",
    "sky": "a night sky",
    "measurement": "measurements, which get no texture",
}


class Survey(NamedTuple):
    kind: Kind = "picture"
    #: C×2: the two tones, or the range that a measurement must stay in.
    limits: Array = np.zeros((0, 2))
    #: N×C: the pixels of a map of classes or of two tones, in their own type.
    allowed: Array | None = None
    #: What to tell the user, if the kind is a guess that changes the result.
    guess: str = ""
    #: Whether the lean plan will do for the normal effort.
    is_lean: bool = False


def footprint(options: Options) -> Footprint:
    return Footprint({"fast": 8, "normal": 12, "best": 32}[options["effort"]], spread=5, surround=3)


def survey(pixels: Array, missing: Mask, normalise: Normalise, options: Options) -> Survey:
    kind: Kind = kind_of(pixels, missing) if options["kind"] == "auto" else options["kind"]
    guess = ""
    if options["kind"] == "auto" and kind in GUESSES:
        guess = f"it was taken for {GUESSES[kind]}; if that is wrong, say --kind picture"
    if kind in ("picture", "surface"):
        is_lean = options.get("grain", 0) > 0 and missing.size > LARGE
        return Survey(kind, guess=guess, is_lean=is_lean)
    if kind == "classes":
        return Survey(kind, allowed=distinct(pixels, missing), guess=guess)
    tones = two_tones(pixels, missing) if kind == "two tones" else None
    return Survey(
        kind, normalise(extremes(pixels, missing) if tones is None else tones), tones, guess
    )


def fill(
    image: Array,
    missing: Mask,
    surveyed: Survey,
    *,
    effort: Annotated[
        Literal["fast", "normal", "best"],
        About("fast takes about a tenth of the time of normal, and best 10 times as long."),
    ] = "normal",
    seed: Seed = 0,
    kind: Annotated[
        Literal["auto", "picture", "classes", "surface", "depths", "sky", "measurement"],
        About("What the data is. Only a picture gets invented texture, and classes are not mixed."),
    ] = "auto",
) -> Array:
    is_lean = effort == "normal" and surveyed.is_lean
    return _by_kind(image, missing, surveyed, "lean" if is_lean else effort, seed)


def fill_volume(
    volume: Array, missing: Mask, spacing: Array, surveyed: Survey, **options: object
) -> Array:
    from inpaint_cli.methods.auto.volume_fill import fill_labels, fill_values

    if surveyed.allowed is None:
        note("chose a smooth fill in three dimensions", Level.DETAIL)
        return fill_values(volume, missing, spacing)
    note("chose the nearby classes, in three dimensions", Level.DETAIL)
    if surveyed.guess:
        note(surveyed.guess)
    return fill_labels(volume, missing, spacing)


def _by_kind(image: Array, missing: Mask, surveyed: Survey, effort: Effort, seed: int) -> Array:
    kind, limits = surveyed.kind, surveyed.limits
    if kind == "classes":
        from inpaint_cli.methods.auto.class_fill import fill_classes

        note("chose the nearby classes, as the data is a map of classes", Level.DETAIL)
        return fill_classes(image, missing)
    if kind == "surface":
        from inpaint_cli.methods import pde  # Its solvers are slow to import.

        note("chose pde, as the data is a smooth surface", Level.DETAIL)
        return pde.fill(image, missing)
    if kind == "picture":
        return _by_width(image, missing, kind, effort, seed)
    first, second = limits[:, :1, None], limits[:, 1:, None]
    if kind == "two tones":
        filled = _screen(image, missing, effort, seed)
        apart = [np.abs(filled - tone).sum(axis=0) for tone in (first, second)]
        return np.where(apart[0] <= apart[1], first, second)

    if kind == "depths":
        note("chose flat surfaces with sharp steps, as the data is a depth map", Level.DETAIL)
        filled = np.array([fill_depths(plane, missing) for plane in image])
    elif kind == "sky":
        floor = _sky_level(image, missing)
        filled = np.maximum(_by_width(image, missing, kind, effort, seed), floor)
    else:
        filled = _by_width(image, missing, kind, effort, seed)
    np.clip(filled, first, second, out=filled)
    return filled


def _by_width(image: Array, missing: Mask, kind: Kind, effort: Effort, seed: int) -> Array:
    wide = wider_than(missing, WIDE)
    if not wide.any():
        return _thin(image, missing, effort)
    wide[missing] |= region_means(missing, wide) > WIDE_SHARE
    thin = missing & ~wide
    if kind == "sky":
        note("chose an even sky for wide holes", Level.DETAIL)
        image = _sky_level(image, missing) * wide + image
    elif kind == "measurement":
        note("chose edge for wide holes, to invent no texture in measurements", Level.DETAIL)
        image = edge.fill(image, missing, rounds=3)
    else:
        note("chose patchmatch for wide holes", Level.DETAIL)
        # Thin damage gets a first fill, so that it neither blocks sources nor is copied black.
        if thin.any():
            box = bounds(thin, 8)
            image[:, *box] += edge.fill(image[:, *box].copy(), missing[box]) * thin[box]
        iterations = {"fast": 3, "lean": 6, "normal": 6, "best": 12}[effort]
        with stage(0.5 if thin.any() else 1):
            image = patchmatch.fill(image, wide, iterations=iterations, seed=seed)
    if thin.any():
        box = bounds(thin, 32)
        part, holes = image[:, *box], thin[box]
        np.copyto(part, _thin(part * ~holes, holes, effort), where=holes)
    return image


def _thin(image: Array, missing: Mask, effort: Effort) -> Array:
    note(
        f"chose {'edge' if effort == 'fast' else 'nonlocal and learned'} for thin damage",
        Level.DETAIL,
    )
    if effort == "fast":
        return edge.fill(image, missing)
    return from_opponent(run_plan(to_opponent(image), missing, PLANS[effort]))


def _screen(image: Array, missing: Mask, effort: Effort, seed: int) -> Array:
    """Dots must stay in phase even through thin damage, where the likeliest fill is grey."""
    image, left = image.astype(np.float32), missing.copy()
    for pattern in list(find_patterns(image, missing, SCREEN_HOLES, smallest=0)):
        if pattern.fill(image, missing):
            note("chose to continue the pattern of a printed screen", Level.DETAIL)
            left[pattern.box] &= ~pattern.holes
    return _by_width(image, left, "picture", effort, seed) if left.any() else image


def _sky_level(image: Array, missing: Mask) -> Array:
    """The sky without its stars, carried through the holes. Nothing there is darker than that."""
    low, middle = np.percentile(image[:, ~missing], (16, 50), axis=1)[..., None, None]
    starless = np.minimum(image, 3 * middle - 2 * low).astype(image.dtype) * ~missing
    known = (~missing).astype(image.dtype)
    evened = box_mean(starless, SKY_SIDE) / np.maximum(box_mean(known, SKY_SIDE), 1e-3) * known
    return smooth_fill(evened, missing)
