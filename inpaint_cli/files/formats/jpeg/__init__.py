"""JPEG. Only the blocks that touch the damage are encoded again."""

from inpaint_cli.files.formats.jpeg.reading import decode, measure
from inpaint_cli.files.formats.jpeg.writing import dropped, encode, exact

__all__ = ["decode", "dropped", "encode", "exact", "measure"]
