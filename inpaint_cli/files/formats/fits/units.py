"""Put new numbers into one of a FITS file's header-and-data units, and leave all other bytes.

Asked to write a whole file, astropy would mend and reorder cards, and scale the data anew.
"""

import io
import re
from typing import Any

from astropy.io import fits

from inpaint_cli.arrays import Array
from inpaint_cli.runtime import note

BLOCK = 2880
LOSSLESS = ("RICE_1", "GZIP_1", "GZIP_2", "HCOMPRESS_1")
#: The cards of a compressed image that give its table's size, and those that tell of its coding.
_SIZES = ("NAXIS1", "NAXIS2", "PCOUNT", "TFIELDS")
_CODING = re.compile(
    r"T(TYPE|FORM|UNIT)\d+|Z(TILE|NAME|VAL)\d+|THEAP"
    r"|Z(CMPTYPE|QUANTIZ|DITHER0|SCALE|ZERO|HECKSUM|DATASUM)"
)


def opened(data: Any, *, as_stored: bool = False) -> Any:
    """The units with unscaled numbers. ``as_stored`` shows a compressed image as its table."""
    return fits.open(
        io.BytesIO(data) if isinstance(data, bytes) else data,
        memmap=False,
        lazy_load_hdus=False,
        do_not_scale_image_data=True,
        disable_image_compression=as_stored,
        uint=False,
        ignore_missing_simple=True,
    )


def place(unit: Any) -> tuple[int, int, int]:
    """Where a unit's header starts, where its data starts, and where that ends."""
    info = unit.fileinfo()
    return info["hdrLoc"], info["datLoc"], info["datLoc"] + info["datSpan"]


def written(*units: Any) -> bytes:
    fits.HDUList(list(units)).writeto(file := io.BytesIO())
    return file.getvalue()


def with_numbers(data: bytes, index: int, numbers: Array, extremes: tuple[float, float]) -> bytes:
    """``extremes`` are the least and the greatest of the new values."""
    start, middle, end = place(unit := opened(data, as_stored=True)[index])
    cards = data[start:middle]
    header = fits.Header.fromstring(cards)
    untouched = header.copy()
    if isinstance(unit, fits.BinTableHDU):
        body = _compressed(header, numbers)
    else:
        body = numbers.astype(numbers.dtype.newbyteorder(">")).tobytes()
    for key, extreme, pick in zip(("DATAMIN", "DATAMAX"), extremes, (min, max), strict=True):
        if isinstance(header.get(key), int | float) and pick(header[key], extreme) != header[key]:
            header[key] = extreme
    cards = cards if header == untouched else header.tostring().encode("latin-1")
    data = data[:start] + cards + body + bytes(-len(body) % BLOCK) + data[end:]
    if "CHECKSUM" in header or "DATASUM" in header:
        unit = opened(data, as_stored=True)[index]
        if "CHECKSUM" in header:
            unit.add_checksum(when=header.comments["CHECKSUM"].split(" updated")[0])
        else:
            unit.add_datasum(when=header.comments["DATASUM"].split(" updated")[0])
        data = data[:start] + unit.header.tostring().encode("latin-1") + data[start + len(cards) :]
    return data


def _compressed(header: Any, numbers: Array) -> bytes:
    """The table of compressed tiles. The header is changed to tell of it."""
    method, is_float = header["ZCMPTYPE"].replace("RICE_ONE", "RICE_1"), numbers.dtype.kind == "f"
    is_quantised = "ZSCALE" in header or "ZSCALE" in (header.get(f"TTYPE{n}") for n in range(9))
    if is_quantised or method not in LOSSLESS or (is_float and not method.startswith("GZIP")):
        note(f"its {method} compression became GZIP_2, which keeps the known values exactly")
        method = "GZIP_2"
    tile = [header.get(f"ZTILE{axis}", 1) for axis in range(numbers.ndim, 1, -1)]
    tile.append(header.get("ZTILE1", numbers.shape[-1]))
    image = fits.CompImageHDU(numbers, compression_type=method, tile_shape=tile, quantize_level=0)
    data = written(fits.PrimaryHDU(), image)
    table = opened(data, as_stored=True)[1]
    for key in [*filter(_CODING.fullmatch, header), *["ZBLANK"] * is_float]:
        header.remove(key, ignore_missing=True)
    header.update({key: table.header[key] for key in _SIZES})
    for card in reversed(table.header.cards):
        if _CODING.fullmatch(card.keyword):
            header.insert("TFIELDS", card, after=True)
    return data[place(table)[1] :]
