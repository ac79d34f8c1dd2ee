"""Decode the pages of a TIFF."""

import io
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
import tifffile

from inpaint_cli.arrays import Array
from inpaint_cli.errors import InpaintError
from inpaint_cli.files import ifd
from inpaint_cli.files.coding import Coding, Levels, Palette, SignedChroma
from inpaint_cli.files.formats.tiff import tags
from inpaint_cli.files.picture import COLOUR_CHANNELS, Colour, Picture

JPEG, OLD_JPEG, LERC = 7, 6, 34887
IS_OVERVIEW, IS_MASK = 1, 4
#: A JPEG stream's tables stand within this many bytes of its start.
JPEG_HEAD = 2048

_COLOURS: dict[int, Colour] = {
    tags.WHITE_IS_ZERO: "grey",
    tags.BLACK_IS_ZERO: "grey",
    tags.MASK: "grey",
    tags.RGB: "RGB",
    tags.PALETTE: "RGB",
    tags.CMYK: "CMYK",
    tags.LAB: "Lab",
}


@dataclass(frozen=True)
class Native:
    directory: ifd.Directory
    layout: ifd.Layout
    #: The start of the JPEG stream, if the page has one, for its quality.
    jpeg_head: bytes = b""


def _open(stream: BinaryIO) -> tifffile.TiffFile:
    # For these makers' files tifffile would skip pages, or guess where they lie.
    return tifffile.TiffFile(stream, name="tiff", is_scanimage=False, is_lsm=False, is_ndpi=False)


def measure(stream: BinaryIO) -> tuple[int, int]:
    with _open(stream) as tiff:
        pages: list[Any] = list(tiff.pages)
        pixels = sum(page.imagewidth * page.imagelength * page.imagedepth for page in pages)
        return pixels, max(pages[0].nbytes * len(pages) // max(pixels, 1), 1)


def decode(data: bytes) -> list[Picture]:
    # Our own reader comes first: where the chain of pages breaks, tifffile just stops.
    directories = ifd.read(data)
    with _open(io.BytesIO(data)) as tiff:
        announced = (tiff.imagej_metadata or {}).get("images", 1)
        if announced > len(directories) or '"truncated": true' in tiff.pages.first.description:
            raise InpaintError("it is a stack with one set of tags; save it with a page per slice")
        return [
            _picture(data, page, directory)
            for page, directory in zip(tiff.pages, directories, strict=True)
        ]


def _picture(data: bytes, page: Any, directory: ifd.Directory) -> Picture:
    segments = ifd.segments(data, directory)
    nodata = tags.nodata(directory)
    samples, photometric = _samples(page, directory, segments, nodata)
    coding = _coding(samples, page, photometric, directory, nodata)
    pixels = coding.decode(samples) if coding else samples

    colour = _COLOURS.get(photometric, "multi-band")
    extras = ifd.values(directory, tags.EXTRA_SAMPLES).tolist()
    first_extra = pixels.shape[2] - len(extras)
    alphas = [at for at, kind in enumerate(extras, first_extra) if kind in (1, 2) and at > 0]
    is_negative = photometric == tags.WHITE_IS_ZERO and not getattr(coding, "inverted", False)
    if is_negative or pixels.shape[2] < COLOUR_CHANNELS[colour]:
        colour = "multi-band"

    kept = tags.without_dangling(directory)
    lost = {
        "the pictures in SubIFDs": tags.SUB_IFDS in directory,
        "a corrupt EXIF directory": len(kept) < len(directory),
        "the YCbCr coding (the picture became RGB)": photometric != page.photometric
        and page.compression != JPEG,
        "the offsets within the camera's MakerNote": tags.has_maker_note(kept),
    }
    layout, kind = ifd.Layout.of(data), ifd.number(directory, tags.SUBFILE_TYPE)
    head = b""
    if page.compression == JPEG:
        head = ifd.values(directory, tags.JPEG_TABLES).tobytes() + segments[0][:JPEG_HEAD]
    return Picture(
        pixels,
        colour,
        alpha=alphas[0] if alphas else None,
        premultiplied=tags.ASSOCIATED_ALPHA in extras,
        coding=coding,
        orientation=ifd.number(directory, ifd.ORIENTATION, 1),
        nodata=nodata,
        role="mask" if kind & IS_MASK else "overview" if kind & IS_OVERVIEW else "page",
        metadata=tags.to_metadata(kept, layout),
        native=Native(kept, layout, head),
        native_only=tags.native_only(directory),
        lost=tuple(name for name, applies in lost.items() if applies),
    )


def _samples(
    page: Any, directory: ifd.Directory, segments: list[Any], nodata: float | None
) -> tuple[Array, int]:
    """A page as H×W×C, and the photometric interpretation of those numbers."""
    if page.dtype is None or page.dtype.kind not in "buif" or page.imagedepth > 1:
        raise InpaintError("it holds complex numbers or a volume; save it as pages of real numbers")
    if len(page.dataoffsets) < np.prod(page.chunked):
        raise ValueError("some strips or tiles are not listed")
    if page.compression == OLD_JPEG and page.jpegheader is None and 513 in directory:
        raise InpaintError("it uses the withdrawn old JPEG coding; save it anew in another program")
    photometric = int(page.photometric)
    is_jpeg_triple = page.compression in (JPEG, OLD_JPEG) and page.shaped[-1] == 3
    if is_jpeg_triple and photometric not in (tags.RGB, tags.YCBCR):
        # libjpeg would take the three channels for YCbCr, and convert them.
        raise InpaintError("it holds Lab or three bands as JPEG; save it with LZW or Deflate")
    if nodata is not None and _can_hold(page.dtype, nodata):
        page.nodata = nodata  # This is what the tiles that a sparse file leaves out hold.

    try:
        array = page.asarray(squeeze=False, maxworkers=1)
    except NotImplementedError:
        return _samples_by_libtiff(directory, segments), tags.RGB
    if photometric == tags.YCBCR and is_jpeg_triple:
        photometric = tags.RGB
    if page.compression == LERC and page.dtype.kind == "f":
        _put_back_nans(array, page, segments)
    # The axes are: separate planes, depth, height, width, interleaved samples.
    samples = array[0, 0] if len(array) == 1 else np.moveaxis(array[:, 0, ..., 0], 0, -1)
    return samples.view(np.uint8) if samples.dtype == bool else samples, photometric


def _can_hold(dtype: np.dtype[Any], value: float) -> bool:
    if dtype.kind not in "iu":
        return dtype.kind == "f"
    return value.is_integer() and np.iinfo(dtype).min <= value <= np.iinfo(dtype).max


def _put_back_nans(array: Array, page: Any, segments: list[Any]) -> None:
    """LERC keeps NaN in a mask of valid pixels. tifffile ignores that, and returns zeros."""
    import imagecodecs

    for index, segment in enumerate(segments):
        valid = imagecodecs.lerc_decode(segment, masks=True)[1] if len(segment) else None
        if valid is not None:
            plane, _, top, left, _ = page.decode(None, index)[1]
            height, width = valid.shape
            part = array[plane, 0, top : top + height, left : left + width]
            part[~valid[: part.shape[0], : part.shape[1]]] = np.nan


def _samples_by_libtiff(directory: ifd.Directory, segments: list[Any]) -> Array:
    """Subsampled YCbCr, which tifffile does not decode. Pillow must not turn the picture."""
    from inpaint_cli.files.pillow import open_image

    if ifd.number(directory, tags.PHOTOMETRIC) != tags.YCBCR:
        raise ValueError("its coding is not supported")
    bare = {tag: directory[tag] for tag in directory.keys() & (tags.ENCODING | tags.MEANING)}
    single = b"".join(ifd.write([(bare, segments)], ifd.Layout()))
    return np.asarray(open_image(single, "TIFF").convert("RGB"))


def _coding(
    samples: Array, page: Any, photometric: int, directory: ifd.Directory, nodata: float | None
) -> Coding | None:
    if samples.dtype.kind != "u":
        return None
    if photometric == tags.LAB:
        return SignedChroma()
    if photometric == tags.PALETTE:
        if samples.shape[2] > 1:
            raise InpaintError("it has a palette and further channels; save it as RGB")
        table = ifd.values(directory, tags.COLOUR_MAP).reshape(3, -1).T
        # The map should have 16 bits, but some writers put 8 in it.
        return Palette((table >> 8 if table.max() > 255 else table).astype("u1"), samples, nodata)
    inverted = photometric == tags.WHITE_IS_ZERO and samples.shape[2] == 1
    bits = page.bitspersample
    if not isinstance(bits, int):
        raise InpaintError("its channels differ in depth; save it with 8 bits in each")
    return Levels((1 << bits) - 1, inverted) if inverted or bits < 8 * samples.itemsize else None
