"""Carry a picture into another format. Pixels that would suffer are refused; the rest is noted."""

import re
from dataclasses import replace

import numpy as np

from inpaint_cli.errors import InpaintError
from inpaint_cli.files import Document
from inpaint_cli.files.coding import Levels, SignedChroma
from inpaint_cli.files.exif import exif_dpi, upright_exif
from inpaint_cli.files.formats import BY_EXTENSION, Format
from inpaint_cli.files.picture import COLOUR_CHANNELS, Metadata, Picture
from inpaint_cli.runtime import note

_METADATA_NAMES = {"icc": "ICC profile", "exif": "EXIF", "xmp": "XMP", "dpi": "DPI", "text": "text"}
_ROLE_NAMES = {
    "overview": "overviews",
    "mask": "mask pages",
    "gain map": "the gain map",
    "companion": "further layers, such as depth",
    "infrared": "the infrared page",
    "other": "further pictures",
}
_DROPPED = "{} cannot hold these, so they were dropped: {}"
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:=["']|>))[2-8]""")


def convert(document: Document, extension: str | None) -> Document:
    """The document in the format that ``extension`` names, or else in its own."""
    target = BY_EXTENSION[extension] if extension else document.format
    if target != document.format:
        document = Document(target, _converted_pages(document, target))
    if extension and hasattr(target.module, "for_extension"):
        pages = target.module.for_extension(document.pages, extension)
        # Pages that come back as they were may still be copied with their file.
        is_same = all(new is old for new, old in zip(pages, document.pages, strict=False))
        return document if is_same else Document(target, pages)
    return document


def _converted_pages(document: Document, target: Format) -> list[Picture]:
    pages = [page for page in document.pages if page.role == "page"] or document.pages[:1]
    is_animation = target.animates and all(page.frame for page in pages)
    if len(pages) > 1 and not (target.pages or is_animation):
        raise _refusal(target.name, f"{len(pages)} pages")
    if len(pages) < len(document.pages):
        roles = dict.fromkeys(page.role for page in document.pages if page.role != "page")
        note(_DROPPED.format(target.name, ", ".join(_ROLE_NAMES[role] for role in roles)))
    return [_convert_page(page, target) for page in pages]


def _refusal(name: str, what: str) -> InpaintError:
    return InpaintError(f"{name} cannot hold {what}; keep the input's format, or write TIFF")


def _convert_page(page: Picture, target: Format) -> Picture:
    if page.pixels.dtype == bool and target.dtypes:
        page = Picture.decoded(page.pixels.view(np.uint8), Levels(1))
    if target.dtypes and page.pixels.dtype.name not in target.dtypes:
        raise _refusal(target.name, f"{page.pixels.dtype.name} samples")
    if target.colours and (page.colour not in target.colours or _has_extra_bands(page)):
        raise _refusal(target.name, f"{page.colour} pictures with {page.pixels.shape[2]} channels")
    if max(page.pixels.shape[:2]) > target.longest_side:
        raise _refusal(target.name, f"more than {target.longest_side} pixels a side")
    if page.premultiplied:
        page = _with_straight_alpha(page)

    metadata = _upright_metadata(page)
    if not metadata.dpi and "dpi" in target.keeps:
        # Cameras and many scanners state it in EXIF alone, where few readers of a PNG look.
        dpi = exif_dpi(metadata.exif)
        metadata = replace(metadata, dpi=dpi[::-1] if dpi and page.orientation > 4 else dpi)
    dropped = list(page.native_only)
    if page.frame and not target.animates:
        dropped.append("the animation's timing")
    for name, words in _METADATA_NAMES.items():
        if getattr(metadata, name) and name not in target.keeps:
            dropped.append(words)
    if dropped:
        note(_DROPPED.format(target.name, ", ".join(dropped)))

    bilevel = isinstance(page.coding, Levels) and page.coding.top == 1 and page.alpha is None
    keeps_bits = bilevel and page.colour == "grey" and target.name in ("PNG", "TIFF", "PNM")
    coding = Levels(1) if keeps_bits else None
    if isinstance(page.coding, Levels) and not bilevel and page.coding.top != page.white:
        note(f"samples from 0 to {page.coding.top} were stretched to 0 to {page.white}")
    return Picture(
        page.pixels,
        page.colour,
        page.alpha,
        coding=page.coding if isinstance(page.coding, SignedChroma) else coding,
        nodata=page.nodata if page.coding is None else None,
        band_nodata=page.band_nodata if page.coding is None else None,
        frame=page.frame,
        metadata=metadata,
        changed=page.changed,
    )


def without_opaque_alpha(document: Document) -> Document:
    """Drop the alpha channel for a format without one, once restoring has had its say."""
    clear = [page for page in document.pages if page.alpha is not None]
    if document.format.alpha or not clear:
        return document
    if any((page.pixels[..., page.alpha] != page.white).any() for page in clear):
        raise _refusal(document.format.name, "transparency")
    note(f"{document.format.name} has no alpha channel, so the fully opaque one was dropped")
    pages = [replace(page, pixels=page.colours, alpha=None) for page in document.pages]
    return Document(document.format, pages)


def _has_extra_bands(page: Picture) -> bool:
    return bool(page.pixels.shape[2] > COLOUR_CHANNELS[page.colour] + (page.alpha is not None))


def _with_straight_alpha(page: Picture) -> Picture:
    note("premultiplied alpha was converted to straight alpha")
    opacity = page.pixels[..., [page.alpha or 0]] / page.white
    straight = page.pixels / np.where(opacity > 0, opacity, 1)
    straight[..., page.alpha] = page.pixels[..., page.alpha]
    if page.pixels.dtype.kind != "f":
        straight = np.minimum(np.rint(straight), page.white)
    return replace(page, pixels=straight.astype(page.pixels.dtype), premultiplied=False)


def _upright_metadata(page: Picture) -> Metadata:
    """Not every viewer turns every format, so a converted picture is stored upright."""
    metadata = page.metadata
    if page.orientation == 1:
        return metadata
    return replace(
        metadata,
        exif=metadata.exif and upright_exif(metadata.exif),
        xmp=metadata.xmp and _XMP_ORIENTATION.sub(rb"\g<1>1", metadata.xmp),
        dpi=metadata.dpi[::-1] if metadata.dpi and page.orientation > 4 else metadata.dpi,
    )
