import io
import shlex
import threading
from contextlib import ExitStack
from http.client import HTTPConnection
from json import dumps, loads
from urllib.parse import urlsplit

import numpy as np
import pytest
from PIL import Image

from inpaint_cli.cli import edit
from inpaint_cli.masks.regions import Regions, SeeThrough
from inpaint_cli.pipeline.detect import ScanFinder
from tests.editor.scene import DOUBTFUL, FAINT, SURE, scan
from tests.support import save


class Editor:
    """The editor's own server, on a thread of this process, and requests to it."""

    def __init__(self, words):
        arguments = edit.command.make_context("edit", shlex.split(words)).params
        self._running = ExitStack()
        server, address, self.folder = self._running.enter_context(edit.started(arguments))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        self._running.callback(server.shutdown)
        self.address, self.bound, self.at = urlsplit(address), server.server_address, "pictures/0/0"

    def close(self):
        self._running.close()

    def ask(self, path, body=None, **headers):
        """The status and the body. A path that starts with a slash gets no token."""
        connection = HTTPConnection(self.address.netloc, timeout=60)
        path = path if path.startswith("/") else self.address.path + path
        headers = {"Content-Type": "application/json", **headers}
        data = dumps(body) if isinstance(body, dict) else body
        try:
            connection.request("GET" if body is None else "POST", path, data, headers)
            response = connection.getresponse()
            return response.status, response.read()
        finally:
            connection.close()

    def json(self, path, body=None):
        status, data = self.ask(path, body)
        assert status == 200, data
        return loads(data)

    def settle(self):
        """The picture's state, once all work is done."""
        news = self.json(self.at)
        while True:
            state = news["picture"]
            if (
                not (news["saving"] or state["fillsToDo"] or state["repairsToDo"])
                and state["searched"] is None
            ):
                return state
            news = self.json(f"{self.at}/news?since={news['revision']}")
            assert "internal error" not in str(news["messages"])

    def do(self, tool, *points, width=8, **more):
        stroke = {"points": points, "width": width} if points else {}
        message = self.json(f"{self.at}/edits", {"tool": tool, **stroke, **more})["message"]
        self.settle()
        return message

    def tile(self, name="after/0/0/0"):
        status, data = self.ask(f"{self.at}/tiles/{name}")
        assert status == 200, data
        return (
            np.frombuffer(data, np.uint8)
            if "marks" in name
            else np.array(Image.open(io.BytesIO(data)))
        )

    def save(self, picture=None):
        self.json("save", {"picture": picture})
        return self.settle()


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Starts editors in a folder that holds scans/a.png and b.png."""
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate("ab"):
        save(tmp_path / "scans" / f"{name}.png", scan(seed))
    with ExitStack() as editors:

        def started(words="scans -o out --no-detect"):
            editors.callback((editor := Editor(words)).close)
            return editor

        yield started


@pytest.fixture
def planted(monkeypatch):
    """In place of the detector: a sure speck, a doubtful one, and a faint line."""

    def candidates(_, frame):
        labels = np.full(frame.picture.pixels.shape[:2], -1)
        labels[SURE], labels[DOUBTFUL], labels[FAINT] = range(3)
        faint = np.flatnonzero(labels == 2)
        amounts = SeeThrough(faint, np.full((len(faint), 3), 9, np.float32))
        scores = np.array([0.9, 0.3, 0.8], np.float32)
        return Regions(labels >= 0, labels[labels >= 0], scores, amounts)

    monkeypatch.setattr(ScanFinder, "candidates", candidates)
