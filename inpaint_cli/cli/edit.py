"""``inpaint edit``."""

import os
import shlex
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import TYPE_CHECKING, Any

import click

from inpaint_cli.batch.plan.outputs import Destination, sources_of
from inpaint_cli.batch.run.capacity import usable_cores
from inpaint_cli.batch.run.loop import Batch
from inpaint_cli.cli import clean, shared_options
from inpaint_cli.cli.batch_steps import find_pairs
from inpaint_cli.cli.console import one_line
from inpaint_cli.cli.parameters import Arguments, Sectioned, companion, flag, from_signature, option
from inpaint_cli.errors import UsageError
from inpaint_cli.files import PIPE
from inpaint_cli.pipeline.detect import SCAN_FILL_OPTIONS

if TYPE_CHECKING:
    from werkzeug.serving import BaseWSGIServer

    from inpaint_cli.editor.folder import Folder

#: These options fill a page from other pages, which the editor could not show.
NOT_SHOWN = ("sequence", "volume", "spacing")
#: Run in a process of its own, so that nothing which a browser prints lands on our output.
OPEN_BROWSER = "import webbrowser; webbrowser.open(input())"


@contextmanager
def started(arguments: Arguments) -> Iterator[tuple["BaseWSGIServer", str, "Folder"]]:
    """A server that is ready to serve, the page's address, and the pictures behind it."""
    from inpaint_cli.editor.folder import Folder
    from inpaint_cli.editor.session import Session

    if PIPE in (arguments["output"], arguments["mask"], *arguments["images"]):
        raise UsageError("the editor needs files, not standard input or output; give names for -")
    arguments = {**_defaults_of_clean(), **arguments}
    if arguments["detect"] is None:
        arguments["detect"] = not arguments["mask"]
    arguments["edits"] = edits = arguments["edits"] or _edits_beside(arguments)
    batch = clean.plan(arguments)
    _check_apart(edits, batch)
    folder = Folder(batch, _as_command(arguments), edits)
    with closing(Session(folder, usable_cores())) as session:
        # The first picture is being read meanwhile.
        from inpaint_cli.editor.server import listen

        server, address = listen(session, arguments["port"] or 0)
        with server:
            yield server, address, folder


def _edit(**arguments: Any) -> None:
    with started(arguments) as (server, address, folder):
        click.echo(address)
        click.echo(one_line(f"Edits are kept in {folder.edits}. Press Ctrl-C to stop."), err=True)
        if not arguments["no_browser"]:
            _open_browser(address)
        server.serve_forever()
    if count := folder.describe()["statuses"].count("edited"):
        pictures = f"{count} picture{'s' * (count > 1)}"
        click.echo(f"The edits of {pictures} are not in the output yet. To write them:", err=True)
        click.echo(f"  {one_line(folder.command)}", err=True)


def _check_apart(edits: str, batch: Batch) -> None:
    """Among the originals or their masks, the edits could replace a file, or pass for one."""
    sources = sources_of(job.pair for job in batch.jobs)
    folders = {os.path.realpath(folder) for folder in set(map(os.path.dirname, sources))}
    own = {os.path.dirname(job.pair.edits) for job in batch.jobs}
    if not folders.isdisjoint(map(os.path.realpath, own)):
        raise UsageError(f"{edits} holds source files; keep the edits apart, with another --edits")


def _defaults_of_clean() -> Arguments:
    return clean.command.make_context("clean", ["IMAGES", "-o", "OUTPUT"]).params


def _edits_beside(arguments: Arguments) -> str:
    output: str = arguments["output"]
    is_folder = Destination.of(output, arguments["format"], find_pairs(arguments, False)).is_folder
    return os.path.join(output, "edits") if is_folder else f"{output}.edits"


def _as_command(arguments: Arguments) -> str:
    """The ``clean`` that these arguments stand for, without options at their defaults."""

    def as_path(path: str) -> str:
        return os.path.join(os.curdir, path) if path.startswith("-") else path

    words, defaults = ["inpaint", "clean", *map(as_path, arguments["images"])], _defaults_of_clean()
    words += ["-o", arguments["output"]]
    for parameter in clean.command.params:
        name = parameter.name or ""
        if name in ("images", "output") or (value := arguments[name]) == defaults[name]:
            continue
        if isinstance(value, bool):
            words.append((parameter.opts if value else parameter.secondary_opts)[0])
        else:
            words += [parameter.opts[0], str(value)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _open_browser(address: str) -> None:
    quiet = subprocess.DEVNULL
    with suppress(OSError):
        opener = subprocess.Popen(
            [sys.executable, "-c", OPEN_BROWSER],
            stdin=subprocess.PIPE,
            stdout=quiet,
            stderr=quiet,
            start_new_session=True,
        )
        assert opener.stdin
        with opener.stdin:
            opener.stdin.write(address.encode())


command = Sectioned(
    "edit",
    {
        "The page": [
            flag("--no-browser", help="Only print the page's address."),
            option(
                "--port",
                type=click.IntRange(0, 65535),
                metavar="N",
                help="The port on 127.0.0.1.  [default: any free one]",
            ),
            option(
                "--edits",
                type=click.Path(file_okay=False),
                metavar="DIR",
                help="Where the edits are kept.  [default: edits/ in the output folder]",
            ),
        ],
        "The marks to start from": [
            companion("-m", "--mask", help="One mask for all, or a folder to pair by name."),
            click.Option(
                ["--detect/--no-detect"],
                default=None,
                help="Start from what clean finds.  [default: unless there is a mask]",
            ),
            *shared_options.scan_options(),
        ],
        "Filling": from_signature(SCAN_FILL_OPTIONS.values()),
        "Files": shared_options.file_options("A folder, or for one image a file name.")
        + [p for p in shared_options.format_options() if p.name not in NOT_SHOWN],
    },
    callback=_edit,
    help=(
        "Point at the damage in a browser, and see it go.\n\nServes a page on this computer alone, "
        "and prints its address. Each stroke is kept in plain files, which clean --edits replays. "
        "The originals are never written."
    ),
    epilog=(
        "\b\nExamples:\n"
        "  inpaint edit scans/ -o restored/\n"
        "  inpaint edit photo.jpg -o fixed.jpg --no-detect"
    ),
)
