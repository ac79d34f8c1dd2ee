"""BMP. Pillow reads it. Writing is ours, since Pillow's would lose alpha, profiles and 4 bits."""

import struct
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.coding import Palette, pack_rows
from inpaint_cli.files.picture import Metadata, Picture
from inpaint_cli.files.pillow import measure_as, open_image

FILE_HEADER = struct.Struct("<2sI4xI")
INFO_HEADER = struct.Struct("<IiiHHIIiiII")
#: What version 5 adds: channel masks, the colour space, the intent and where the profile lies.
V5_FIELDS = struct.Struct("<4I4s48xIII4x")
V5_SIZE, OS2_SIZE = INFO_HEADER.size + V5_FIELDS.size, 12
PLAIN, BIT_FIELDS, PERCEPTUAL = 0, 3, 4
EMBEDDED_PROFILE, SRGB = b"DEBM", b"BGRs"
INCH = 0.0254


@dataclass(frozen=True)
class Native:
    bits: int
    #: Alpha in the fourth byte of a plain file, which the header does not declare.
    bare_alpha: bool = False


def measure(stream: BinaryIO) -> tuple[int, int]:
    return measure_as("BMP", stream)


def decode(data: bytes) -> list[Picture]:
    start = FILE_HEADER.size
    size = int.from_bytes(data[start : start + 4], "little")
    if size == OS2_SIZE:
        bits, packing, across, down, used = data[start + 10], PLAIN, 0, 0, 0
    else:
        bits, packing, _, across, down, used = INFO_HEADER.unpack_from(data, start)[4:10]
    dpi = (across * INCH, down * INCH) if min(across, down) > 0 else None
    metadata = Metadata(icc=_profile(data) if size == V5_SIZE else None, dpi=dpi)
    if bits > 8:
        lost = ("the 16-bit packing (the picture became 24-bit)",) * (bits == 16)
        pixels = np.asarray(open_image(data, "BMP"))
        bare_alpha = bits == 32 and packing == PLAIN and (fourth := _fourth_bytes(data)).any()
        pixels = np.dstack([pixels, fourth]) if bare_alpha else pixels
        native = Native(max(bits, 24), bool(bare_alpha))
        return [Picture.of(pixels, metadata=metadata, native=native, lost=lost)]

    at, entry, count = start + size, 3 if size == OS2_SIZE else 4, used or 1 << bits
    table = np.frombuffer(data, np.uint8, count * entry, at).reshape(-1, entry)[: 1 << bits, 2::-1]
    # Pillow discards palettes that look grey, and then misreads some depths. Spoil that look.
    indices = np.asarray(open_image(data[:at] + b"\1\2\3" + data[at + 3 :], "BMP"))
    table = table[:, :1] if (table == table[:, :1]).all() else table
    is_ramp = np.array_equal(table, np.arange(256)[:, None])
    coding = None if is_ramp else Palette(table.copy(), indices)
    return [Picture.decoded(indices, coding, metadata=metadata, native=Native(bits))]


def _fourth_bytes(data: bytes) -> Array:
    """Padding by the book, so Pillow skips them. Yet many programs, Pillow too, put alpha there."""
    _, width, height = INFO_HEADER.unpack_from(data, FILE_HEADER.size)[:3]
    samples = np.frombuffer(
        data, np.uint8, 4 * width * abs(height), FILE_HEADER.unpack_from(data)[2]
    )
    return samples[3::4].reshape(-1, width)[:: -1 if height > 0 else 1]


def _profile(data: bytes) -> bytes | None:
    space, _, offset, length = V5_FIELDS.unpack_from(data, FILE_HEADER.size + INFO_HEADER.size)[4:]
    return data[FILE_HEADER.size + offset :][:length] if space == EMBEDDED_PROFILE else None


def encode(pages: list[Picture], quality: int | None) -> list[Buffer]:
    (page,) = pages
    samples, table = _samples_and_table(page)
    bits = page.native.bits if page.native else 8 * samples.shape[2]
    if bits == 32 and samples.shape[2] == 3:
        samples = np.pad(samples, ((0, 0), (0, 0), (0, 1)))
    rows = pack_rows(samples[::-1], min(bits, 8))
    body = np.pad(rows, ((0, 0), (0, -rows.shape[1] % 4))).ravel().data

    icc = page.metadata.icc or b""
    has_alpha = page.alpha is not None and not (page.native and page.native.bare_alpha)
    size = V5_SIZE if icc or has_alpha else INFO_HEADER.size
    across, down = (round(dots / INCH) for dots in page.metadata.dpi or (0, 0))
    height, width = samples.shape[:2]
    coding = BIT_FIELDS if has_alpha else PLAIN
    header = INFO_HEADER.pack(
        size, width, height, 1, bits, coding, len(body), across, down, len(table) // 4, 0
    )
    if size == V5_SIZE:
        masks = (0xFF0000, 0xFF00, 0xFF, 0xFF000000 * has_alpha)
        profile = (size + len(table) + len(body), len(icc)) if icc else (0, 0)
        header += V5_FIELDS.pack(*masks, EMBEDDED_PROFILE if icc else SRGB, PERCEPTUAL, *profile)
    offset = FILE_HEADER.size + size + len(table)
    return [
        FILE_HEADER.pack(b"BM", offset + len(body) + len(icc), offset),
        header,
        table,
        body,
        icc,
    ]


def _samples_and_table(page: Picture) -> tuple[Array, bytes]:
    samples = page.stored()
    if samples.shape[2] > 1:
        order = {2: [0, 0, 0, 1], 3: [2, 1, 0], 4: [2, 1, 0, 3]}[samples.shape[2]]
        return samples[..., order], b""
    colours = page.coding.table if isinstance(page.coding, Palette) else np.arange(256)[:, None]
    table = np.zeros((len(colours), 4), np.uint8)
    table[:, 2::-1] = colours
    return samples, table.tobytes()
