"""Which TIFF tags describe the encoded samples, and what the others say."""

import struct
from fractions import Fraction

from inpaint_cli.files import ifd
from inpaint_cli.files.ifd import (
    INCH,
    RESOLUTION_UNIT,
    X_RESOLUTION,
    Y_RESOLUTION,
    Directory,
    Field,
)
from inpaint_cli.files.picture import Metadata
from inpaint_cli.runtime import note

SUBFILE_TYPE, BITS, COMPRESSION, PHOTOMETRIC, PLANAR, PREDICTOR = 254, 258, 259, 262, 284, 317
ROWS_PER_STRIP, TILE_WIDTH, TILE_LENGTH, COLOUR_MAP, EXTRA_SAMPLES = 278, 322, 323, 320, 338
OLD_SUBFILE_TYPE, FILL_ORDER, DESCRIPTION, CHANNELS, SAMPLE_FORMAT = 255, 266, 270, 277, 339
SUB_IFDS, JPEG_TABLES, OLD_JPEG_STREAM, SUBSAMPLING, DEPTH = 330, 347, 513, 530, 32997
XMP, ICC, GDAL_METADATA, NODATA, DNG_VERSION = 700, 34675, 42112, 42113, 50706
METAMORPH_PLANES, ZEISS, MICRO_MANAGER, SKETCHBOOK_LAYERS = 33629, 34412, 51123, 50784
NONE, DEFLATE = 1, 8
COLOUR_FILTERS, LINEAR_RAW = 32803, 34892
WHITE_IS_ZERO, BLACK_IS_ZERO, RGB, PALETTE, MASK, CMYK, YCBCR, LAB = 0, 1, 2, 3, 4, 5, 6, 8
EXIF_DIRECTORY, MAKER_NOTE, FILTER_CELL = 34665, 37500, 33421
ASSOCIATED_ALPHA, STRAIGHT_ALPHA = 1, 2

#: Tags that say how the samples are encoded and where they lie. They come from the encoder.
ENCODING = {
    *(256, 257, BITS, COMPRESSION, 266, 273, 277, ROWS_PER_STRIP, 279, PLANAR, 288, 289, 292, 293),
    *(PREDICTOR, TILE_WIDTH, TILE_LENGTH, 324, 325, SUB_IFDS, 339, JPEG_TABLES, 50674),
    *range(512, 522),
}
#: Files with these tags have private data that points to other places in them.
HOLD_OFFSETS = {METAMORPH_PLANES, ZEISS, MICRO_MANAGER}
#: A tile of more pixels than this counts as a picture of that size.
LARGEST_USUAL_TILE = 4096**2
#: Tags that say what the samples mean. They stay, unless JPEG has changed the colour space.
MEANING = {PHOTOMETRIC, COLOUR_MAP, EXTRA_SAMPLES, 529, 530, 531, 532}
GEOTIFF = {33550, 33922, 34264, 34735, 34736, 34737, GDAL_METADATA, NODATA}
#: The tags of a page that are also at home in an EXIF block.
EXIF = {270, 271, 272, 305, 306, 315, 33432, *ifd.NESTED}
_PORTABLE = {XMP, ICC, X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT, ifd.ORIENTATION, *EXIF}
_ROUTINE = {SUBFILE_TYPE, 255, 263, 280, 281, 297, 332, 340, 341}


def text(directory: Directory, tag: int) -> str:
    return ifd.values(directory, tag).tobytes().strip(b"\0 ").decode("latin-1")


def compression(directory: Directory) -> int:
    return ifd.number(directory, COMPRESSION, NONE)


def photometric(directory: Directory) -> int:
    usual = RGB if ifd.number(directory, CHANNELS) in (3, 4) else BLACK_IS_ZERO
    is_bilevel = ifd.number(directory, BITS, 1) == 1
    return ifd.number(directory, PHOTOMETRIC, WHITE_IS_ZERO if is_bilevel else usual)


def nodata(directory: Directory) -> float | None:
    """GDAL's tag, which some locales write with a comma."""
    try:
        return float(text(directory, NODATA).replace(",", "."))
    except ValueError:
        return None


def native_only(directory: Directory) -> tuple[str, ...]:
    others = set(directory) - ENCODING - MEANING - _PORTABLE - _ROUTINE
    return ("GeoTIFF tags",) * bool(others & GEOTIFF) + ("TIFF tags",) * bool(others - GEOTIFF)


def to_metadata(directory: Directory, order: ifd.Order) -> Metadata:
    exif = {tag: entry for tag, entry in directory.items() if tag in EXIF}
    return Metadata(
        icc=ifd.values(directory, ICC).tobytes() or None,
        exif=ifd.block(exif, order) if exif else None,
        xmp=ifd.values(directory, XMP).tobytes() or None,
        dpi=ifd.dpi(directory),
    )


def from_metadata(metadata: Metadata) -> Directory:
    directory: Directory = {}
    if metadata.exif:
        try:
            first = ifd.read(metadata.exif, first_only=True)[0]
        except (KeyError, IndexError, ValueError, struct.error):
            note("the EXIF data is corrupt, so it could not be carried into TIFF")
        else:
            directory = without_dangling(first)
            if len(directory) < len(first):
                note("a corrupt EXIF directory could not be kept")
            if has_maker_note(directory):
                note("the offsets within the camera's MakerNote could not be kept")
            directory = {tag: directory[tag] for tag in directory.keys() - ENCODING - MEANING}
    if metadata.icc:
        directory[ICC] = Field.of(ifd.UNDEFINED, metadata.icc)
    if metadata.xmp:
        directory[XMP] = Field.of(ifd.BYTE, metadata.xmp)
    if metadata.dpi:
        for tag, dots in zip((X_RESOLUTION, Y_RESOLUTION), metadata.dpi, strict=True):
            ratio = Fraction(min(dots, 1e6)).limit_denominator(1000)
            directory[tag] = Field.of(ifd.RATIONAL, ratio.as_integer_ratio())
        directory[RESOLUTION_UNIT] = Field.of(ifd.SHORT, [INCH])
    return directory


def has_maker_note(directory: Directory) -> bool:
    """Its bytes are copied, but some makers' notes can be read only where they first lay."""
    exif = directory.get(EXIF_DIRECTORY)
    return isinstance(exif, dict) and MAKER_NOTE in exif


def without_dangling(directory: Directory) -> Directory:
    """Leave out the pointers to nested directories that could not be read."""
    return {
        tag: entry if isinstance(entry, Field) else without_dangling(entry)
        for tag, entry in directory.items()
        if not (tag in ifd.NESTED and isinstance(entry, Field))
    }
