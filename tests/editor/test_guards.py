"""Every request here goes to the editor that the test has started, on the loopback address."""

import os
from pathlib import Path

import pytest

from inpaint_cli.editor.server import LARGEST_BODY

STROKE = {"tool": "brush", "points": [[20, 20]], "width": 8}
READS = ("", "editor.js", "folder", "pictures/0/0", "pictures/0/thumbnail")
READS += ("pictures/0/0/news", "pictures/0/0/tiles/after/0/0/0")
REQUESTS = [(path, None) for path in READS] + [("pictures/0/0/edits", STROKE), ("save", {})]


def nothing_was_written():
    return [path.name for path in Path("out").rglob("*") if path.is_file()] == [".position.json"]


def test_every_request_needs_the_token_and_our_own_host_and_origin(start):
    editor = start()
    token, port = editor.address.path.strip("/"), editor.address.port
    assert editor.bound[0] == "127.0.0.1"
    assert len(token) >= 32
    assert token not in start().address.path
    for path, body in REQUESTS:
        for prefix in ("/", f"/{token[:-1]}/", f"/{token}x/", "/%C3%A9/"):
            status, data = editor.ask(prefix + path, body)
            assert (status, token.encode() in data) == (403, False)
        for host in (f"example.invalid:{port}", f"localhost.example.invalid:{port}", "localhost:1"):
            assert editor.ask(path, body, Host=host)[0] == 403
        for origin in ("http://example.invalid", "null", "http://127.0.0.1:1"):
            assert editor.ask(path, body, Origin=origin)[0] == 403
    assert nothing_was_written()
    own = {"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"}
    assert {editor.ask(path, body, **own)[0] for path, body in REQUESTS} == {200}


def test_no_request_names_a_file(start):
    editor = start()
    paths = ["../server.py", "..%2Fserver.py", "server.py", "scans/a.png", "pictures/a.png/0"]
    paths += ["pictures/2/0", "pictures/-1/0", "pictures/2/thumbnail"]
    tiles = ("after/0/1/0", f"after/{10**12}/0/0", f"after/0/{10**30}/0", "secret/0/0/0")
    paths += [f"pictures/0/0/tiles/{tile}" for tile in tiles]
    assert {editor.ask(path)[0] for path in paths} == {404}
    assert {editor.ask("save", {"picture": it})[0] for it in ("scans/a.png", 2, -1, 0.5)} == {404}
    assert editor.ask("pictures/0/7")[0] == 422
    assert editor.json("folder")["statuses"] == ["new", "new"]


def test_a_large_body_is_refused(start):
    editor, padded = start(), b'{"tool": "undo"}'.ljust(LARGEST_BODY + 1)
    assert editor.ask("pictures/0/0/edits", b"", **{"Content-Length": str(1 << 40)})[0] == 413
    assert editor.ask("pictures/0/0/edits", padded)[0] == 413
    assert editor.ask("pictures/0/0/edits", iter([padded]))[0] == 413
    assert editor.ask("pictures/0/0/edits", padded[:-1])[0] == 200


def test_a_malformed_edit_changes_nothing(start):
    editor = start()
    points = ([], [1, 2], [[1]], [[1, 2], [3]], [[float("nan"), 1]], [[1e300, 1]], "a", None)
    changes = [STROKE | {"points": bad} for bad in points]
    changes += [STROKE | {"width": bad} for bad in (0, -1, float("nan"), "wide", None)]
    changes += [
        {},
        {"tool": []},
        {"tool": "smudge"},
        {"tool": "find", "detect": True, "sensitivity": 2},
    ]
    assert {editor.ask("pictures/0/0/edits", change)[0] for change in changes} == {422}
    assert {editor.ask("pictures/0/0/edits", body)[0] for body in (b"{", b"[]")} == {400}
    assert nothing_was_written()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("scans -o scans", "would replace the source"),
        ("scans -o out --edits scans", "keep the edits apart"),
        ("- -o out.png", "needs files"),
        ("scans/a.png -o -", "needs files"),
    ],
)
def test_what_could_harm_an_original_is_refused_at_the_start(start, run, words, cause):
    assert cause in run(f"edit {words} --no-browser", status=2).stderr
    assert sorted(os.listdir("scans")) == ["a.png", "b.png"]


def test_a_port_in_use_is_one_line(start, run):
    port = start().address.port
    result = run(f"edit scans -o out --no-browser --port {port}", status=2)
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)
    assert f"cannot use port {port}" in result.stderr
