"""Encode each page the way it was, and put its own tags back around the new samples."""

import io
from typing import Any

import numpy as np
import tifffile

from inpaint_cli.arrays import Array
from inpaint_cli.files import ifd
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.coding import pack_rows
from inpaint_cli.files.formats.tiff import tags
from inpaint_cli.files.formats.tiff.reading import JPEG, LERC, Native
from inpaint_cli.files.ifd import Directory, Field
from inpaint_cli.files.picture import COLOUR_CHANNELS, Picture
from inpaint_cli.runtime import note

NONE, DEFLATE, WEBP, JPEG_2000, JPEG_XL = 1, 8, 50001, 34712, 50002
FAX = {2: "tiff_ccitt", 3: "group3", 4: "group4"}
#: Compressions that see only bytes: none, LZW, Deflate twice, PackBits, LZMA and Zstandard.
BYTE_CODECS = {NONE, 5, DEFLATE, 32946, 32773, 34925, 50000}
LOSSLESS = {WEBP: {"lossless": True}, JPEG_2000: {"reversible": True}, JPEG_XL: {"lossless": True}}
SEPARATE = 2

_PHOTOMETRIC = {"RGB": tags.RGB, "CMYK": tags.CMYK, "Lab": tags.LAB}

Encoded = tuple[Directory, list[Buffer]]


def encode(pages: list[Picture], quality: int | None) -> list[Buffer]:
    natives = [page.native or _fresh(page) for page in pages]
    encoded = [_page(page, native, quality) for page, native in zip(pages, natives, strict=True)]
    return ifd.write(encoded, natives[0].layout)


def _fresh(page: Picture) -> Native:
    """The tags for a picture that was not a TIFF."""
    extras = range(COLOUR_CHANNELS[page.colour], page.pixels.shape[2])
    numbers = {
        tags.BITS: [1 if page.coding or page.pixels.dtype == bool else 8 * page.pixels.itemsize],
        tags.COMPRESSION: [DEFLATE],
        tags.PREDICTOR: [2 if page.pixels.dtype.kind in "iu" and page.pixels.itemsize < 8 else 1],
        tags.PHOTOMETRIC: [_PHOTOMETRIC.get(page.colour, tags.BLACK_IS_ZERO)],
        tags.EXTRA_SAMPLES: [tags.STRAIGHT_ALPHA * (at == page.alpha) for at in extras],
    }
    directory = tags.from_metadata(page.metadata)
    directory |= {tag: Field.of(ifd.SHORT, values) for tag, values in numbers.items() if values}
    exif = page.metadata.exif or b""
    return Native(directory, ifd.Layout(">" if exif.startswith(b"MM") else "<"))


def _page(page: Picture, native: Native, quality: int | None) -> Encoded:
    old = native.directory
    samples = page.stored()
    samples = samples.view(np.uint8) if samples.dtype == bool else samples
    compression = ifd.number(old, tags.COMPRESSION, NONE)
    try:
        new, segments = _encode(samples, page, native, compression, quality)
    except (ValueError, KeyError, NotImplementedError, RuntimeError, ImportError):
        note(f"TIFF compression {compression} cannot be written here, so Deflate was used")
        compression = DEFLATE
        new, segments = _encode(samples, page, native, compression, quality)

    replaced = set(tags.ENCODING)
    if ifd.number(old, tags.PHOTOMETRIC) == tags.YCBCR and page.colour == "RGB":
        replaced |= tags.MEANING
    if tags.PHOTOSHOP_LAYERS in old:
        note("Photoshop's layers were copied as they are: only the flattened picture is restored")
    directory = {tag: old[tag] for tag in old.keys() - replaced}
    directory |= {tag: new[tag] for tag in new.keys() & replaced}
    # A tag that merely states a default is kept too, so that the file differs no more than it must.
    for tag, default in tags.DEFAULTS.items():
        if page.native and ifd.number(old, tag, -1) == default and tag not in directory:
            directory[tag] = old[tag]
    return directory, segments


def _encode(
    samples: Array, page: Picture, native: Native, compression: int, quality: int | None
) -> Encoded:
    old = native.directory
    bits = ifd.number(old, tags.BITS, 1)
    if compression in FAX:
        return _by_libtiff(samples, FAX[compression])
    if bits < 8 * samples.itemsize and samples.dtype.kind != "f":
        return _bit_packed(samples, bits, native, compression)

    options: dict[str, Any] = {"compressionargs": LOSSLESS.get(compression)}
    if compression in BYTE_CODECS - {NONE, 32773}:
        options["predictor"] = ifd.number(old, tags.PREDICTOR, 1)
    if tags.TILE_WIDTH in old:
        options["tile"] = (ifd.number(old, tags.TILE_LENGTH), ifd.number(old, tags.TILE_WIDTH))
    elif tags.ROWS_PER_STRIP in old:
        options["rowsperstrip"] = ifd.number(old, tags.ROWS_PER_STRIP)
    if page.colour in ("RGB", "CMYK") and samples.shape[2] > 1:
        options["photometric"] = _PHOTOMETRIC[page.colour]
    is_lossy = compression == JPEG or (compression == WEBP and quality)
    if compression == JPEG:
        options |= _jpeg_options(page, native, quality)
    elif is_lossy:
        options["compressionargs"] = {"lossless": False, "level": quality}

    if samples.shape[2] == 1:
        samples = samples[..., 0]
    elif ifd.number(old, tags.PLANAR) == SEPARATE:
        samples, options["planarconfig"] = np.moveaxis(samples, -1, 0), "separate"
    else:
        options["planarconfig"] = "contig"
    data = _by_tifffile(samples, native, compression, **options)
    if not is_lossy and compression not in BYTE_CODECS:
        # Picture codecs differ in what they take, and some spoil the rest without a word.
        reread = tifffile.imread(io.BytesIO(data), maxworkers=1)
        if not np.array_equal(reread.reshape(samples.shape), samples, equal_nan=True):
            raise NotImplementedError
    return _only_page(data)


def _jpeg_options(page: Picture, native: Native, quality: int | None) -> dict[str, Any]:
    arguments: dict[str, Any] = {"level": quality or _jpeg_quality(native.jpeg_head)}
    if page.colour != "RGB":
        return {"compressionargs": arguments}
    if ifd.number(native.directory, tags.PHOTOMETRIC) != tags.YCBCR:
        return {"compressionargs": {**arguments, "outcolorspace": "rgb"}, "subsampling": (1, 1)}
    subsampling = tuple(ifd.values(native.directory, 530).tolist()) or (2, 2)
    return {"compressionargs": arguments, "subsampling": subsampling}


def _jpeg_quality(head: bytes) -> int:
    """The libjpeg quality whose luma table is closest to the stream's first one."""
    import imagecodecs

    def table_sum(stream: Buffer) -> int:
        start = bytes(stream).index(b"\xff\xdb") + 5
        return sum(stream[start : start + 64])

    blank, wanted = np.zeros((8, 8), np.uint8), table_sum(head)
    return min(
        range(100, 0, -1),
        key=lambda level: abs(table_sum(imagecodecs.jpeg8_encode(blank, level)) - wanted),
    )


def _bit_packed(samples: Array, bits: int, native: Native, compression: int) -> Encoded:
    """tifffile compresses whole bytes only, so odd depths are packed here and relabelled."""
    if compression not in BYTE_CODECS:
        raise NotImplementedError
    height, width, channels = samples.shape
    wide = pack_rows(samples, 8 * samples.itemsize).reshape(height, width * channels, -1)
    rows = np.packbits(np.unpackbits(wide, axis=2)[..., -bits:].reshape(height, -1), axis=1)
    directory, segments = _only_page(_by_tifffile(rows, native, compression))
    directory[256] = Field.of(ifd.LONG, [width])
    directory[277] = Field.of(ifd.SHORT, [channels])
    directory[tags.BITS] = Field.of(ifd.SHORT, [bits] * channels)
    directory[339] = Field.of(ifd.SHORT, [2 if samples.dtype.kind == "i" else 1] * channels)
    return directory, segments


def _by_tifffile(samples: Array, native: Native, compression: int, **options: Any) -> Buffer:
    # Picture codecs take numbers, not bytes, and tifffile would hand them swapped ones.
    has_byte_order = compression in BYTE_CODECS or compression == LERC
    buffer = io.BytesIO()
    tifffile.imwrite(
        buffer,
        samples,
        **{"photometric": "minisblack", **options},
        byteorder=">" if native.layout.order == ">" and has_byte_order else "<",
        compression=compression,
        metadata=None,
        maxworkers=1,
        bigtiff=True,
    )
    return buffer.getbuffer()


def _by_libtiff(samples: Array, compression: str) -> Encoded:
    """The fax codings, which only libtiff writes."""
    from PIL import Image

    from inpaint_cli.files.pillow import save

    return _only_page(save(Image.fromarray(samples[..., 0] > 0), "TIFF", compression=compression))


def _only_page(data: Buffer) -> Encoded:
    (directory,) = ifd.read(data)
    return directory, ifd.segments(data, directory)
