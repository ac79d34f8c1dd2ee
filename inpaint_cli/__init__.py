"""Restore missing or damaged pixels: ``inpaint(image, mask)``, or ``clean(scan)`` with no mask."""

import importlib
from typing import TYPE_CHECKING

from inpaint_cli.errors import InpaintError

if TYPE_CHECKING:
    from inpaint_cli.api.arrays import inpaint
    from inpaint_cli.api.files import clean_file, inpaint_file
    from inpaint_cli.api.layers import unblend, unblend_files
    from inpaint_cli.api.scans import clean, detect

__all__ = [
    "InpaintError",
    "__version__",
    "clean",
    "clean_file",
    "detect",
    "inpaint",
    "inpaint_file",
    "unblend",
    "unblend_files",
]
__version__ = "0.2.0"

_MODULES = {
    "inpaint": "arrays",
    "inpaint_file": "files",
    "clean_file": "files",
    "clean": "scans",
    "detect": "scans",
    "unblend": "layers",
    "unblend_files": "layers",
}


def __getattr__(name: str) -> object:
    # NumPy loads on first use, so that the command can limit its BLAS threads beforehand.
    if name in _MODULES:
        return getattr(importlib.import_module(f"{__name__}.api.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
