"""What the first release wrote and took still works.

The files in first/ were written by commit 0160b6e, the tables by the lines of commands.txt.
Never make them anew with a later version.
"""

import os
import shutil
from pathlib import Path

import click
import numpy as np
import pytest

from inpaint_cli import InpaintError, inpaint
from inpaint_cli.cli import cli
from tests.releases.first.calls import CALLS, GREY, HOLE
from tests.support import load, table

FIRST = Path(__file__).with_name("first")
COMMANDS = {line.split()[-1]: line for line in (FIRST / "commands.txt").read_text().splitlines()}
FLAGS = dict(line.split(": ") for line in (FIRST / "flags.txt").read_text().splitlines())


@pytest.fixture
def stored(tmp_path):
    shutil.copytree(FIRST, tmp_path, dirs_exist_ok=True)


def rows(folder):
    return table(Path(folder, "results.csv"))


def check_flags(name, flags):
    """In flags.txt, one that takes a value ends in an equals sign and its choices."""
    command = cli
    for word in name.split():
        command = command.get_command(click.Context(command), word)
    options = {flag: p for p in command.params for flag in p.opts + p.secondary_opts}
    for flag, equals, choices in (entry.partition("=") for entry in flags.split()):
        assert options[flag].is_flag != bool(equals), flag
        for choice in filter(None, choices.split("|")):
            assert options[flag].type.convert(choice, options[flag], None) == choice


def check_resume(run, release, command):
    folder = command.split()[-1]
    run(f"{command} --resume")
    for old, new in zip(rows(release / folder), rows(folder), strict=True):
        assert list(new)[: len(old)] == list(old)
        assert new["status"] == "skipped"
        assert all(new[name] == old[name] for name in old if name not in ("status", "params"))
        assert Path(new["output"]).read_bytes() == (release / old["output"]).read_bytes()


@pytest.mark.parametrize("name", FLAGS)
def test_every_flag_and_choice_is_still_there(name):
    check_flags(name, FLAGS[name])


@pytest.mark.parametrize("folder", COMMANDS)
def test_its_tables_resume_without_redoing_work(run, stored, folder):
    check_resume(run, FIRST, COMMANDS[folder])


@pytest.mark.parametrize("name", ["a.png", "b.jpg", "c.tif"])
def test_its_output_is_redone_if_cut_short_even_from_another_folder(run, stored, name):
    os.chdir("plain")
    os.truncate(name, os.path.getsize(name) - 80)
    run("mean ../in -m ../mask.png -o . --resume")
    assert [row["image"] for row in rows(".") if row["status"] != "skipped"] == [f"../in/{name}"]


@pytest.mark.parametrize("folder", ["plain", "sparse", "described"])
def test_its_commands_masks_and_dictionary_give_its_pixels(run, stored, folder):
    """mask.png is mostly white, and only its text chunk says that white is the damage."""
    assert "warning" not in run(COMMANDS[folder]).stderr
    for old, new in zip(rows(FIRST / folder), rows(folder), strict=True):
        assert new["missing_fraction"] == old["missing_fraction"]
        if not old["image"].endswith("jpg"):  # Decoders may round differently.
            np.testing.assert_allclose(load(new["output"]), load(FIRST / old["output"]), atol=1)


@pytest.mark.parametrize("name", CALLS)
def test_its_python_calls_give_its_arrays(name):
    with np.load(FIRST / "calls.npz") as returned:
        np.testing.assert_allclose(CALLS[name](), returned[name], atol=1, strict=True)


def test_its_default_call_and_its_error():
    np.testing.assert_array_equal(inpaint(GREY, HOLE)[~HOLE], GREY[~HOLE])
    with pytest.raises(InpaintError) as raised:
        inpaint(GREY, HOLE.T)
    assert isinstance(raised.value, ValueError)
