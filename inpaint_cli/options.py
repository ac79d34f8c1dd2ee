"""Options as a signature or a dataclass declares them: for the command, Python and the checks."""

import math
import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from inpaint_cli.errors import OptionError, UsageError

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
    #: What the help calls the value. One with ``parse``, or a number with words, needs this.
    metavar: str | None = None
    #: For a value with a syntax of its own: reads its text, or raises `UsageError`. Python callers
    #: may give its numbers as a sequence. If the option's type is a tuple, it is repeatable.
    parse: Callable[[str], object] | None = None
    #: Values for the shell to offer, given what is typed so far.
    suggest: Callable[[str], Iterable[str]] | None = None

    def is_name(self, value: str) -> bool:
        """Whether a value of an option that takes a file is something other than a path."""
        return value in self.builtin or bool(self.prefix and value.startswith(self.prefix))


Seed = Annotated[int, About("Seed of the random choices.", 0)]


@dataclass(frozen=True)
class Option:
    """One keyword-only parameter of a function, or one field of a dataclass."""

    name: str
    kind: type
    #: The words that it takes: all its values if its kind is ``str``, and else further ones.
    choices: tuple[str, ...]
    default: Any
    about: About
    is_repeatable: bool = False

    @property
    def allowed(self) -> str:
        """The valid values, in words."""
        low, high = self.about.low, self.about.high
        if self.kind is bool:
            return "true or false"
        if self.kind is str and self.choices:
            return "one of " + ", ".join(self.choices)
        if self.kind is str:
            return ", ".join(self.about.builtin) + " or a path"
        number = "a whole number" if self.kind is int else "a number"
        if low is not None:
            number += f" from {low:g} " + ("up" if high is None else f"to {high:g}")
        return " or ".join([*self.choices, number])

    def check(self, value: Any) -> Any:
        """The value as a plain Python object, if it is allowed."""
        if value is self.default:
            return value
        if self.about.parse:
            try:
                return self._parsed(value, self.about.parse)
            except UsageError as error:
                raise OptionError(self.name, str(error)) from None
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if isinstance(value, np.ndarray) and not value.ndim:
            value = value.item()
        if not self._accepts(value):
            raise OptionError(self.name, f"must be {self.allowed}, not {value!r}")
        return str(value) if isinstance(value, str) else self.kind(value)

    def parse(self, text: str) -> object:
        """The value that was typed. Text that is no such value is left for `check` to read."""
        if self.kind is bool:
            return {"true": True, "false": False}.get(text.lower(), text)
        try:
            return self.kind(text)
        except ValueError:
            return text

    def _parsed(self, value: Any, parse: Callable[[str], object]) -> object:
        if not self.is_repeatable:
            return parse(_as_text(value))
        if isinstance(value, list | tuple | np.ndarray):
            # Four numbers are one rectangle, and no list of four.
            with suppress(UsageError):
                return tuple(parse(_as_text(item)) for item in value)
        return (parse(_as_text(value)),)

    def _accepts(self, value: Any) -> bool:
        if isinstance(value, bool | np.bool_):
            return self.kind is bool
        if isinstance(value, str):
            return value in self.choices or (self.kind is str and not self.choices)
        family = {int: numbers.Integral, float: numbers.Real}.get(self.kind)
        if family is None or not isinstance(value, family):
            return False
        low, high = self.about.low, self.about.high
        number: Any = value
        return low is None or bool(low <= number < math.inf and (high is None or number <= high))


def _as_text(value: Any) -> str:
    is_sequence = isinstance(value, list | tuple | np.ndarray)
    return ",".join(map(_as_text, value)) if is_sequence else str(value)


def options_of(owner: Callable[..., object]) -> dict[str, Option]:
    """The options of a function or of a dataclass. One that may be None has a derived default."""
    hints = get_type_hints(owner, include_extras=True)
    if is_dataclass(owner):
        defaults = {field.name: field.default for field in fields(owner)}
    else:
        defaults = owner.__kwdefaults__ or {}
    return {
        name: _option(name, default, *get_args(hints[name])) for name, default in defaults.items()
    }


def _option(name: str, default: Any, hint: Any, about: About) -> Option:
    if about.parse:
        return Option(name, str, (), default, about, is_repeatable=get_origin(hint) is tuple)
    parts = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    words = [word for part in parts if get_origin(part) is Literal for word in get_args(part)]
    kinds = [part for part in parts if get_origin(part) is not Literal and part is not NoneType]
    return Option(name, kinds[0] if kinds else str, tuple(words), default, about)


def chosen(options: Mapping[str, Option], given: Options) -> dict[str, Any]:
    """The effective values of these options, out of arguments that may hold others too."""
    return {
        name: option.check(given[name]) if name in given else option.default
        for name, option in options.items()
    }


def resolve(options: Mapping[str, Option], given: Options, owner: str) -> dict[str, Any]:
    """Every option's effective value: the given one once checked, or else its default."""
    for name in given:
        if name not in options:
            known = ", ".join(options) or "none"
            raise OptionError(name, f"is not an option of {owner}, which takes: {known}")
    return chosen(options, given)


def used_options(options: Mapping[str, Option], given: Options) -> dict[str, Any]:
    """Those of these options that are given, and not at their defaults, once checked."""
    values = chosen(options, given).items()
    return {name: value for name, value in values if value != options[name].default}
