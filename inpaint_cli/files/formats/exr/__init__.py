"""OpenEXR. Each part's main picture is a page, and its other channels go with that."""

import contextlib
import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np
import OpenEXR

from inpaint_cli.arrays import Array
from inpaint_cli.errors import InpaintError
from inpaint_cli.files import previews
from inpaint_cli.files.atomic import Buffer
from inpaint_cli.files.formats.exr.headers import (
    Attribute,
    Header,
    Headers,
    samplings,
    under,
    window,
)
from inpaint_cli.files.formats.exr.layers import Layer, holds_labels, layers_of, nearest_labels
from inpaint_cli.files.picture import Picture
from inpaint_cli.files.scratch import captured_stderr
from inpaint_cli.runtime import note

LOSSLESS = ("NO", "RLE", "ZIPS", "ZIP", "PIZ", "HTJ2K256", "HTJ2K32", "ZSTD")
#: The attributes that follow from how the pixels are written.
LAYOUT = (b"compression", b"lineOrder", b"tiles", b"chunkCount")
FRESH_NAMES = {1: "Y", 2: "YA", 3: "RGB", 4: "RGBA"}


@dataclass(frozen=True)
class Native:
    headers: Headers
    parts: list[Any]
    layer: Layer


def _places(headers: Headers) -> tuple[tuple[int, int], list[tuple[slice, slice]]]:
    """The size of the area that holds all parts, so that one mask serves, and where each lies."""
    windows = np.array([window(header) for header in headers.parts])
    windows -= np.tile(windows[:, :2].min(axis=0), 2)
    height, width = windows[:, 2:].max(axis=0).tolist()
    return (height, width), [np.s_[a:c, b:d] for a, b, c, d in windows.tolist()]


def measure(stream: BinaryIO) -> tuple[int, int]:
    headers = Headers.of(stream.read())
    (height, width), _ = _places(headers)
    depth = max(4 * len(samplings(header)) for header in headers.parts)
    return height * width * len(headers.parts), depth


def _parts(data: bytes, headers: Headers) -> list[Any]:
    if any(b"deep" in header.get(b"type", Attribute(b"", b"")).value for header in headers.parts):
        raise InpaintError("it is a deep image, with many samples in a pixel; flatten it first")
    if any(steps != (1, 1) for header in headers.parts for steps in samplings(header)):
        raise InpaintError("its colour is subsampled; save it with R, G and B channels")
    # The library prints what is wrong with a part, from Python and from C, and goes on.
    with contextlib.redirect_stdout(io.StringIO()), captured_stderr():
        parts = list(OpenEXR.File(io.BytesIO(data), separate_channels=True).parts)
    if len(parts) < len(headers.parts):
        raise ValueError("the pixels of a part cannot be read")
    return parts


def decode(data: bytes) -> list[Picture]:
    headers = Headers.of(data)
    parts, pages = _parts(data, headers), []
    for index, part in enumerate(parts):
        layers = layers_of(index, {name: c.pixels for name, c in part.channels.items()})
        for layer in layers:
            page = _picture(Native(headers, parts, layer))
            pages.append(page if layer is layers[0] else replace(page, role="companion"))
    has_levels = any(h[b"tiles"].value[8] & 15 for h in headers.parts if b"tiles" in h)
    lost = ("the smaller levels of the texture",) * has_levels
    return [replace(pages[0], native_only=("the EXR attributes",), lost=lost), *pages[1:]]


def _picture(native: Native) -> Picture:
    """Where there is nothing, around a small part or at infinite depth, it holds nodata."""
    layer, (shape, places) = native.layer, _places(native.headers)
    channels = native.parts[layer.part].channels
    samples = np.dstack([channels[name].pixels for name in layer.names])
    nothing = (np.finfo if samples.dtype.kind == "f" else np.iinfo)(samples.dtype).max
    is_far = np.isposinf(samples) & layer.is_depth
    if samples.shape[:2] == shape and not is_far.any():
        return Picture.of(samples, premultiplied=samples.shape[2] % 2 == 0, native=native)
    pixels = np.full((*shape, samples.shape[2]), nothing, samples.dtype)
    pixels[places[layer.part]] = np.where(is_far, nothing, samples)
    is_premultiplied = samples.shape[2] % 2 == 0
    return Picture.of(pixels, premultiplied=is_premultiplied, nodata=float(nothing), native=native)


def encode(pages: list[Picture], quality: int | None) -> list[Buffer]:
    native = pages[0].native
    if native is None:
        return [_written([_fresh(pages[0])])]
    channels: list[dict[str, Array]] = [{} for _ in native.parts]
    for page in pages:
        channels[page.native.layer.part].update(_channels(page))
    written = _written([_part(*both) for both in zip(native.parts, channels, strict=True)])
    mains = (page for page in pages if page.role == "page")
    headers = map(_renewed, native.headers.parts, Headers.of(written).parts, mains)
    return [under(replace(native.headers, parts=list(headers)), written)]


def _channels(page: Picture) -> Iterator[tuple[str, Array]]:
    layer = page.native.layer
    place = _places(page.native.headers)[1][layer.part]
    for index, name in enumerate(layer.names):
        samples = page.native.parts[layer.part].channels[name].pixels
        if page.changed is not None and (changed := page.changed[place]).any():
            if holds_labels(name, samples):
                samples = nearest_labels(samples, changed)
            else:
                # A layer of halves and floats is filled as floats. Each channel keeps its type.
                largest, samples = np.finfo(samples.dtype).max, samples.copy()
                new = page.pixels[place][changed, index]
                samples[changed] = np.where(np.isfinite(new), new.clip(-largest, largest), new)
        yield name, np.ascontiguousarray(samples)


def _part(old: Any, channels: dict[str, Array]) -> Any:
    header = {
        key: old.header[key] for key in ("dataWindow", "displayWindow", "compression", "type")
    }
    if (name := header["compression"].name.removesuffix("_COMPRESSION")) not in LOSSLESS:
        note(f"its {name} compression became ZIP, which keeps the known pixels exactly")
        header["compression"] = OpenEXR.ZIP_COMPRESSION
    if "tiles" in old.header:
        header["tiles"] = tiles = OpenEXR.TileDescription()
        tiles.xSize, tiles.ySize = old.header["tiles"].xSize, old.header["tiles"].ySize
    if old.header["lineOrder"] == OpenEXR.DECREASING_Y:
        header["lineOrder"] = OpenEXR.DECREASING_Y
    return OpenEXR.Part(header, channels, f"part {old.part_index}")


def _written(parts: list[Any]) -> bytes:
    OpenEXR.File(parts).write(file := io.BytesIO())
    return file.getvalue()


def _renewed(old: Header, made: Header, page: Picture) -> Header:
    header = old | {name: made[name] for name in LAYOUT if name in old and name in made}
    for name, (kind, value) in old.items():
        if kind == b"preview":
            width, height = struct.unpack_from("<II", value)
            small = (
                previews.thumbnail(page, (height, width)) if width * height else np.zeros((0, 0, 3))
            )
            rgba = np.insert(small, 3, 255, axis=2)
            header[name] = Attribute(kind, value[:8] + rgba.tobytes())
    return header


def _fresh(page: Picture) -> Any:
    planes = map(np.ascontiguousarray, np.moveaxis(page.pixels, -1, 0))
    channels = dict(zip(FRESH_NAMES[page.pixels.shape[2]], planes, strict=True))
    return OpenEXR.Part({"compression": OpenEXR.ZIP_COMPRESSION}, channels)


def for_extension(pages: list[Picture], extension: str) -> list[Picture]:
    page = pages[0]
    if not page.native and page.pixels.dtype.kind == "u" and page.pixels.shape[2] > 1:
        raise InpaintError("EXR holds integers only as labels, and not as colours; write TIFF")
    if page.native or page.alpha is None or page.premultiplied:
        return pages
    note("straight alpha was converted to premultiplied alpha, as EXR has it")
    pixels = page.pixels.copy()
    pixels[..., :-1] *= pixels[..., -1:]
    return [replace(page, pixels=pixels, premultiplied=True)]
