"""Know a 360° photograph by the GPano properties of its XMP."""

import re

from inpaint_cli.files.picture import Picture


def wrap_of(page: Picture) -> str:
    """As ``--wrap`` spells it: a whole sphere, a band all round, or neither."""
    xmp = page.metadata.xmp or b""
    if not re.search(rb""":ProjectionType\s*(?:=\s*["']|>)\s*equirectangular""", xmp):
        return "none"

    def number(name: bytes) -> int:
        found = re.search(rb""":%sPixels\s*(?:=\s*["']|>)\s*(\d+)""" % name, xmp)
        return int(found[1]) if found else 0

    height, width = page.pixels.shape[:2]
    is_sphere = abs(width - 2 * height) <= 2
    full, own = number(b"FullPanoWidth"), number(b"CroppedAreaImageWidth")
    if not (own >= full if full and own else is_sphere):
        return "none"
    return "360" if is_sphere else "x"
