"""The value of ``compare --methods``, such as ``mean,peel:stride=2:patch=8``."""

import os
import re
import zlib
from typing import NamedTuple

from inpaint_cli.errors import UsageError
from inpaint_cli.methods import METHODS, find_method
from inpaint_cli.options import Option, Options

#: A comma or a colon starts a new option only if a name and an equals sign follow it.
_NEXT_OPTION = re.compile(r"[:,]\s*(?=[\w-]+=)")
_NEXT_METHOD = re.compile(r",(?!\s*[\w-]+=)")
#: A flag in a message, and the word after it.
_FLAG = re.compile(r"(?<!\S)--(no-)?([a-z][a-z-]*)( (\w[\w.+-]*))?")


class Entry(NamedTuple):
    label: str
    method: str
    options: Options

    @property
    def folder(self) -> str:
        name = re.sub(r"[^\w=.+-]", "_", self.label)
        if "/" in self.label or os.sep in self.label:  # Two paths may flatten to one name.
            return f"{name[:80]}-{zlib.crc32(os.fsencode(self.label)):08x}"
        return name


def parse_methods(text: str) -> list[Entry]:
    """Read a list such as ``mean,peel:stride=2:patch=8``."""
    entries = []
    for label in map(str.strip, _NEXT_METHOD.split(text)):
        name, *settings = _NEXT_OPTION.split(label)
        if ":" in name:
            raise UsageError(f"{label!r} needs its options as NAME=VALUE, as in peel:stride=2")
        method, given = find_method(name), {}
        for key, _, value in (setting.partition("=") for setting in settings):
            if (key := key.replace("-", "_")) in given:
                raise UsageError(f"{label!r} sets {key} twice; to try both, list {name} twice")
            given[key] = method.options[key].parse(value) if key in method.options else value
        entries.append(Entry(label, name, method.settle(given)))
    return entries


def completions(typed: str) -> list[str]:
    """The ways to go on with a list: a method, one of its options, or one of their values."""
    entry = _NEXT_METHOD.split(typed)[-1]
    name, _, settings = entry.partition(":")
    if ":" not in entry:
        return [typed.removesuffix(entry) + method for method in METHODS]
    options = METHODS[name].options if name in METHODS else {}
    key, equals, value = re.split("[:,]", settings)[-1].partition("=")
    if not equals:
        return [f"{typed.removesuffix(key)}{known.replace('_', '-')}=" for known in options]
    option = options.get(key.replace("-", "_"))
    return [typed.removesuffix(value) + word for word in _words_for(option)] if option else []


def _words_for(option: Option) -> tuple[str, ...]:
    return ("true", "false") if option.kind is bool else (*option.choices, *option.about.builtin)


def respelt(message: str, method: str) -> str:
    """Advice such as ``try --model spring``, as it is typed in a list: ``pde:model=spring``."""

    def respell(found: re.Match[str]) -> str:
        negation, key, rest, word = found.groups("")
        if (option := METHODS[method].options.get(key.replace("-", "_"))) is None:
            return found[0]
        if option.kind is bool:
            return f"{method}:{key}={'false' if negation else 'true'}{rest}"
        is_value = word in _words_for(option) or word[:1].isdigit()
        return f"{method}:{key}={word}" if is_value else f"{method}:{key}{rest}"

    return _FLAG.sub(respell, message)
