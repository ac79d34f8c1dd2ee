"""Work out a logo's opacity and colour from many pictures that bear it.

Scenes are mostly smooth, so the right layer is the one whose removal leaves the least steps
between neighbouring pixels. With the layer's tone C, the scene of a picture's luma Y is

    J = C + (Y - C) exp(density) + offset,

where the density is -log(1 - opacity), and the offset is zero wherever the logo has that tone.
They are found by reweighted least squares on the steps of J. A picture weighs most where it is
smooth, and a step of the layer that the pictures do not insist on is drawn to zero.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.layers.planes import LEVEL, luma, weighted_median

#: No scene is taken to be smoother than this: rounding and compression leave as much.
NOISE = LEVEL
#: The prior on the layer's steps. One of less than about twice the root of this many standard
#: errors is drawn to zero.
SPARSITY = 1.0
#: The same for the layer's values, and far weaker: it only keeps loose ends from drifting.
RIDGE = 0.02
#: For each round, the size below which the priors take a step or a value for zero. It shrinks
#: as the estimate settles.
OPENING = (0.5, 0.15, 0.04)
#: After those rounds a layer of one tone is tried in place of the general one. Whichever is kept
#: goes on with these. The general one takes longer to tell opacity from tone.
ONE_TONE_ROUNDS, GENERAL_ROUNDS = (0.008, 0.001), (0.02, 0.01, 0.005, 0.002, 0.001)
#: One tone is given up if it removes less than this share of the roughness that the general layer
#: removes, or if it does next to nothing where that one removes the second share.
ONE_TONE_SHARE, MISSED_SHARE = 0.85, 0.04
#: Where the scenes are too alike to tell colour from opacity, the general layer has tones beyond
#: black and white. The two tests above need these shares of it within `TONE_SLACK` of real tones.
SURELY_POSSIBLE, POSSIBLE_SHARE = 0.95, 0.75
TONE_SLACK = 0.15
#: Beyond this density nothing of the scene is left to see.
DENSEST = 3.0
#: A picture is left out if it follows the others' steps less than this share as well as usual.
BEARING = 0.35
#: Near a border, a pixel that varies by less than this is taken to lie on it.
ON_BORDER = 14 * LEVEL


@dataclass(frozen=True)
class Graph:
    """Some pixels, the pairs of neighbours among them, and the unknown that each pixel has."""

    #: Pairs×pixels: the second of each pair less the first.
    step: sparse.csr_array
    #: Pixels×unknowns. A pixel that is known to be clear has an empty row.
    spread: sparse.csr_array

    @classmethod
    def of(cls, pixels: Mask, unknowns: Array, usable: Mask) -> "Graph":
        """``unknowns`` and ``usable`` are given for ``pixels[pixels]``. -1 is for no unknown."""
        number = np.full(pixels.shape, -1, np.int32)
        number[pixels] = np.where(usable, np.arange(len(usable)), -1)
        both = number >= 0
        down, across = both[:-1] & both[1:], both[:, :-1] & both[:, 1:]
        first = np.append(number[:-1][down], number[:, :-1][across])
        second = np.append(number[1:][down], number[:, 1:][across])
        signs = np.tile(np.array([-1, 1], np.float32), len(first))
        entries = signs, np.column_stack([first, second]).ravel(), np.arange(0, len(signs) + 1, 2)
        at = np.flatnonzero(unknowns >= 0)
        ones = np.ones(len(at), np.float32), (at, unknowns[at])
        return cls(
            sparse.csr_array(entries, (len(first), len(usable))),
            sparse.csr_array(ones, (len(usable), unknowns.max() + 1)),
        )

    @cached_property
    def mean(self) -> sparse.csr_array:
        """Pairs×pixels: the mean of each pair."""
        return sparse.csr_array(abs(self.step) / 2)

    @cached_property
    def across(self) -> sparse.csr_array:
        """Pairs×unknowns: the step of the unknowns."""
        across = sparse.csr_array(self.step @ self.spread)
        across.eliminate_zeros()
        return across

    def precision(self, squares: Array, noise: float) -> Array:
        """One over the variance of each step, as its square and those around it suggest."""
        around = self.mean @ (self.mean.T @ (self.mean @ (self.mean.T @ squares)))
        around *= 1 / 8
        around += squares / 2
        around += noise**2
        return np.asarray(np.reciprocal(around, out=around))

    def laplacian(self, weights: Array, ridge: Array | float = 0.0) -> sparse.csr_array:
        diagonal = sparse.diags_array(ridge + np.zeros(self.across.shape[1]))
        return sparse.csr_array(self.across.T @ (self.across * weights[:, None]) + diagonal)

    def normal_equations(
        self, values: Array, weights: Array, pull: Array, loose: float
    ) -> tuple[sparse.csr_array, Array]:
        """The matrix and the gradient for one field, from its data on each pair and the priors."""
        steps = self.across @ values
        flat, small = SPARSITY / (steps**2 + loose**2), RIDGE / (values**2 + loose**2)
        gradient = self.across.T @ (pull + flat * steps) + small * values
        return self.laplacian(weights + flat, small), gradient


@dataclass(frozen=True)
class _Estimate:
    tone: float
    density: Array
    offset: Array


@dataclass(frozen=True)
class _Problem:
    graph: Graph
    #: Pixels×N, and pairs×N.
    seen: Array
    weights: Array
    #: For each unknown, how many of its pixels lie on the shared edges. Only they tell the tone.
    on_edges: Array

    def scene(self, layer: _Estimate) -> tuple[Array, Array]:
        """The scenes' steps, and how far each pair lies from the tone."""
        spread = self.graph.spread
        lever = (self.seen - np.float32(layer.tone)) * np.exp(spread @ layer.density)[:, None]
        steps = self.graph.step @ lever + (self.graph.across @ layer.offset)[:, None]
        return steps, self.graph.mean @ lever

    def roughness(self, layer: _Estimate) -> Array:
        """Around each pair, at the pictures' contrast: no layer is to blame for restoring it."""
        gain = np.exp(self.graph.mean @ (self.graph.spread @ np.maximum(layer.density, 0)))
        steps = self.scene(layer)[0] / gain[:, None]
        each = _dot(self.weights, np.log(steps**2 + (2 * NOISE) ** 2))
        return np.asarray(self.graph.mean @ (self.graph.mean.T @ each))

    def weigh(self, steps: Array, loose: float) -> Array:
        """While the estimate is rough, so are the weights: no one picture may lead it astray."""
        weights = self.graph.precision(steps * steps, max(loose**1.5, NOISE))
        return np.asarray(weights * self.weights * (1 + 50 * loose**2))

    def general_round(self, layer: _Estimate, loose: float) -> _Estimate:
        graph, (steps, lever) = self.graph, self.scene(layer)
        weights = self.weigh(steps, loose)
        levered = weights * lever
        first, by_density = graph.normal_equations(
            layer.density, _dot(levered, lever), _dot(levered, steps), loose
        )
        second, by_offset = graph.normal_equations(
            layer.offset, weights.sum(axis=1), _dot(weights, steps), loose
        )
        mixed = graph.laplacian(levered.sum(axis=1))
        solve = _solver(sparse.block_array([[first, mixed], [mixed, second]]))
        density, offset = np.split(solve(np.append(by_density, by_offset)), 2)
        return _Estimate(layer.tone, _stepped(layer.density, density), layer.offset - offset)

    def one_tone_round(self, layer: _Estimate, loose: float, is_tone_free: bool) -> _Estimate:
        graph, (steps, lever) = self.graph, self.scene(layer)
        weights = self.weigh(steps, loose)
        levered = weights * lever
        matrix, gradient = graph.normal_equations(
            layer.density, _dot(levered, lever), _dot(levered, steps), loose
        )
        solve, tone = _solver(matrix), layer.tone
        change = solve(gradient)
        if is_tone_free:
            # The tone is one more unknown, eliminated by its Schur complement.
            by_tone = -(graph.across @ np.expm1(layer.density))
            coupling = graph.across.T @ (levered.sum(axis=1) * by_tone)
            response = solve(coupling)
            curvature = weights.sum(axis=1) @ by_tone**2 - coupling @ response
            slope = _dot(weights, steps) @ by_tone - coupling @ change
            tone = float(np.clip(tone - slope / max(curvature, 1), 0, 1))
            change += response * (tone - layer.tone)
        return _Estimate(tone, _stepped(layer.density, change), layer.offset)

    def tones(self, layer: _Estimate) -> tuple[Array, Array]:
        """Each unknown's own tone, and how much of the layer it is."""
        gain = np.maximum(np.expm1(layer.density), 1e-3)
        tones = layer.tone - layer.offset / gain
        return tones, self.on_edges * (gain * (0.5 + np.abs(tones - 0.5))) ** 2 + 1e-12

    def retoned(self, layer: _Estimate) -> _Estimate:
        """The same layer, told from the tone that most of it has."""
        tone = float(np.clip(weighted_median(*self.tones(layer)), 0, 1))
        offset = layer.offset + (tone - layer.tone) * np.expm1(layer.density)
        return _Estimate(tone, layer.density, offset)

    def possible(self, layer: _Estimate) -> float:
        """The share of a layer whose tone lies between black and white, or nearly so."""
        tones, amounts = self.tones(layer)
        return float(np.average(np.abs(tones - 0.5) < 0.5 + TONE_SLACK, weights=amounts))

    def has_one_tone(self, general: _Estimate, single: _Estimate) -> bool:
        """Whether the ``single`` layer smooths the scenes about as well as the ``general`` one."""
        if (possible := self.possible(general)) < POSSIBLE_SHARE:
            return True
        single = replace(single, density=np.maximum(single.density, 0))
        before = self.roughness(replace(single, density=single.offset))
        wanted, got = (before - self.roughness(layer) for layer in (general, single))
        missed = (got < wanted / 3) & (wanted > np.quantile(wanted, 0.99) / 4)
        if wanted[missed].sum() > MISSED_SHARE * wanted.sum():
            return False
        return bool(got.sum() > ONE_TONE_SHARE * wanted.sum() or possible < SURELY_POSSIBLE)


@dataclass(frozen=True)
class Matte:
    """A layer on a graph's pixels."""

    opacity: Array
    #: Pixels×C: the colour times the opacity.
    paint: Array
    #: The luma that all of it has, if there is one.
    tone: float | None
    #: By what share its strength usually differs in one picture. A true layer's hardly does.
    unevenness: float


def matte(graph: Graph, samples: Array, weights: Array, edges: Mask, trusted: Mask) -> Matte:
    """``samples`` is pixels×N×C, and ``weights`` pixels×N.

    ``edges`` marks the pixels on shared edges. Those that are not ``trusted`` lie near a border.
    They get an opacity, but have no say in what kind of logo it is.
    """
    seen, inside = luma(samples), graph.mean @ trusted.astype(np.float32) == 1
    weights = graph.mean @ weights
    bearing = _bearing((graph.step @ seen)[inside], weights[inside].mean(axis=0))
    samples, on_edges = samples[:, bearing], graph.spread.T @ edges.astype(np.float32)
    # On a border itself the scene is known, so a logo shows well. On its edge nothing does.
    readable = graph.mean @ (trusted | (seen.std(axis=1) < ON_BORDER)).astype(np.float32) == 1
    whole = _Problem(graph, seen[:, bearing], (weights * readable[:, None])[:, bearing], on_edges)
    problem = replace(whole, weights=whole.weights * inside[:, None])

    zeros = np.zeros(graph.across.shape[1], np.float32)
    general = _Estimate(0.5, zeros, zeros)
    for loose in OPENING:
        general = problem.retoned(problem.general_round(general, loose))
    # Where the scenes cannot tell, a light logo is most likely white, and a dark one black.
    is_free = problem.possible(general) > SURELY_POSSIBLE or abs(general.tone - 0.5) < TONE_SLACK
    tone = general.tone if is_free else round(general.tone)
    single = _Estimate(tone, np.maximum(general.density, 0), zeros)
    for loose in OPENING[1:]:
        single = whole.one_tone_round(single, loose, is_free and loose < OPENING[1])
    is_single = problem.has_one_tone(general, single)
    layer = single if is_single else general
    for loose in ONE_TONE_ROUNDS if is_single else GENERAL_ROUNDS:
        if is_single:
            layer = whole.one_tone_round(layer, loose, is_free)
        else:
            layer = problem.general_round(layer, loose)

    gain = np.exp(graph.spread @ layer.density)
    paint = (layer.tone * (gain - 1) - graph.spread @ layer.offset)[:, None]
    if samples.shape[2] > 1:
        paint = paint + _tint(problem, (samples - problem.seen[..., None]) * gain[:, None, None])
    only_tone = layer.tone if is_single else None
    return Matte(1 - 1 / gain, paint / gain[:, None], only_tone, _unevenness(problem, layer))


def _bearing(steps: Array, weights: Array) -> Mask:
    """The pictures that follow the leading pattern of the strongest steps."""
    size = np.median(np.abs(steps), axis=1)
    steps = np.tanh(steps[size >= np.quantile(size, 0.9)] / (16 * LEVEL))
    steps /= np.linalg.norm(steps, axis=0) + 1e-6
    weighted = steps * np.sqrt(weights)
    pattern = weighted @ np.linalg.eigh(weighted.T @ weighted)[1][:, -1]
    following = np.abs(pattern @ steps)
    return np.asarray(following >= BEARING * np.quantile(following, 0.75))


def _tint(problem: _Problem, chroma: Array) -> Array:
    """Pixels×C: what to subtract from the pictures' amplified chroma to leave it smoothest."""
    graph = problem.graph
    steps = np.stack([graph.step @ plane for plane in np.moveaxis(chroma, 2, 0)])
    if not steps.any():
        return np.zeros(chroma.shape[::2], np.float32)
    left = steps - np.median(steps, axis=2, keepdims=True)
    for _ in range(2):
        weights = problem.weights * graph.precision((left * left).mean(axis=0), NOISE / 2)
        wanted = (steps * weights).sum(axis=2)
        left = steps - (wanted / (weights.sum(axis=1) + 1e-6))[..., None]
    tint = _solver(graph.laplacian(weights.sum(axis=1), 1.0))(graph.across.T @ wanted.T)
    return np.asarray(graph.spread @ tint)


def _unevenness(problem: _Problem, layer: _Estimate) -> float:
    graph, (steps, lever) = problem.graph, problem.scene(layer)
    own = lever * (graph.across @ layer.density)[:, None] + (graph.across @ layer.offset)[:, None]
    weighted = own * graph.precision(steps * steps, NOISE) * (problem.weights > 0)
    information = (weighted * own).sum(axis=0) + 1e-6
    return float(np.median(np.abs((weighted * steps).sum(axis=0)) / information))


def _dot(one: Array, other: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", one, other))


def _stepped(density: Array, change: Array) -> Array:
    """A step of Newton's method, held to where its linear model is of use."""
    return np.asarray((density - change.clip(-1, 1)).clip(-1, DENSEST), np.float32)


def _solver(matrix: sparse.sparray) -> Callable[[Array], Array]:
    columns = sparse.csc_array(matrix, dtype=np.float64)
    factors = splu(columns, "MMD_AT_PLUS_A", 0, panel_size=2, options={"SymmetricMode": True})
    return lambda right: factors.solve(right.astype(np.float64)).astype(np.float32)
