"""Write a JPEG: block by block if it was one, and whole if not or if a quality is asked for."""

import contextlib
from functools import partial
from typing import Any

import numpy as np
from PIL import ImageFile

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.files import markers
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.formats.jpeg import blocks, gain_map, segments
from inpaint_cli.files.formats.jpeg.reading import Native
from inpaint_cli.files.markers import Segment
from inpaint_cli.files.picture import Picture
from inpaint_cli.files.pillow import save, to_image
from inpaint_cli.runtime import Level, note

#: For a picture that was no JPEG, and so has no quality of its own.
FRESH_QUALITY = 95
BEST_QUALITY = 100
#: Pillow's numbers for the ways to subsample, by the pixels that a sample of chroma covers.
SUBSAMPLING = {(1, 1): 0, (1, 2): 1, (2, 2): 2}


def encode(pages: list[Picture], quality: int | None) -> list[Buffer]:
    photo, *maps = pages
    if photo.native is None:
        return [_fresh(photo, quality)]
    metadata, coded = _rewritten(photo, quality, bool(maps))
    following = b""
    if maps:
        own, its_coded = _rewritten(maps[0], quality, True)
        following = markers.START + markers.packed(own) + its_coded
        metadata = gain_map.announced(metadata, len(coded), len(following))
    return [markers.START, markers.packed(metadata), coded, following]


def exact(page: Picture, quality: int | None) -> Mask | bool:
    native = page.native
    if native is None or quality or (native.bits != 8 and not native.is_lossless):
        return False
    if native.is_lossless or page.changed is None:
        return True
    upright = np.empty_like(page.changed)
    page.turned_back(upright)[:] = blocks.reach(page.turned_back(page.changed), native.frame)
    return ~upright


def dropped(page: Picture) -> list[str]:
    """The metadata of another format that is too long for a segment."""
    pieces = {"exif": segments.EXIF, "xmp": segments.XMP} if page.native is None else {}
    return [
        name
        for name, (_, prefix) in pieces.items()
        if len(prefix + (getattr(page.metadata, name) or b"")) > markers.LONGEST_SEGMENT
    ]


def _fresh(page: Picture, quality: int | None) -> Buffer:
    metadata = page.metadata
    pieces = {"exif": metadata.exif and segments.EXIF[1] + metadata.exif, "xmp": metadata.xmp}
    for name in dropped(page):
        note(f"the {name.upper()} data is too long for JPEG, so it was dropped")
        del pieces[name]
    options = {"quality": quality or FRESH_QUALITY, "subsampling": SUBSAMPLING[1, 1]}
    return _by_pillow(page, icc_profile=metadata.icc, dpi=metadata.dpi, **pieces, **options)


def _by_pillow(page: Picture, **options: Any) -> Buffer:
    image = to_image(page.stored(), "CMYK" if page.colour == "CMYK" else None)
    return save(image, "JPEG", **options)


def _rewritten(page: Picture, quality: int | None, is_hdr: bool) -> tuple[list[Segment], bytes]:
    """The metadata of a picture that was a JPEG, and all that follows that."""
    native: Native = page.native
    metadata = segments.renewed(native.metadata, page, is_hdr)
    stream = None if quality or native.is_lossless else _repainted(page, native)
    if stream is None:
        stream = _whole(page, native, quality)
        # These two say how the colours are coded, which is the encoder's choice.
        fresh = segments.of(stream)
        stale = [segments.ADOBE] + [segments.JFIF] * (not segments.bodies(fresh, segments.JFIF))
        metadata = [segment for segment in metadata if segments.kind_of(segment) not in stale]
        metadata += [segment for segment in fresh if segments.kind_of(segment) == segments.ADOBE]
    return metadata, markers.bare(stream)[len(markers.START) :]


def _repainted(page: Picture, native: Native) -> bytes | None:
    if page.changed is None:
        return native.stream
    pixels, changed = page.turned_back(page.pixels), page.turned_back(page.changed)
    if native.bits == 8:
        with contextlib.suppress(NotImplementedError):
            return blocks.repaint(native.stream, pixels, changed, partial(_components, native))
    note(
        f"the blocks of this JPEG of {native.bits} bits cannot be kept, so all of it was encoded "
        "again at the highest quality",
        Level.WARNING,
    )
    return None


def _components(native: Native, pixels: Array) -> Array:
    """Undo what the decoder did. Files hold inks as Adobe does, with 255 for none."""
    if pixels.shape[-1] < 4:
        return blocks.to_ycbcr(pixels) if native.is_ycbcr else pixels
    inks = blocks.to_ycbcr(pixels[..., :3]) if native.is_ycbcr else 255 - pixels[..., :3]
    return np.concatenate([inks, 255 - pixels[..., 3:]], axis=-1)


def _whole(page: Picture, native: Native, quality: int | None) -> bytes:
    if native.bits != 8 or (native.is_lossless and not quality):
        return _by_imagecodecs(page, native, quality)
    is_progressive = markers.is_progressive(native.process)
    if is_progressive:
        # The whole file must then fit in one buffer, and Pillow's guess is too small for grain.
        ImageFile.MAXBLOCK = max(ImageFile.MAXBLOCK, 2 * page.pixels.size)
    is_rgb = page.colour == "RGB"
    chroma = blocks.sampling(native.frame)[-1] if is_rgb and native.is_ycbcr else (1, 1)
    options = {"subsampling": SUBSAMPLING.get(chroma, 0), "progressive": is_progressive}
    keep_rgb = is_rgb and not native.is_ycbcr
    return bytes(_by_pillow(page, quality=quality or BEST_QUALITY, keep_rgb=keep_rgb, **options))


def _by_imagecodecs(page: Picture, native: Native, quality: int | None) -> bytes:
    """Lossless JPEG, and JPEG of 12 bits, whose coefficients jpeglib does not read."""
    import imagecodecs

    samples = page.stored()
    options: dict[str, Any] = {"bitspersample": native.bits}
    if native.is_lossless:
        space = {1: "GRAYSCALE", 3: "RGB", 4: "CMYK"}[samples.shape[2]]
        options |= {"lossless": True, "colorspace": space, "outcolorspace": space}
    else:
        options |= {"level": quality or BEST_QUALITY, "subsampling": "444"}
    return bytes(imagecodecs.jpeg8_encode(samples, **options))
