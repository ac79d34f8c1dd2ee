"""Restore missing or damaged pixels: ``inpaint(image, mask)``."""

from typing import TYPE_CHECKING

from inpaint_cli.errors import InpaintError

if TYPE_CHECKING:
    from inpaint_cli.api import inpaint

__all__ = ["InpaintError", "__version__", "inpaint"]
__version__ = "0.1.0"


def __getattr__(name: str) -> object:
    # NumPy loads on first use, so that the command can limit its BLAS threads beforehand.
    if name == "inpaint":
        from inpaint_cli.api import inpaint

        return inpaint
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
