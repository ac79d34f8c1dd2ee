"""The tags that show or describe a page's pixels, and so go stale when those change."""

import re

from inpaint_cli.files import previews, xmp
from inpaint_cli.files.formats.tiff import tags
from inpaint_cli.files.ifd import Directory, Field
from inpaint_cli.files.picture import Picture
from inpaint_cli.runtime import Level, note

PHOTOSHOP_RESOURCES = 34377
LAYERS = {37724, tags.SKETCHBOOK_LAYERS}
#: A DNG's copy of the file that it was made from.
ORIGINAL_RAW = 50828
#: The digests of that file and of the samples, by which raw developers would find the DNG corrupt.
DIGESTS = {50973, 50972, 51111}
#: Where free space lay, and a JPEG outside the strips. Neither is carried over.
POINTERS = {288, 289, tags.OLD_JPEG_STREAM, tags.OLD_JPEG_STREAM + 1}
DROPPED = {*LAYERS, ORIGINAL_RAW, *DIGESTS, *POINTERS}
_STATISTIC = re.compile(rb'[ \t]*<Item name="STATISTICS_\w+"[^>]*>[^<]*</Item>\n?')
#: No JPEG is shorter.
SHORTEST_PREVIEW = 100


def renewed(directory: Directory, page: Picture) -> Directory:
    """``page`` is the picture that the directory's previews are of."""
    if LAYERS & directory.keys():
        note("its layers would still show the damage, so it was flattened", Level.WARNING)
    if ORIGINAL_RAW in directory:
        note("the original raw file within it would still show the damage, and was dropped")
    return kept(directory, page)


def kept(directory: Directory, page: Picture) -> Directory:
    return {
        tag: _field(tag, entry, page) if isinstance(entry, Field) else kept(entry, page)
        for tag, entry in tags.without_dangling(directory).items()
        if tag not in DROPPED
    }


def _field(tag: int, field: Field, page: Picture) -> Field:
    if field.values.itemsize > 1 or tag in (tags.ICC, tags.JPEG_TABLES):
        return field
    old = new = field.values.tobytes()
    if tag == tags.XMP:
        new = xmp.without_pictures(old)
    elif tag == PHOTOSHOP_RESOURCES:
        new = previews.in_photoshop(old, page)
    elif tag == tags.GDAL_METADATA and page.changed is not None:
        new = _STATISTIC.sub(b"", old)
    elif len(old) > SHORTEST_PREVIEW:
        new = previews.in_place(old, page)
    return field if new == old else Field.of(field.kind, new)
