"""Options as a function's signature describes them: for the command, Python and the checks."""

import math
import numbers
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

import numpy as np

from inpaint_cli.errors import OptionError

Options = Mapping[str, Any]


@dataclass(frozen=True)
class About:
    """An option's help text, with its unit, and the closed range of its values."""

    text: str
    low: float | None = None
    high: float | None = None
    #: For an option that takes a file: the names that it takes instead.
    builtin: tuple[str, ...] = ()
    #: What other values that are no paths start with.
    prefix: str | None = None

    def is_name(self, value: str) -> bool:
        """Whether a value of an option that takes a file is something other than a path."""
        return value in self.builtin or bool(self.prefix and value.startswith(self.prefix))


Seed = Annotated[int, About("Seed of the random choices.", 0)]


@dataclass(frozen=True)
class Option:
    """One keyword-only parameter of a function, as read from its signature."""

    name: str
    kind: type
    choices: tuple[str, ...]
    default: Any
    about: About

    @property
    def allowed(self) -> str:
        """The valid values, in words."""
        low, high = self.about.low, self.about.high
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if self.kind is bool:
            return "true or false"
        if self.kind is str:
            return ", ".join(self.about.builtin) + " or a path"
        number = "a whole number" if self.kind is int else "a number"
        return f"{number} from {low:g} " + ("up" if high is None else f"to {high:g}")

    def check(self, value: object) -> Any:
        """The value as a plain Python object, if it is allowed."""
        if value is None and self.default is None:
            return None
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if not self._accepts(value):
            raise OptionError(self.name, f"must be {self.allowed}, not {value!r}")
        return self.kind(value)

    def parse(self, text: str) -> object:
        """The value that was typed. Text that is no such value is left for `check` to refuse."""
        if self.kind is bool:
            return {"true": True, "false": False}.get(text.lower(), text)
        try:
            return self.kind(text)
        except ValueError:
            return text

    def _accepts(self, value: Any) -> bool:
        if isinstance(value, bool | np.bool_):
            return self.kind is bool
        if isinstance(value, str):
            return self.kind is str and (not self.choices or value in self.choices)
        family = {int: numbers.Integral, float: numbers.Real}.get(self.kind)
        if family is None or not isinstance(value, family):
            return False
        low, high = self.about.low, self.about.high
        number: Any = value
        return bool(low <= number < math.inf and (high is None or number <= high))


def options_of(function: Callable[..., object]) -> dict[str, Option]:
    """The options in a function's signature. One that may be None has a derived default."""
    hints = get_type_hints(function, include_extras=True)
    options = {}
    for name, default in (function.__kwdefaults__ or {}).items():
        kind, about = get_args(hints[name])
        choices = get_args(kind) if get_origin(kind) is Literal else ()
        if default is None:
            kind = get_args(kind)[0]
        options[name] = Option(name, str if choices else kind, choices, default, about)
    return options


def resolve(options: Mapping[str, Option], given: Options, owner: str) -> dict[str, Any]:
    """Every option's effective value: the given one once checked, or else its default."""
    for name in given:
        if name not in options:
            known = ", ".join(options) or "none"
            raise OptionError(name, f"is not an option of {owner}, which takes: {known}")
    return {
        name: option.check(given[name]) if name in given else option.default
        for name, option in options.items()
    }


def used_options(options: Mapping[str, Option], given: Options) -> dict[str, Any]:
    """Those of these options that are given, and not at their defaults, once checked."""
    checked = {name: option.check(given[name]) for name, option in options.items() if name in given}
    return {name: value for name, value in checked.items() if value != options[name].default}
