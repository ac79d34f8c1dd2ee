"""TIFF, BigTIFF, GeoTIFF and linear DNG.

Only the strips and tiles that hold a filled pixel are encoded again. All others, and the tags, are
copied raw. That is why the segments are handled here: tifffile lends its codecs, but can neither
rewrite part of a page nor keep the tags that it does not know.
"""

from inpaint_cli.files.formats.tiff.checking import verify
from inpaint_cli.files.formats.tiff.reading import decode, measure
from inpaint_cli.files.formats.tiff.stacks import layout
from inpaint_cli.files.formats.tiff.writing import encode, for_extension, takes_quality

__all__ = ["decode", "encode", "for_extension", "layout", "measure", "takes_quality", "verify"]
