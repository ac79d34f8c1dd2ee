"""What is refused before a picture is decoded: several in one pipe, and one that cannot be held."""

import io
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from inpaint_cli.files import memory
from tests.files.formats.support import CLEAN, RECT, exif_with_thumbnail


def coded(name, pixels=CLEAN, **options):
    Image.fromarray(pixels).save(file := io.BytesIO(), name, **options)
    return file.getvalue()


@pytest.mark.parametrize("name", ["PNG", "JPEG", "PPM", "BMP", "TIFF", "WEBP", "GIF", "QOI", "TGA"])
def test_several_pictures_in_a_pipe_are_refused(run, name):
    frames = [coded(name, CLEAN + shade) for shade in range(3)]
    result = run(f"edge - {RECT} -qo -", stdin=b"".join(frames), status=1)
    assert "several pictures" in result.stderr and result.stdout_bytes == b""
    assert run(f"edge - {RECT} -qo -", stdin=frames[0]).stdout_bytes


@pytest.mark.parametrize(
    "data",
    [
        coded("JPEG", exif=b"Exif\0\0" + exif_with_thumbnail()),
        coded("JPEG") + coded("JPEG", CLEAN[::2, ::2]),
        coded("MPO", save_all=True, append_images=[Image.fromarray(CLEAN)]),
    ],
    ids=["thumbnail", "preview", "second view"],
)
def test_a_cameras_further_pictures_are_no_frames(run, data):
    assert Image.open(io.BytesIO(run(f"edge - {RECT} -o -", stdin=data).stdout_bytes)).width == 64


def test_a_second_array_is_not_lost_in_silence(run):
    with open("a.npy", "wb") as file:
        np.save(file, CLEAN)
        np.save(file, CLEAN)
    assert "what follows the first array" in run(f"edge a.npy {RECT} -o b.npy").stderr


def claim_a_size(side):
    """A small PNG whose header is all that may be read."""
    data = coded("PNG")
    header = b"IHDR" + struct.pack(">II", side, side) + data[24:29]
    Path("huge.png").write_bytes(data[:12] + header + zlib.crc32(header).to_bytes(4) + data[33:])


def test_what_cannot_be_held_is_refused_and_the_rest_goes_on(run, monkeypatch):
    claim_a_size(20000)
    Path("small.png").write_bytes(coded("PNG"))
    monkeypatch.setattr(memory, "free_memory", lambda swap: 2 * 10**9)
    said = run(f"edge huge.png small.png {RECT} -qj1 -o out", status=1).stderr
    assert "huge.png: its 400,000,000 pixels need about 4.8 GB of memory, and 2.0 GB" in said
    assert said.count("\n") == 1 and Path("out/small.png").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_limit_on_the_address_space_counts(run):
    claim_a_size(20000)
    command = f"ulimit -v 3000000; {sys.executable} -m inpaint_cli edge huge.png {RECT} -qo b.png"
    said = subprocess.run(command, shell=True, capture_output=True, text=True).stderr
    assert "need about 4.8 GB" in said
