"""Dictionaries for sparse coding: K×P arrays of square atoms, each of unit length."""

import io
import math
import os
import zipfile
from functools import lru_cache
from importlib import resources

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.errors import InpaintError

FORMAT_VERSION = 1
BUILTIN = ("dct", "haar", "learned")
#: Cosines along each axis, at least. At patch 8 the papers use 21 × 21 atoms.
LEAST_PER_AXIS = 21
#: Cosines for each pixel along an axis, so that large patches have more atoms than pixels too.
OVERCOMPLETENESS = 1.5
#: Bytes that a dictionary may unpack to. A damaged archive must not exhaust the memory.
LARGEST_FILE = 1 << 28


def unit_length(atoms: Array) -> Array:
    unit: Array = atoms / np.maximum(np.linalg.norm(atoms, axis=1, keepdims=True), 1e-30)
    return unit


def _separable(waves: Array) -> Array:
    return unit_length(np.kron(waves, waves)).astype(np.float32)


def dct(size: int) -> Array:
    count = max(LEAST_PER_AXIS, math.ceil(OVERCOMPLETENESS * size))
    waves = np.cos(np.outer(np.arange(count), np.arange(size) + 0.5) * np.pi / count)
    waves[1:] -= waves[1:].mean(axis=1, keepdims=True)
    return _separable(waves)


def haar(size: int) -> Array:
    """Haar wavelets of every width, at about eight cyclic shifts each."""
    waves, half = [np.ones(size)], size // 2
    while half:
        wave = np.pad(np.repeat([1.0, -1.0], half), (0, size - 2 * half))
        # Half a turn of the widest wavelet only flips its sign.
        shifts = range(0, half if 2 * half == size else size, max(size // 8, 1))
        waves += [np.roll(wave, shift) for shift in shifts]
        half //= 2
    return _separable(np.array(waves))


def side_of(atoms: Array) -> int:
    return math.isqrt(atoms.shape[1])


def roughness(atoms: Array) -> Array:
    """The sum of each atom's squared differences between neighbours: 0 if flat, at most 8."""
    squares = atoms.reshape(len(atoms), side_of(atoms), -1)
    down, across = (np.square(np.diff(squares, axis=axis)).sum(axis=(1, 2)) for axis in (1, 2))
    total: Array = down + across
    return total


def dictionary(name: str, size: int) -> Array:
    """A built-in dictionary or a file. A trained one has its own size, whatever ``size`` is."""
    try:
        status = None if name in BUILTIN else os.stat(name)
    except (OSError, ValueError):
        raise InpaintError(f"{name}: no such file; give {', '.join(BUILTIN)} or a path") from None
    return _cached(name, size, status and (status.st_ino, status.st_size, status.st_mtime_ns))


@lru_cache(maxsize=4)
def _cached(name: str, size: int, _version: object) -> Array:
    if name == "learned":
        with resources.as_file(resources.files(__package__) / "learned.npz") as path:
            return _load(str(path))
    return dct(size) if name == "dct" else haar(size) if name == "haar" else _load(name)


def to_bytes(atoms: Array) -> bytes:
    """The ``.npz`` file of a dictionary. The same atoms always give the same bytes."""
    side, buffer = side_of(atoms), io.BytesIO()
    arrays = {"version": np.array(FORMAT_VERSION), "atoms": atoms.reshape(-1, side, side)}
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                np.save(member, array, allow_pickle=False)
    return buffer.getvalue()


def _load(path: str) -> Array:
    def refusal(cause: str, cure: str = "make one with inpaint train") -> InpaintError:
        return InpaintError(f"{path}: {cause}; {cure}")

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > LARGEST_FILE:
                raise ValueError
            version, atoms = (
                np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)
                for name in ("version", "atoms")
            )
    except KeyError:
        raise refusal("it is not one of our dictionaries") from None
    except Exception:  # Zip and NumPy fail on bad bytes in many ways, which all mean the same.
        raise refusal("it is damaged, or not a dictionary") from None
    if version.tolist() != FORMAT_VERSION:
        raise refusal(f"it has the unknown format version {version}", "upgrade inpaint")
    is_square = atoms.ndim == 3 and atoms.shape[1] == atoms.shape[2] > 1 and len(atoms)
    if not (is_square and atoms.dtype.kind == "f" and np.isfinite(atoms).all() and atoms.any()):
        raise refusal("its atoms are not square patches of finite numbers")
    return unit_length(atoms.reshape(len(atoms), -1).astype(np.float64)).astype(np.float32)
