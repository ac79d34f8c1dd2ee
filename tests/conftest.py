import os
import signal

from inpaint_cli.__main__ import BLAS_THREADS

os.environ.update(dict.fromkeys(BLAS_THREADS, "1"))

import pytest
from click.testing import CliRunner

from inpaint_cli.cli import cli
from tests.stand_in_models import lama
from tests.support import photo, save, speckle


def pytest_configure():
    """A background job ignores SIGINT, and so would the commands that the tests interrupt."""
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def no_downloads(tmp_path_factory):
    """Whatever `neural` asks of the hub, it gets a tiny stand-in for LaMa."""
    path = lama(tmp_path_factory.mktemp("weights") / "lama.onnx")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("huggingface_hub.hf_hub_download", lambda *_: path)
        yield


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run the command in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def invoke(words, *more, status=0, stdin=None):
        arguments = [*words.split(), *map(str, more)]
        result = CliRunner().invoke(cli, arguments, input=stdin, catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        assert "internal error" not in result.stderr
        return result

    return invoke


@pytest.fixture
def folder(tmp_path):
    """in/a.png, b.png and c.png, their masks in masks/, and mask.png for all."""
    for seed, name in enumerate("abc"):
        save(tmp_path / "in" / f"{name}.png", photo(colour=True) // (seed + 1))
        save(tmp_path / "masks" / f"{name}.png", speckle((48, 56), seed=seed))
    save(tmp_path / "mask.png", speckle((48, 56)))
    return tmp_path
