"""The small files beside a picture that give its place on the map, and follow it to its output."""

import contextlib
import hashlib
import os
import re
from collections.abc import Iterator
from dataclasses import replace

from inpaint_cli.errors import InpaintError
from inpaint_cli.files import PIPE
from inpaint_cli.files.atomic import write_atomically
from inpaint_cli.files.coding import Palette
from inpaint_cli.files.nodata import BandValues
from inpaint_cli.files.picture import Picture
from inpaint_cli.runtime import Level, note

#: GDAL's own notes, which are named after the whole file, as are its tables of classes.
NOTES = ".aux.xml"
AFTER_NAME = (NOTES, ".vat.dbf", ".vat.cpg")
#: In place of the extension: a world file, a projection, MapInfo's place, and a satellite's model.
AFTER_STEM = (".wld", ".prj", ".tab", ".rpb", "_rpc.txt")
#: TIFFs with overviews and masks. They are not copied, but restored with the picture.
OVERVIEWS = ".ovr"
PICTURES = (OVERVIEWS, ".msk", ".msk.ovr")
_BAND_NODATA = re.compile(
    rb'(?s)<PAMRasterBand band="(\d+)"(?:(?!<PAMRasterBand).)*?<NoDataValue\b[^>]*>([^<]+)<'
)
_STATISTICS = re.compile(
    rb'(?s)[ \t]*(?:<MDI key="STATISTICS_\w+">[^<]*</MDI>|<Histograms>.*?</Histograms>)\r?\n?'
)


def _names(path: str) -> list[str]:
    """The same kind of sidecar has the same index for every picture."""
    stem, dotted = os.path.splitext(path)
    # The world file of a .tif is a .tfw or a .tifw.
    worlds = (f"{dotted[:2]}{dotted[-1]}w", f"{dotted}w") if len(dotted) > 2 else (".wld",) * 2
    return [path + end for end in AFTER_NAME] + [stem + e.lower() for e in (*worlds, *AFTER_STEM)]


def _found(path: str) -> Iterator[tuple[int, str]]:
    stem = os.path.splitext(path)[0]
    for index, name in enumerate(_names(path)):
        spellings = [name] if index < len(AFTER_NAME) else [name, stem + name[len(stem) :].upper()]
        for spelling in spellings:
            if os.access(spelling, os.F_OK):
                yield index, spelling
                break


def beside(path: str) -> list[str]:
    """The sidecars that a picture has, its overviews and masks among them."""
    pictures = [path + end for end in PICTURES if os.access(path + end, os.F_OK)]
    return [name for _, name in _found(path)] + pictures


def texts(path: str) -> dict[str, str]:
    """Those that place a picture on the map: its ``notes``, ``world`` file and ``projection``."""
    kinds = {".xml": "notes", ".prj": "projection", ".wld": "world"}
    found = ((os.path.splitext(name)[1].lower(), name) for _, name in _found(path))
    return {
        kinds.get(end, "world"): _read(name).decode("utf-8-sig", "replace")
        for end, name in found
        if end in kinds or end.endswith("w")
    }


def have_followed(source: str, output: str) -> bool:
    """Whether the output still has each sidecar that its source gave it."""
    own = {index for index, _ in _found(source)}
    if own and not own <= {index for index, _ in _found(output)}:
        return False
    return all(os.access(output + e, os.F_OK) for e in PICTURES if os.access(source + e, os.F_OK))


def digest_with(path: str, own: bytes) -> bytes:
    """The digest of a picture and its sidecars. That of one without any is its ``own``."""
    names = beside(path) if path != PIPE else []
    if not names:
        return own
    stem, whole = os.path.splitext(path)[0], hashlib.sha256(own)
    for name in names:
        whole.update(os.fsencode(name.removeprefix(stem)))
        with contextlib.suppress(OSError), open(name, "rb") as stream:  # Its user will complain.
            whole.update(hashlib.file_digest(stream, "sha256").digest())
    return whole.digest()


def with_nodata(page: Picture, path: str) -> Picture:
    """The page with the values for "no data" that GDAL's notes give, which overrule its own."""
    if not os.access(path + NOTES, os.F_OK):
        return page
    notes = _read(path + NOTES)
    bands = 1 if isinstance(page.coding, Palette) else page.pixels.shape[2]
    if colour := BandValues.of_colour(notes, bands):
        return replace(page, band_nodata=colour)
    stated = {}
    for band, value in _BAND_NODATA.findall(notes):
        with contextlib.suppress(ValueError):
            stated[int(band) - 1] = float(value)
    values = tuple(stated.get(band, page.nodata) for band in range(bands))
    # As texts, two NaNs are the same.
    if len({str(value) for band, value in enumerate(values) if band != page.alpha}) == 1:
        return replace(page, nodata=values[0])
    return replace(page, nodata=None, band_nodata=page.band_nodata or BandValues(values))


def follow(source: str, output: str, is_changed: bool, is_replacement: bool) -> None:
    """Copy the source's sidecars under the output's name, without statistics that no longer hold.

    Unless the output replaces an earlier one, what already lies there belongs to another picture.
    """
    found = dict(_found(source))
    if is_replacement and 0 not in found and os.access(output + NOTES, os.F_OK):
        found[0], is_changed = output + NOTES, True
    for index, name in found.items():
        target, data = _names(output)[index], _read(name)
        if name.endswith(NOTES) and is_changed:
            data = _STATISTICS.sub(b"", data)
        there = None
        with contextlib.suppress(InpaintError):
            there = _read(target)
        if there is None or (there != data and (is_replacement or index < len(AFTER_NAME))):
            write_atomically(target, [data])
        elif there != data:
            note(f"{target} is already there, so {name} was not copied", Level.WARNING)


def _read(path: str) -> bytes:
    try:
        with open(path, "rb") as stream:
            return stream.read()
    except OSError as error:
        raise InpaintError(
            f"its sidecar {path} cannot be read: {error.strerror}; check its permissions"
        ) from None
