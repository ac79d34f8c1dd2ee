"""Tell a FITS file's science images from the maps that record how they were measured.

A fill would falsify such a map, and every observatory has its own names for them. So beside the
first image, only those are restored that are plainly more of its kind.
"""

import re
from typing import Any

from astropy.io import fits

from inpaint_cli.errors import InpaintError
from inpaint_cli.files.picture import Role
from inpaint_cli.runtime import note

#: Science images, the chips of a mosaic camera, and the colours of a photograph, without numbers.
SCIENCE = re.compile(
    r"(?:(?:CCD|CHIP|DET|AMP|EXT|IM)[_. -]*)?(?:SCI|SCIENCE|DATA|IMAGE|FLUX|INT)?"
    r"|[NS]|[RGB]|RED|GREEN|BLUE"
)
#: The commonest maps. One of these may stand first in a file, and is not its main image then.
MAPS = re.compile(
    r"(?:^|[_. -])(?:\w*DQ|\w*MASK|BPM|FLAGS?|QUAL\w*|ERR\w*|UNC\w*|SIGMA|RMS|STAT|I?VAR|NOISE"
    r"|VARIANCE|INVVAR|WHT|WEIGHTS?|CON|CTX|SAMP|TIME|EXPOSURE|AREA|PSF|WAVE\w*|COV\w*"
    r"|(?:W|SEG|EXP)MAP)(?:$|[_. -])"
)
PREVIEWS = ("THUMBNAIL", "PREVIEW")
#: A note lists this many names. A mosaic camera has a hundred units.
MOST_NAMES = 10


def of(file: Any) -> dict[int, Role]:
    """The units to restore, by index."""
    names = {index: _name(unit) for index, unit in enumerate(file) if _is_image(unit)}
    if not names:
        raise InpaintError("it holds only tables or spectra; give a FITS file with an image")
    previews = [index for index in names if names[index] in PREVIEWS]
    candidates = [i for i in names if i not in previews and not MAPS.search(names[i])] or [*names]
    first = next((i for i in candidates if SCIENCE.fullmatch(names[i])), candidates[0])

    def is_science(index: int) -> bool:
        name, unit = names[index], file[index]
        if not name:
            return _layout(unit) == _layout(file[first])
        has_size = unit.shape[-2:] == file[first].shape[-2:]
        return name == names[first] or (has_size and bool(SCIENCE.fullmatch(name)))

    roles: dict[int, Role] = dict.fromkeys(filter(is_science, candidates), "page")
    return roles | {index: "overview" for index in previews if index not in roles}


def note_those_left(file: Any, roles: dict[int, Role]) -> bool:
    """Name the images that are not restored, and tell whether there are any."""

    def listed(indices: list[int]) -> str:
        names = [*dict.fromkeys(file[index].name or f"number {index}" for index in indices)]
        return ", ".join(names[:MOST_NAMES]) + " and more" * (len(names) > MOST_NAMES)

    if left := [i for i, unit in enumerate(file) if i not in roles and _is_image(unit)]:
        science = [index for index, role in roles.items() if role == "page"]
        note(f"only {listed(science)} is taken for science data; these images stay: {listed(left)}")
    return bool(left)


def _is_image(unit: Any) -> bool:
    kinds = (fits.PrimaryHDU, fits.ImageHDU, fits.CompImageHDU)
    is_array = isinstance(unit, kinds) and not isinstance(unit, fits.GroupsHDU)
    return is_array and len(unit.shape) > 1 and all(unit.shape)


def _name(unit: Any) -> str:
    """Without its numbers, so that CCD1 and CCD2 are of a kind. Empty if it says nothing."""
    name = str(unit.header.get("EXTTYPE") or unit.header.get("EXTNAME") or "").upper()
    return "" if name in ("PRIMARY", "COMPRESSED_IMAGE") else re.sub(r"\d", "", name).strip("_. -")


def _layout(unit: Any) -> tuple[object, ...]:
    return unit.shape[-2:], unit.header["BITPIX"], unit.header.get("BUNIT")
