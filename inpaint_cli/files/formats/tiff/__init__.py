"""TIFF, BigTIFF and GeoTIFF. tifffile codes the samples, and every other tag is copied raw."""

import logging

from inpaint_cli.files.formats.tiff.reading import decode, measure
from inpaint_cli.files.formats.tiff.writing import encode

__all__ = ["decode", "encode", "measure"]

# tifffile logs what it finds odd, without the file's name. What matters is checked and reported.
logging.getLogger("tifffile").addHandler(logging.NullHandler())
