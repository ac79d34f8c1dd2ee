"""Write a JPEG: block by block if it was one, and whole if not or if a quality is asked for."""

from functools import partial
from typing import Any

import numpy as np
from PIL import ImageFile

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.files import markers
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.formats.jpeg import blocks, coefficients, gain_map, segments
from inpaint_cli.files.formats.jpeg.reading import Native
from inpaint_cli.files.markers import Segment
from inpaint_cli.files.picture import Picture
from inpaint_cli.files.pillow import open_image, save, to_image
from inpaint_cli.runtime import Level, note

#: For a picture that was no JPEG, and so has no quality of its own.
FRESH_QUALITY = 95
BEST_QUALITY = 100
#: Pillow's numbers for the ways to subsample, by the pixels that a sample of chroma covers.
SUBSAMPLING = {(1, 1): 0, (1, 2): 1, (2, 2): 2}
#: The bytes of the standard's pair of Huffman tables. Luma has one pair, and chroma another.
USUAL_TABLES = 208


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
    return [markers.START, markers.packed(metadata), coded, following, photo.native.trailer]


def exact(page: Picture, quality: int | None) -> Mask | bool:
    native = page.native
    if native is None or quality or (native.bits != 8 and not native.is_lossless):
        return False
    if native.is_lossless or page.changed is None:
        return True
    if not coefficients.is_installed():
        return False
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
    return _saved(page.stored(), "CMYK" if page.colour == "CMYK" else None, **options)


def _saved(samples: Array, mode: str | None, **options: Any) -> Buffer:
    if options.get("progressive") or options.get("optimize"):
        # The whole file must then fit in one buffer, and Pillow's guess is too small for grain.
        ImageFile.MAXBLOCK = max(ImageFile.MAXBLOCK, 2 * samples.size)
    return save(to_image(samples, mode), "JPEG", **options)


def _rewritten(page: Picture, quality: int | None, is_hdr: bool) -> tuple[list[Segment], bytes]:
    """The metadata of a picture that was a JPEG, and all that follows that."""
    native: Native = page.native
    metadata = segments.renewed(native.metadata, page, is_hdr)
    try:
        stream = None if quality or native.is_lossless else _repainted(page, native)
    except NotImplementedError as reason:
        stream = _with_own_tables(page, native)
        note(
            f"{reason}, so all of this JPEG was encoded again "
            f"{'with its own tables' if stream else 'at the highest quality'}, and known pixels "
            "may change slightly; write PNG or TIFF to keep them",
            Level.NOTE if stream else Level.WARNING,
        )
    if stream is None:
        stream = _whole(page, native, quality)
        # These two say how the colours are coded, which is the encoder's choice.
        fresh = segments.of(stream)
        stale = [segments.ADOBE] + [segments.JFIF] * (not segments.bodies(fresh, segments.JFIF))
        metadata = [segment for segment in metadata if segments.kind_of(segment) not in stale]
        metadata += [segment for segment in fresh if segments.kind_of(segment) == segments.ADOBE]
    return metadata, markers.bare(stream)[len(markers.START) :]


def _repainted(page: Picture, native: Native) -> bytes:
    if page.changed is None:
        return native.stream
    if native.bits != 8:
        raise NotImplementedError(f"blocks of {native.bits} bits cannot be edited")
    pixels, changed = page.turned_back(page.pixels), page.turned_back(page.changed)
    convert = partial(_components, native)
    return blocks.repaint(native.stream, pixels, changed, convert, _is_optimised(native))


def _is_optimised(native: Native) -> bool:
    """Whether it has Huffman tables of its own. Most cameras' files have not, and save a pass."""
    found, _ = markers.split(native.stream)
    length = sum(len(body) for marker, body in found if marker == markers.HUFFMAN)
    return native.process != markers.BASELINE or length != USUAL_TABLES * min(native.frame[5], 2)


def _with_own_tables(page: Picture, native: Native) -> bytes | None:
    """The file's own samples, quantised as they were, give back nearly all of its coefficients.

    None if Pillow cannot write the file's layout.
    """
    luma, *others = blocks.sampling(native.frame)
    chroma = others[0] if others else (1, 1)
    is_ycbcr = native.is_ycbcr and page.colour == "RGB"
    is_usual = luma == (1, 1) and chroma in SUBSAMPLING and len(set(others)) < 2
    if native.bits != 8 or not is_usual or (not is_ycbcr and (native.is_ycbcr or chroma != luma)):
        return None
    tables = open_image(native.stream, "JPEG").quantization  # type: ignore[attr-defined]
    options = {
        "qtables": [tables[place] for place in native.frame[8::3]],
        "subsampling": SUBSAMPLING[chroma],
        "progressive": markers.is_progressive(native.process),
        "optimize": True,
    }
    if not is_ycbcr:
        return bytes(_by_pillow(page, keep_rgb=page.colour == "RGB", **options))
    samples = _ycbcr(native.stream)
    height, width = samples.shape[:2]
    if chroma == (2, 2) and min(height, width) >= blocks.SIDE:
        # At half the size, chroma comes as it is stored. Repeated, it averages back to just that.
        stored = _ycbcr(native.stream, shrink=2)[..., 1:]
        samples[..., 1:] = stored.repeat(2, axis=0).repeat(2, axis=1)[:height, :width]
    if page.changed is not None:
        changed = page.turned_back(page.changed)
        new = blocks.to_ycbcr(page.turned_back(page.pixels)[changed])
        samples[changed] = np.rint(new).clip(0, 255)
    return bytes(_saved(samples, "YCbCr", **options))


def _ycbcr(stream: bytes, shrink: int = 1) -> Array:
    image = open_image(stream, "JPEG")
    image.draft("YCbCr", (image.width // shrink, image.height // shrink))
    return np.array(image)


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
