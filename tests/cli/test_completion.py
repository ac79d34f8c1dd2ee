"""Completion with the words as bash hands them over, cut at colons and equals signs."""

import pytest

from inpaint_cli.cli import cli
from inpaint_cli.cli.completion import WholeWords


@pytest.mark.parametrize(
    ("words", "offered"),
    [
        ("compare --methods edge,mean : l", "large-holes="),
        ("compare --methods mean : large-holes = g", "grow"),
        ("compare --methods mean : large-holes =", "iterate"),
        ("compare --methods = mean : l", "large-holes="),
        ("compare --methods mean : size = 3,py", "3,pyramid"),
        ("compare --methods mean : large-holes = grow --grow a", "auto"),
        ("auto --effort = b", "best"),
        ("pa", "patchmatch"),
    ],
)
def test_bash_is_offered_what_follows_the_last_break(monkeypatch, words, offered):
    monkeypatch.setenv("COMP_WORDS", "\n".join(["inpaint", *words.split()]))
    monkeypatch.setenv("COMP_CWORD", str(len(words.split())))
    assert f"plain,{offered}" in WholeWords(cli, {}, "inpaint", "").complete().split()
