"""The registry of methods. A method's module loads only when it is asked for."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import Any

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.errors import UsageError
from inpaint_cli.methods.spec import Footprint, Normalise
from inpaint_cli.options import Option, Options, options_of, resolve


@dataclass(frozen=True)
class Method:
    name: str
    family: str
    #: Rough seconds per megapixel of damaged picture, to judge whether worker processes pay off.
    cost: float
    #: When to use it, in one line.
    summary: str

    @cached_property
    def _module(self) -> ModuleType:
        # "nonlocal" is a keyword, so no module could be imported under that name.
        return importlib.import_module(f"{__name__}.{self.name.replace('nonlocal', 'non_local')}")

    @property
    def fill(self) -> Callable[..., Array]:
        function: Callable[..., Array] = self._module.fill
        return function

    def check_fills_volumes(self) -> None:
        if not hasattr(self._module, "fill_volume"):
            raise UsageError(f"{self.name} fills flat pictures only; for a volume, use auto or pde")

    @property
    def fill_volume(self) -> Callable[..., Array]:
        self.check_fills_volumes()
        function: Callable[..., Array] = self._module.fill_volume
        return function

    @property
    def description(self) -> str:
        return self._module.__doc__ or self.summary

    @cached_property
    def options(self) -> dict[str, Option]:
        return options_of(self.fill)

    def settle(self, given: Options) -> dict[str, Any]:
        """Check the given options and complete them with the defaults."""
        options = resolve(self.options, given, self.name)
        return dict(getattr(self._module, "settle", dict)(options))

    def file_options(self, options: Options) -> dict[str, str]:
        """The options whose values are paths, as opposed to built-in names."""
        return {
            name: options[name]
            for name, option in self.options.items()
            if option.about.builtin and not option.about.is_name(options[name])
        }

    def survey(
        self, pixels: Array, missing: Mask, normalise: Normalise, options: Options
    ) -> tuple[object, ...]:
        """The further arguments that ``fill`` wants about the whole picture, if any."""
        survey = getattr(self._module, "survey", None)
        return (survey(pixels, missing, normalise, options),) if survey else ()

    def allowed(self, *survey: object) -> Array | None:
        """The N×C pixels that the fill must be made of, if its survey says so."""
        return getattr(survey[0], "allowed", None) if survey else None

    def footprint(self, options: Options) -> Footprint:
        footprint: Footprint = self._module.footprint(options)
        return footprint


BEST, FILTERS, SMOOTH = "Start here", "Quick filters", "Smooth surfaces"
SPARSE, BASELINES = "Dictionaries and clusters", "Baselines of the papers"

METHODS = {
    method.name: method
    for method in (
        Method("auto", BEST, 3, "Picks the right method for each region. If in doubt, use this."),
        Method("edge", BEST, 0.5, "Quick and accurate: follows edges through thin damage."),
        Method(
            "learned", BEST, 1.5, "A cheap fill, corrected by a small network. Invents nothing."
        ),
        Method("nonlocal", BEST, 10, "Rebuilds thin damage from similar patches nearby."),
        Method("patchmatch", BEST, 3, "Removes objects: fills wide holes with copied texture."),
        Method(
            "neural", BEST, 20, "Removes objects with LaMa or MI-GAN. Needs the extra [neural]."
        ),
        Method("mean", FILTERS, 0.03, "The fastest: dropped pixels and holes under 5 px."),
        Method("pyramid", FILTERS, 0.05, "A quick, soft fill for holes of any size."),
        Method("median", FILTERS, 0.3, "Thin damage on drawings and hard edges."),
        Method("gradient", FILTERS, 1, "Diffusion that stops at edges, for flat artwork."),
        Method("pde", SMOOTH, 0.5, "Height maps and scientific data: invents no texture."),
        Method("peel", SPARSE, 8, "Text and scratches over repeating texture."),
        Method("omp", SPARSE, 4, "Sparse coding in one round: quicker than peel."),
        Method("mp", SPARSE, 4, "The simplest sparse coding."),
        Method("cluster", SPARSE, 2, "Pictures made of a few recurring patterns."),
        Method("oliveira", BASELINES, 0.5, "Repeated blurring, to compare with."),
        Method("hadhoud", BASELINES, 0.1, "One pass from the top left, to compare with."),
        Method("bertalmio", BASELINES, 5, "The classic transport equation, to compare with."),
    )
}


def find_method(name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise UsageError(f"there is no method {name!r}; choose from {', '.join(METHODS)}")
    return METHODS[name]
