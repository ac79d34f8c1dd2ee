"""The command in a shell: completion, the progress bar, and the Makefile's pattern rule."""

import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from click.shell_completion import ShellComplete

from inpaint_cli import __version__
from inpaint_cli.cli import cli
from tests.support import ROOT, photo, save, speckle

INPAINT = Path(sys.executable).with_name("inpaint")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")


def test_version():
    for command in ([INPAINT], [sys.executable, "-m", "inpaint_cli"]):
        printed = subprocess.check_output([*command, "--version"], text=True)
        assert printed == f"inpaint {__version__}\n"


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("inpaint pa", "plain,patchmatch"),
        ("inpaint mask de", "plain,detect"),
        ("inpaint auto --eff", "plain,--effort"),
        ("inpaint auto --effort b", "plain,best"),
        ("inpaint auto -m ma", "file,ma"),
    ],
)
def test_completion(typed, offered):
    asked = {"COMP_WORDS": typed, "COMP_CWORD": str(typed.count(" "))}
    environment = {**os.environ, **asked, "_INPAINT_COMPLETE": "bash_complete"}
    assert subprocess.check_output([INPAINT], env=environment, text=True).split() == [offered]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("compare --methods mean,py", ["mean,pyramid"]),
        ("compare --methods edge,mean:l", ["edge,mean:large-holes="]),
        ("compare --methods mean:large-holes=g", ["mean:large-holes=grow"]),
        ("compare --methods pyramid:a=0.3:lowpass=f", ["pyramid:a=0.3:lowpass=false"]),
        ("compare --methods nothing:", []),
        ("peel --dictionary l", ["learned"]),
        ("peel --dictionary my/", ["file"]),
        ("mean --format web", ["webp", "webm"]),
        ("mean --grow a", ["auto"]),
        ("mask detect --grow a", ["auto"]),
        ("mean --nodata a", ["auto"]),
        ("mean --holes b", ["black"]),
        ("mean --mask-color magen", ["magenta"]),
        ("mean --mask-value lime", ["lime", "limegreen"]),
    ],
)
def test_option_values_complete(typed, offered):
    *words, incomplete = typed.split()
    items = ShellComplete(cli, {}, "inpaint", "").get_completions(words, incomplete)
    assert [item.value if item.type == "plain" else item.type for item in items] == offered


def test_one_long_job_shows_progress_on_a_terminal(tmp_path):
    import pty
    import termios

    save(tmp_path / "a.png", photo(200, 200))
    save(tmp_path / "a_mask.png", speckle((200, 200)))
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [INPAINT, "auto", "a.png", "--effort", "best", "-o", "b.png"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=terminal):
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # The terminal closes when the command ends.
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert len({line[:4] for line in shown.split(b"\r") if b"%|" in line}) > 2
    assert b"1 restored" in shown


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_the_pattern_rule_redoes_only_what_changed(tmp_path):
    for name in "ab":
        save(tmp_path / "examples" / f"{name}.png", photo())
        save(tmp_path / "masks" / f"{name}_mask.png", speckle((48, 56)))

    def restored():
        words = ["make", "-f", ROOT / "Makefile", "-o", ".venv/.ready", f"INPAINT={INPAINT}"]
        return subprocess.check_output([*words, "pattern"], cwd=tmp_path, text=True).count(" mean ")

    assert [restored(), restored()] == [2, 0]
    os.utime(tmp_path / "out/pattern/a.png", (0, 0))
    assert restored() == 1
