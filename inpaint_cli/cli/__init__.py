"""The ``inpaint`` command: a group whose subcommands are built only when they are asked for."""

import importlib
from typing import Any, NamedTuple

import click

from inpaint_cli import __version__
from inpaint_cli.errors import InpaintError, OptionError, UsageError
from inpaint_cli.methods import BEST, METHODS

INTERRUPTED = 130


class Tool(NamedTuple):
    summary: str
    family: str = "Tools"


#: Each lives in the module of its name, as ``command``.
TOOLS = {
    "clean": Tool("Finds and fills the dust and scratches of scans, with no mask.", BEST),
    "unblend": Tool("Undo sensor dust, a logo or a band that lets the picture through."),
    "edit": Tool("Point at the damage in a browser, and see it go."),
    "mask": Tool("Detect dust, save a described mask, or simulate damage."),
    "compare": Tool("Run several methods, and write a page that compares them."),
    "train": Tool("Learn a dictionary for peel, omp and mp."),
}


class Failure(click.ClickException):
    """An expected failure, shown as one line."""

    def show(self, file: Any = None) -> None:
        from inpaint_cli.cli.console import one_line

        click.echo(f"error: {one_line(self.message)}", err=True)


class WrongUsage(Failure):
    exit_code = 2


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*METHODS, *TOOLS]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in METHODS:
            from inpaint_cli.cli.method_command import method_command

            return method_command(METHODS[cmd_name])
        if cmd_name in TOOLS:
            command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
            return command
        return None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        entries: dict[str, Any] = {"clean": TOOLS["clean"], **METHODS, **TOOLS}
        families: dict[str, list[tuple[str, str]]] = {}
        for name, entry in entries.items():
            padded = name.ljust(max(map(len, entries)))
            families.setdefault(entry.family, []).append((padded, entry.summary))
        for family, rows in families.items():
            with formatter.section(family):
                formatter.write_dl(rows)

    def invoke(self, ctx: click.Context) -> Any:
        """Turn each kind of failure into its line and its exit status."""
        try:
            return super().invoke(ctx)
        except click.exceptions.NoArgsIsHelpError:
            raise
        except click.UsageError as error:
            command = (error.ctx or ctx).command_path
            raise WrongUsage(f"{error.format_message()} See '{command} --help'.") from None
        except OptionError as error:
            raise WrongUsage(f"--{error.option.replace('_', '-')} {error.problem}") from None
        except UsageError as error:
            raise WrongUsage(str(error)) from None
        except InpaintError as error:
            raise Failure(str(error)) from None
        except KeyboardInterrupt:
            rest = ", and --resume does the rest" * (ctx.invoked_subcommand in (*METHODS, "clean"))
            click.echo(f"Interrupted. Finished work is kept{rest}.", err=True)
            ctx.exit(INTERRUPTED)


@click.group(
    cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="inpaint", message="%(prog)s %(version)s")
def cli() -> None:
    """Restore missing or damaged pixels, in one picture or in folders of them.

    \b
      inpaint clean scans/ -o restored/
      inpaint auto photos/ -m masks/ -o restored/
      inpaint COMMAND --help
    """
