"""Where the layer of ``unblend`` comes from: the user's files, or a sample of the pictures."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Annotated, TypeVar

import numpy as np

from inpaint_cli import files
from inpaint_cli.errors import InpaintError, OptionError
from inpaint_cli.files.picture import Picture, pages_proper
from inpaint_cli.layers import saved
from inpaint_cli.layers.learning import Learned, Shot, from_blank, learn
from inpaint_cli.layers.model import ANCHORS, Layer, visible
from inpaint_cli.layers.saved import Place
from inpaint_cli.masks.colours import Rgb, parse_colour
from inpaint_cli.masks.mask_file import blaming
from inpaint_cli.options import About, Options, chosen, options_of
from inpaint_cli.pipeline.find import MaskFinder
from inpaint_cli.pipeline.load import Frame, Source
from inpaint_cli.pipeline.unblend import narrowing
from inpaint_cli.runtime import Level, note, running

P = TypeVar("P")

#: Learning reads at most this many files, and takes this many frames from them in all.
MOST_FILES, MOST_FRAMES = 24, 32
#: It reads no more files once they have had so many pixels: that is twelve of 24 megapixels.
MOST_PIXELS = 2.7e8
#: The options that each give the layer, and what messages call their files.
GIVEN = {"layer": "layer", "blank": "blank shot", "opacity": "opacity mask"}
NO_DUST = "the blank shot shows no dust; take it out of focus at f/16, of an evenly lit wall"
NOT_PLACED = "the layer does not show in it; if that is a logo's own file, give its --place"


@dataclass(frozen=True)
class LayerOptions:
    """What says more about a layer that is given."""

    place: Annotated[
        Place | None,
        About(
            "Where the logo of --layer lies: X,Y of its top left pixel, or a corner, side or the "
            "centre with its margins, such as bottom-right,20,10.",
            metavar="PLACE",
            parse=Place.parse,
            suggest=lambda _: ANCHORS,
        ),
    ] = None
    color: Annotated[
        Rgb | None,
        About(
            "The colour that goes with --opacity: a name, #rrggbb or r,g,b.  [default: black]",
            metavar="COLOR",
            parse=parse_colour,
        ),
    ] = None


LAYER_OPTIONS = options_of(LayerOptions)


@dataclass(frozen=True)
class LayerSource:
    #: One of `GIVEN`, or empty if the layer is to be learned.
    kind: str = ""
    #: Its file, or from Python its pixels.
    given: str | Picture = ""
    options: LayerOptions = field(default_factory=LayerOptions)
    save_as: str | None = None

    @classmethod
    def of(cls, arguments: Options) -> "LayerSource":
        """From `GIVEN`, `LAYER_OPTIONS` and ``save_layer``, among any other arguments."""
        kind, *others = [name for name in GIVEN if arguments.get(name) is not None] or [""]
        if others:
            raise OptionError(kind, f"and --{others[0]} both give the layer; drop one")
        options, path = (
            LayerOptions(**chosen(LAYER_OPTIONS, arguments)),
            arguments.get("save_layer"),
        )
        if options.place and kind != "layer":
            raise OptionError("place", "needs a logo to place; add --layer")
        if options.color and kind != "opacity":
            raise OptionError("color", "needs a mask to go with; add --opacity")
        if path is not None and kind == "layer":
            raise OptionError("save_layer", "has nothing to do, as --layer is one already; drop it")
        if path is not None and (not path.lower().endswith(".png") or os.path.isdir(path)):
            raise OptionError("save_layer", "writes a PNG; give a file name that ends in .png")
        return cls(kind, arguments.get(kind, ""), options, path)

    @property
    def inputs(self) -> list[str]:
        return [self.given] if self.given and isinstance(self.given, str) else []

    @property
    def outputs(self) -> list[tuple[str, str]]:
        """As `check_outputs` takes them."""
        return [(self.save_as, "the layer")] if self.save_as else []

    def replaces_a_layer(self) -> bool:
        """Whether an earlier run has left its layer where this one saves its own."""
        with suppress(InpaintError):
            return saved.KEY in files.read(self.save_as or "").pages[0].metadata.text
        return False

    def obtain(
        self, sample: Callable[[], Iterable[Frame]], masks: MaskFinder, max_pixels: int
    ) -> tuple[Learned, bool]:
        """The layer, and whether it was measured in more than 8 bits."""
        if not self.kind:
            depths = set()

            def shots() -> Iterator[Shot]:
                for frame in sample():
                    with suppress(InpaintError):  # The picture's own job will report it.
                        depths.add(visible(frame.picture).itemsize)
                        yield Shot(frame.picture, narrowing(masks, frame))

            with running():  # What there is to note about a file, its own job notes.
                return learn(shots), max(depths, default=1) > 1
        picture = self.given
        with blaming(GIVEN[self.kind], picture if isinstance(picture, str) else "array"):
            if isinstance(picture, str):
                picture = pages_proper(files.read(picture, max_pixels).pages)[0]
            return self._described(picture), picture.pixels.itemsize > 1

    def save(self, layer: Layer, is_deep: bool) -> None:
        if self.save_as and layer:
            files.write_png(self.save_as, saved.to_picture(layer, is_deep))
        elif self.save_as:
            note(f"there is no layer, so {self.save_as} was not written", Level.WARNING)

    def _described(self, picture: Picture) -> Learned:
        if self.kind == "opacity":
            return Learned(saved.from_opacity(picture, self.options.color or (0, 0, 0)))
        if self.kind == "blank":
            layer = from_blank(Shot(picture))
            return Learned(layer, "" if layer else NO_DUST)
        layer = saved.from_picture(picture, self.options.place)
        is_placed = self.options.place or layer.dust or saved.KEY in picture.metadata.text
        return Learned(layer, "" if is_placed else NOT_PLACED)


def spread(count: int, most: int) -> list[int]:
    """At most so many of ``range(count)``, evenly apart."""
    return [int(at) for at in (np.arange(min(count, most)) + 0.5) * count / min(count, most)]


def sampled(paths: Sequence[P], load: Callable[[P], Source]) -> Iterator[Frame]:
    """A bounded number of frames, from all over some files. Those that fail are passed over."""
    paths, pixels = [paths[at] for at in spread(len(paths), MOST_FILES)], 0
    # Every other one comes first, so that a sample which ends early is still spread.
    for path in paths[::2] + paths[1::2]:
        if pixels > MOST_PIXELS:
            return
        with suppress(InpaintError):
            wanted = None
            for frame in load(path).frames():
                pixels += 0 if wanted else math.prod(frame.picture.pixels.shape[:2])
                wanted = wanted or spread(frame.count, MOST_FRAMES // len(paths))
                if frame.index in wanted:
                    yield frame
                if frame.index >= wanted[-1]:
                    break
