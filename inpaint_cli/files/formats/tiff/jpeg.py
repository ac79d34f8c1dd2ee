"""JPEG streams as strips and tiles, whose tables may stand in a tag that they all share."""

import struct
from functools import partial
from typing import Any

import imagecodecs
import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.errors import InpaintError
from inpaint_cli.files import ifd, markers
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.formats.jpeg import blocks, faults, segments
from inpaint_cli.files.formats.tiff import tags
from inpaint_cli.files.formats.tiff.grid import Grid
from inpaint_cli.files.markers import Segment

OLD, NEW = 6, 7
WITHDRAWN = "it uses the withdrawn old JPEG coding; save it anew in another program"
#: DNG and Olympus have numbers of their own for the same thing.
COMPRESSIONS = {OLD, NEW, 34892, 33007}
#: Given as both the stream's and the result's, these make libjpeg convert nothing.
_SPACES = {1: "GRAYSCALE", 3: "RGB", 4: "CMYK"}
#: Baseline JPEG has two places for Huffman tables, and extended JPEG two more.
_BASELINE_PLACES = 2


def _shared(directory: ifd.Directory) -> list[Segment]:
    tables = ifd.values(directory, tags.JPEG_TABLES).tobytes()
    return markers.split(tables)[0] if tables.startswith(markers.START) else []


def _whole(segment: Buffer, directory: ifd.Directory) -> bytes:
    """The segment as a stream that stands on its own."""
    is_fragment = segment[:2] != markers.START or tags.OLD_JPEG_STREAM in directory
    if is_fragment and tags.compression(directory) == OLD:
        raise InpaintError(WITHDRAWN)
    return markers.START + markers.packed(_shared(directory)) + segment[len(markers.START) :]


def _is_ycbcr(head: list[Segment], directory: ifd.Directory) -> bool:
    """libtiff goes by the tag alone, but other writers say it only within the stream."""
    components = markers.frame_of(head)[1][5]
    if adobe := segments.bodies(head, segments.ADOBE):
        return components > 2 and adobe[-1][6:7] != b"\0"
    is_tagged = ifd.number(directory, tags.PHOTOMETRIC) == tags.YCBCR
    is_said = segments.bodies(head, segments.JFIF) or tags.compression(directory) > NEW
    return components == 3 and bool(is_tagged or is_said)


def is_lossy(segment: Buffer) -> bool:
    return not segment or markers.frame_of(markers.split(segment)[0])[0] != markers.LOSSLESS


def decode(segment: Buffer, directory: ifd.Directory, grid: Grid) -> Array:
    stream = _whole(segment, directory)
    head, scan = markers.split(stream)
    # libjpeg would make up the rest.
    if stream.rfind(markers.END) < scan:
        raise ValueError("a strip or tile is too short")
    process, frame = markers.frame_of(head)
    space = coded = _SPACES.get(frame[5])
    if process != markers.LOSSLESS and _is_ycbcr(head, directory):
        coded = "YCBCR" if space == "RGB" else "YCCK"
    options: dict[str, Any] = {"colorspace": coded, "outcolorspace": space}
    read = partial(imagecodecs.jpeg_decode, bitspersample=grid.bits, **options)
    faults.warn_if_cut(stream, samples := np.asarray(read(stream)), read)
    return samples


def encode(
    samples: Array, old: Buffer, changed: Mask, directory: ifd.Directory, quality: int | None
) -> bytes:
    """Only the blocks that changed, unless a quality is given."""
    is_usual = samples.dtype == np.uint8 and samples.shape[2] in _SPACES
    if not is_usual or tags.compression(directory) == OLD:
        raise NotImplementedError
    if quality or not old:
        # A tile that a sparse file left out has no blocks to keep.
        stream = _fresh(samples, directory, quality)
        return stream if quality else _beside_shared(stream, directory)
    stream = _whole(old, directory)
    head = markers.split(stream)[0]
    if not _is_ycbcr(head, directory):
        convert: blocks.ToComponents = np.asarray
    elif samples.shape[2] == 3:
        convert = blocks.to_ycbcr
    else:
        raise NotImplementedError
    has_shared_codes = any(marker == markers.HUFFMAN for marker, _ in _shared(directory))
    within = samples[: changed.shape[0], : changed.shape[1]]
    painted = blocks.repaint(stream, within, changed, convert, optimise=not has_shared_codes)
    metadata = markers.packed(s for s in markers.split(old)[0] if markers.is_metadata(s[0]))
    return markers.START + metadata + _beside_shared(painted, directory)[len(markers.START) :]


def _fresh(samples: Array, directory: ifd.Directory, quality: int | None) -> bytes:
    """Without a quality, it has the shared quantisation tables."""
    space = _SPACES[samples.shape[2]]
    options: dict[str, Any] = {"colorspace": space, "outcolorspace": space}
    convert: blocks.ToComponents = np.asarray
    if space == "RGB" and ifd.number(directory, tags.PHOTOMETRIC) == tags.YCBCR:
        subsampling = tuple(ifd.values(directory, tags.SUBSAMPLING).tolist()) or (2, 2)
        options |= {"outcolorspace": "YCBCR", "subsampling": subsampling}
        convert = blocks.to_ycbcr
    stream = bytes(imagecodecs.jpeg8_encode(samples, quality or 95, **options))
    if quality:
        return stream
    # Later tables replace earlier ones.
    head, scan = markers.split(stream)
    head += [segment for segment in _shared(directory) if segment[0] == markers.QUANTISATION]
    stream = markers.START + markers.packed(head) + stream[scan:]
    return blocks.repaint(stream, samples, np.ones(samples.shape[:2], bool), convert, False)


def _tables(segments: list[Segment]) -> dict[tuple[int, int], bytes]:
    """Each table by its marker and its place. One segment may hold several."""
    found = {}
    for marker, body in segments:
        while marker in (markers.HUFFMAN, markers.QUANTISATION) and body:
            size = 17 + sum(body[1:17]) if marker == markers.HUFFMAN else 65 + 64 * (body[0] >> 4)
            found[marker, body[0]], body = body[1:size], body[size:]
    return found


def _beside_shared(stream: bytes, directory: ifd.Directory) -> bytes:
    """A segment must not redefine a shared table, which libtiff loads only once for all."""
    (head, scan), shared = markers.split(stream), _tables(_shared(directory))
    process, frame = markers.frame_of(head)
    own, coded = _tables(head), bytearray(stream[scan:])
    if not any(own[key] != shared.get(key, own[key]) for key in own):
        own = {key: table for key, table in own.items() if key not in shared}
    elif process != markers.BASELINE or any(place & 15 >= _BASELINE_PLACES for _, place in shared):
        raise NotImplementedError
    else:
        own = {(marker, place + _BASELINE_PLACES): table for (marker, place), table in own.items()}
        process, moved = markers.EXTENDED, bytearray(frame)
        moved[8::3] = [place + _BASELINE_PLACES for place in frame[8::3]]
        choices = slice(6, 6 + 2 * coded[4], 2)
        coded[choices] = [places + 0x11 * _BASELINE_PLACES for places in coded[choices]]
        frame = bytes(moved)
    tables = [(marker, bytes([place]) + table) for (marker, place), table in own.items()]
    return markers.START + markers.packed([*tables, (process, frame)]) + coded


def encode_losslessly(samples: Array, old: Buffer) -> bytes:
    """DNG may give the stream another shape than the tile, with the same number of samples."""
    frame = markers.frame_of(markers.split(old)[0])[1]
    bits, _, width, components = struct.unpack_from(">BHHB", frame)
    space = _SPACES.get(components)
    options: dict[str, Any] = {"colorspace": space, "outcolorspace": space, "bitspersample": bits}
    shaped = samples.reshape(-1, width, components)
    return bytes(imagecodecs.jpeg8_encode(shaped, lossless=True, **options))
