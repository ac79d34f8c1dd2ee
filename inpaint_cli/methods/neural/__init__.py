"""Object removal by a published network: LaMa or MI-GAN, on ONNX Runtime.

Each hole is cropped with its surroundings. If the crop is too large for the network, it is scaled
down, and patchmatch brings back the full-size texture. The result is invented. This is the only
command that downloads anything: its weights, once.
"""

import os
from importlib.util import find_spec
from typing import Annotated

import numpy as np

from inpaint_cli.arrays import Array, Mask, sample_grid
from inpaint_cli.errors import InpaintError, OptionError
from inpaint_cli.methods.neural.onnx_models import HUB, NO_EXTRA, OnnxModel, load
from inpaint_cli.methods.patchmatch.scales import Layer, enlarge
from inpaint_cli.methods.patchmatch.synthesis import match
from inpaint_cli.methods.spec import Footprint, Normalise
from inpaint_cli.numerics.pyramids import smooth_fill
from inpaint_cli.numerics.regions import bounds, number_groups
from inpaint_cli.options import About, Options, Seed
from inpaint_cli.runtime import stage

LAMA = "hf:opencv/inpainting_lama/inpainting_lama_2025jan.onnx"
#: A crop has this share of its hole's size on every side, if the network's own size gives less.
CONTEXT = 0.4
#: Other holes in a crop are done with it, if they are this far from where it was cut.
INSIDE = 32


def settle(options: Options) -> Options:
    weights = options["weights"]
    if weights.startswith(HUB):
        if len(parts := weights.removeprefix(HUB).split("/", 2)) < 3 or not all(parts):
            raise OptionError("weights", f"must be a file or hf:OWNER/REPO/FILE, not {weights!r}")
    elif not os.path.isfile(weights) or not os.access(weights, os.R_OK):
        raise OptionError("weights", f"names {weights}, which cannot be read; check the path")
    if not find_spec("onnxruntime"):
        raise InpaintError(NO_EXTRA)
    return options


def footprint(options: Options) -> Footprint:
    return Footprint(reach=96, spread=4, surround=3, stackable=False)


def survey(pixels: Array, missing: Mask, normalise: Normalise, options: Options) -> Array:
    """C×2: black and white. They are the type's own, unless the data is far from filling that."""
    grid = sample_grid(missing.shape, 512)
    sample = pixels[grid][~missing[grid]]
    sample = sample if len(sample) else pixels[~missing]
    low, high = sample.min(), sample.max()
    white = np.iinfo(pixels.dtype).max if pixels.dtype.kind in "iu" else 1
    if pixels.dtype == np.uint8 or (low >= 0 and low < white / 2 < high <= white):
        low, high = 0, white
    return normalise(np.array([[low], [high]], pixels.dtype).repeat(pixels.shape[2], axis=1))


def fill(
    image: Array,
    missing: Mask,
    tones: Array,
    *,
    weights: Annotated[
        str,
        About(
            "An .onnx file, or hf:OWNER/REPO/FILE on the Hugging Face hub.",
            builtin=(LAMA,),
            prefix=HUB,
        ),
    ] = LAMA,
    seed: Seed = 0,
) -> Array:
    network, black = load(weights), tones[:, :1, None]
    span = np.maximum(tones[:, 1:, None] - black, 1e-6)
    planes = ((image - black) / span).astype(np.float32, copy=False)
    numbers, waiting = number_groups(missing), missing.copy()
    while waiting.any():
        largest = numbers == np.bincount(numbers[waiting]).argmax()
        box = _crop(largest, network.largest)
        layer = Layer(planes[:, *box].copy(), waiting[box], waiting[box])
        done = waiting[box] & ~np.isin(numbers[box], numbers[box][_cut_edges(box, missing.shape)])
        done |= largest[box]
        with stage(np.count_nonzero(done) / np.count_nonzero(waiting)):
            _fill_crop(layer, network, seed)
        np.copyto(planes[:, *box], layer.planes, where=done)
        waiting[box] &= ~done
    restored: Array = planes * span + black
    return restored


def _crop(hole: Mask, largest: tuple[int, ...]) -> tuple[slice, ...]:
    """As much around the hole as the network takes, at the largest scale that gives it context."""
    inner = bounds(hole)
    sides = np.array([part.stop - part.start for part in inner])
    needed, room = np.minimum(sides + 2 * CONTEXT * sides.min(), hole.shape), np.array(largest)
    while (room < needed).any():
        room *= 2
    room = np.minimum(room, hole.shape)
    starts = np.clip([part.start for part in inner] - (room - sides) // 2, 0, hole.shape - room)
    return tuple(slice(start, start + side) for start, side in zip(starts, room, strict=True))


def _cut_edges(box: tuple[slice, ...], shape: tuple[int, ...]) -> Mask:
    edges = np.zeros([part.stop - part.start for part in box], bool)
    for lines, part, side in zip((edges, edges.T), box, shape, strict=True):
        lines[:INSIDE] |= part.start > 0
        lines[-INSIDE:] |= part.stop < side
    return edges


def _fill_crop(layer: Layer, network: OnnxModel, seed: int) -> None:
    layers = [layer]
    while (np.array(layers[0].holes.shape) > network.largest).any():
        layers.insert(0, layers[0].halved)
    small = layers[0]
    if small.holes.all():  # Fine damage everywhere leaves no pixel whole at a smaller size.
        layer.planes[...] = smooth_fill(layer.planes * ~layer.holes, layer.holes)
        return
    if len(small.planes) == 3:
        answer = network(small.planes, small.holes)
    else:
        greys = (plane[None].repeat(3, axis=0) for plane in small.planes)
        answer = np.array([network(grey, small.holes).mean(axis=0) for grey in greys])
    np.copyto(small.planes, answer, where=small.holes)
    if layers[1:]:
        enlarge(layers[1:], match(small, np.random.default_rng(seed)), faithfully=True)
