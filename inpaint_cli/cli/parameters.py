"""The building blocks of our click commands, and options made from a function's signature."""

import sys
from collections.abc import Callable, Iterable
from typing import Any

import click

from inpaint_cli.errors import OptionError, UsageError
from inpaint_cli.files import PIPE, Piped
from inpaint_cli.options import Option

Arguments = dict[str, Any]
#: Values for the shell to offer, or a function that gives them for what is typed so far.
Suggestions = Iterable[str] | Callable[[str], Iterable[str]]


class Parsed(click.ParamType):  # type: ignore[type-arg]
    """A value that one of our own functions parses."""

    def __init__(
        self, name: str, parse: Callable[[str], object], suggestions: Suggestions = ()
    ) -> None:
        self.name, self.parse, self.suggestions = name, parse, suggestions

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self.parse(value) if isinstance(value, str) else value
        except UsageError as error:
            self.fail(f"{error}.", param, ctx)

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> Any:
        from click.shell_completion import CompletionItem

        offered = self.suggestions(incomplete) if callable(self.suggestions) else self.suggestions
        return [CompletionItem(word) for word in offered if word.startswith(incomplete)]


class _BuiltinOrFile(Parsed):
    """Shells cannot mix words and files, so files are offered once no built-in name fits."""

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> Any:
        words = super().shell_complete(ctx, param, incomplete)
        return words or click.Path().shell_complete(ctx, param, incomplete)


class Sectioned(click.Command):
    """A command whose help lists its options under headings."""

    def __init__(self, name: str, sections: dict[str, list[click.Parameter]], **rest: Any) -> None:
        super().__init__(name, params=[p for group in sections.values() for p in group], **rest)
        self.sections = sections

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, group in self.sections.items():
            options = (p for p in group if isinstance(p, click.Option))
            if records := [record for p in options if (record := p.get_help_record(ctx))]:
                with formatter.section(heading):
                    formatter.write_dl(records, col_max=26)


def option(*names: str, **settings: Any) -> click.Option:
    return click.Option(names, show_default=settings.get("default") is not None, **settings)


def flag(*names: str, help: str) -> click.Option:
    return click.Option(names, is_flag=True, help=help)


def from_signature(options: Iterable[Option], negatable: bool = True) -> list[click.Parameter]:
    """Ranges are shown here, and checked where the Python interface checks them too.

    Unless ``negatable``, a switch that is off by default gets no ``--no-`` twin.
    """
    made: list[click.Parameter] = []
    for spec in options:
        name, about = spec.name.replace("_", "-"), spec.about
        if spec.kind is not bool:
            kind, metavar = _type_of(spec)
            settings = {"multiple": True} if spec.is_repeatable else {"default": spec.default}
            made.append(
                option(f"--{name}", type=kind, metavar=metavar, help=about.text, **settings)
            )
        elif spec.default is False and not negatable:
            made.append(flag(f"--{name}", help=about.text))
        else:
            made.append(option(f"--{name}/--no-{name}", default=spec.default, help=about.text))
    return made


def _type_of(spec: Option) -> tuple[Any, str | None]:
    """The click type of an option that takes a value, and what the help calls that."""
    about = spec.about

    def checked(text: str) -> object:
        try:
            spec.check(value := spec.parse(text))
        except OptionError as error:
            raise UsageError(error.problem) from None
        return value

    if about.metavar:
        return Parsed(about.metavar, checked, about.suggest or spec.choices), about.metavar
    if about.builtin:
        metavar = f"FILE|{about.prefix}..." if about.prefix else "|".join([*about.builtin, "FILE"])
        return _BuiltinOrFile(metavar, str, about.builtin), metavar
    if spec.kind is int:
        return click.IntRange(about.low, about.high), "N"  # type: ignore[arg-type]
    if spec.kind is float:
        return click.FloatRange(about.low, about.high), "X"
    return (click.Choice(spec.choices) if spec.choices else spec.kind), None


def companion(*names: str, help: str, pipes: bool = False) -> click.Option:
    """If it ``pipes``, then ``-`` is standard input, which is read once for all pictures."""

    def read(context: click.Context, _: object, path: str | None) -> str | None:
        if path != PIPE or not pipes or context.resilient_parsing:
            return path
        if sys.stdin and sys.stdin.isatty():
            raise click.BadParameter("- needs standard input to be a file or a pipe; redirect it")
        return Piped.read()

    kind = click.Path(exists=True, allow_dash=pipes)
    return option(*names, type=kind, callback=read, metavar="FILE|DIR" + "|-" * pipes, help=help)
