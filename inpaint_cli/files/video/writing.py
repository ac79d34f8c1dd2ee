"""Write a video with new frames, and copy its sound, subtitles, chapters and tags."""

import contextlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, BinaryIO

import av
from av.container import InputContainer, OutputContainer
from av.stream import Stream
from av.video.frame import PictureType
from av.video.reformatter import ColorRange, Colorspace

from inpaint_cli.errors import InpaintError
from inpaint_cli.files import PIPE
from inpaint_cli.files.atomic import cannot_write, is_special, replacing
from inpaint_cli.files.video import CONTAINERS, matroska
from inpaint_cli.files.video.codecs import Encoding, choose
from inpaint_cli.files.video.frame import VideoFrame
from inpaint_cli.files.video.planes import STANDARD_ROWS, converted, display_matrix, to_native
from inpaint_cli.runtime import Level, note

if TYPE_CHECKING:
    from inpaint_cli.files.video.reading import Video

    Packet = av.Packet[Any]
else:
    Packet = av.Packet

#: What PyAV cannot hand to a new stream, by FFmpeg's names.
LOST = {
    "MASTERING_DISPLAY_METADATA": "the description of the HDR mastering display",
    "DOVI_RPU_BUFFER": "the Dolby Vision data",
    "SPHERICAL": "the tag of a 360° video",
    "STEREO3D": "the tag of a 3D video",
}
MATROSKA = ("matroska", "webm")
#: Tags of the container's own make, which it writes anew.
BRANDS = ("major_brand", "minor_version", "compatible_brands")
#: The tags that MP4 and MOV have places for. Others need QuickTime's table of keys.
PLAIN_TAGS = {"title", "artist", "album", "comment", "date", "genre", "copyright", "description"}
PLAIN_TAGS |= {"encoder", "creation_time", "timecode", "location", "location-eng"}
#: The encoders of the MPEG family count time in at most so many parts of a second.
FINEST_TICKS = 65535
#: The codes of ITU-T H.273 for no matrix, BT.709 and BT.601.
RGB_MATRIX, HD_MATRIX, SD_MATRIX = 0, 1, 6

os.environ.setdefault("SVT_LOG", "0")  # The encoder of AV1 would print a page of its settings.


def write(
    video: "Video",
    output: str,
    frames: Iterable[VideoFrame],
    extension: str | None,
    codec: str | None,
    quality: int | None,
) -> None:
    """A video in which nothing changed is copied, unless another form is asked for."""
    own = _container_of(video)
    wanted = (extension or os.path.splitext(output)[1]).lstrip(".").lower()
    kind = CONTAINERS.get(wanted, own)
    try:
        with _destination(output) as file:
            is_changed = _encode(video, file, kind, frames, codec, quality)
            if not (is_changed or codec or quality or kind != own):
                file.seek(0)
                file.truncate()
                with open(video.path, "rb") as source:
                    shutil.copyfileobj(source, file)
            elif video.pixel_aspect != 1:
                _keep_pixel_aspect(video, file, kind)
    except OSError as error:
        raise cannot_write(output, error) from None
    except av.FFmpegError as error:
        raise InpaintError(
            f"it cannot be encoded as it is ({error.strerror}); write .mkv, or give a --codec"
        ) from None


def _container_of(video: "Video") -> str:
    if named := CONTAINERS.get(os.path.splitext(video.path)[1][1:].lower()):
        return named
    with video.opened() as (container, _):
        names = container.format.name.split(",")
    return next((kind for kind in CONTAINERS.values() if kind in names), "matroska")


def _keep_pixel_aspect(video: "Video", file: BinaryIO, kind: str) -> None:
    """Only some containers take it from the encoder."""
    width = round(video.first.native.width * video.pixel_aspect)
    if kind in MATROSKA and matroska.set_display_width(file, width):
        return
    file.seek(0)
    with av.open(file, "r") as written:
        if (written.streams.video[0].sample_aspect_ratio or 1) == 1:
            note("the shape of its pixels could not be kept; write .mkv or .mov", Level.WARNING)


@contextlib.contextmanager
def _destination(output: str) -> Iterator[BinaryIO]:
    """Containers go back to finish their headers, so a pipe is served from a finished file."""
    if output != PIPE and not is_special(output):
        with replacing(output) as file:
            yield file
        return
    with tempfile.TemporaryFile() as spool:
        yield spool
        spool.seek(0)
        with open(
            sys.stdout.fileno() if output == PIPE else output, "wb", closefd=output != PIPE
        ) as stream:
            shutil.copyfileobj(spool, stream)


def _encode(
    video: "Video",
    file: BinaryIO,
    kind: str,
    frames: Iterable[VideoFrame],
    codec: str | None,
    quality: int | None,
) -> bool:
    """Whether any frame was changed."""
    first, is_changed = video.first.native, False
    with video.opened() as (source, picture), _container(file, kind, source, video) as target:
        with video.opened() as probe:
            encoding = choose(probe, first, target, codec, quality)
        copies: dict[int, Stream] = {}
        for old in source.streams:
            if old.index == picture.index:
                stream = _video_stream(target, picture, video, encoding)
            elif new := _copy_of(old, target):
                copies[old.index] = new
        others = _Copier(source, copies, target)
        for frame in frames:
            is_changed |= frame.is_changed
            for packet in stream.encode(_for_encoder(to_native(frame), stream)):
                others.copy_until(packet)
                target.mux(packet)
        target.mux(stream.encode(None))
        others.copy_until(None)
    for name in (LOST.get(kind.name) for kind in first.side_data):
        if name and is_changed:
            note(f"{name} could not be kept")
    return is_changed


@contextlib.contextmanager
def _container(
    file: BinaryIO, kind: str, source: InputContainer, video: "Video"
) -> Iterator[OutputContainer]:
    tags = {key: text for key, text in source.metadata.items() if key not in BRANDS}
    options = {"fflags": "+bitexact"}  # Without it, Matroska draws random numbers.
    if kind in MATROSKA and video.pixel_aspect != 1:
        options |= matroska.OPTIONS
    if kind in ("mp4", "mov") and not {key.lower() for key in tags} <= PLAIN_TAGS:
        options["movflags"] = "use_metadata_tags"
    target = av.open(file, "w", kind, container_options=options, metadata_errors="surrogateescape")
    try:
        target.metadata.update(tags)
        target.set_chapters(source.chapters())
        yield target
    except BaseException:
        with contextlib.suppress(Exception):
            target.close()
        raise
    target.close()


def _video_stream(
    target: OutputContainer, old: av.VideoStream, video: "Video", encoding: Encoding
) -> av.VideoStream:
    first, options, ticks = video.first.native, dict(encoding.options), old.time_base
    is_steady = target.format.name in ("avi", "mxf", "dv", "yuv4mpegpipe")
    if is_steady or not ticks or encoding.encoder in ("mpeg1video", "mpeg2video", "dvvideo"):
        ticks = 1 / video.rate
    elif encoding.encoder == "mpeg4" and ticks.denominator > FINEST_TICKS:
        ticks = type(ticks)(1, 60000)
    if video.is_interlaced and encoding.encoder in (
        "libx264",
        "mpeg2video",
        "mpeg4",
        "dnxhd",
        "prores_ks",
    ):
        options["flags"] = options.get("flags", "") + "+ildct+ilme"
    stream: Any = target.add_stream(encoding.encoder, video.rate, options, time_base=ticks)
    context = stream.codec_context
    context.width, context.height, context.pix_fmt = (
        first.width,
        first.height,
        encoding.pixel_format,
    )
    context.thread_type = "AUTO"
    context.field_order = old.codec_context.field_order
    if old.sample_aspect_ratio:
        context.sample_aspect_ratio = old.sample_aspect_ratio
    for tag in ("color_range", "color_primaries", "color_trc", "colorspace"):
        setattr(context, tag, getattr(first, tag))
    if context.format.is_rgb:
        context.colorspace, context.color_range = RGB_MATRIX, ColorRange.JPEG
    elif first.format.is_rgb or first.format.has_palette:
        context.colorspace = HD_MATRIX if first.height > STANDARD_ROWS else SD_MATRIX
        context.color_range = ColorRange.MPEG
    elif not video.first.layout.limited:
        context.color_range = ColorRange.JPEG
    if encoding.pixel_format.startswith("yuvj"):
        context.color_range = ColorRange.JPEG
    if encoding.encoder == "libx265" and target.format.name in ("mp4", "mov"):
        context.codec_tag = "hvc1"  # Apple's players refuse the other one.
    stream.set_display_matrix(display_matrix(first))
    _copy_tags(old, stream)
    return stream  # type: ignore[no-any-return]


def _for_encoder(frame: av.VideoFrame, stream: av.VideoStream) -> av.VideoFrame:
    context, changes = stream.codec_context, dict[str, Any]()
    if frame.format.is_rgb and not stream.format.is_rgb:
        is_hd = context.colorspace == HD_MATRIX
        changes["dst_colorspace"] = Colorspace.ITU709 if is_hd else Colorspace.ITU601
    if frame.format.name != context.pix_fmt and not stream.format.is_rgb and context.color_range:
        changes["dst_color_range"] = context.color_range
    frame = converted(frame, stream.format.name, **changes)
    frame.pict_type = PictureType.NONE  # Or the encoder would have to follow the source's choice.
    return frame


def _copy_of(old: Stream, target: OutputContainer) -> Stream | None:
    is_chapters = old.type == "data" and old.container.chapters() and old.name == "bin_data"
    if is_chapters or (old.type == "data" and "timecode" in old.metadata):
        return None  # The container writes these anew, from the chapters and the tags.
    try:
        if (
            old.type in ("data", "attachment")
            and old.container.format.name.split(",")[0] != target.format.name
        ):
            raise ValueError
        new = target.add_stream_from_template(old, opaque=True)
    except ValueError:
        name = old.codec_context.name if old.codec_context else old.name or "unknown"
        if old.type in ("audio", "subtitle"):
            raise InpaintError(
                f"{target.format.name} cannot hold its {old.type} track ({name}); "
                "write the container that it came in"
            ) from None
        note(f"its {old.type} track ({name}) could not be kept", Level.WARNING)
        return None
    _copy_tags(old, new)
    return new


def _copy_tags(old: Stream, new: Stream) -> None:
    # Matroska's statistics, such as BPS, would be false of a stream that was encoded again.
    stale = ("encoder", "bps", "number_of_", "_statistics", "duration")
    new.metadata.update(
        {key: text for key, text in old.metadata.items() if not key.lower().startswith(stale)}
    )
    new.disposition = old.disposition


class _Copier:
    """Passes on the packets of the other streams, in step with the picture."""

    def __init__(
        self, source: InputContainer, copies: dict[int, Stream], target: OutputContainer
    ) -> None:
        self.target, self.copies = target, copies
        self.packets = self._read(source)
        self.waiting = next(self.packets, None)

    def _read(self, source: InputContainer) -> Iterator[Packet]:
        # Where the file breaks off, the reader of the frames has warned.
        with contextlib.suppress(av.FFmpegError):
            latest: dict[int, int] = {}
            for packet in source.demux() if self.copies else ():
                index = packet.stream.index
                if index in self.copies and packet.size:
                    if packet.dts is not None:
                        # Containers refuse a time that goes back, as it may in a broken file.
                        packet.dts = latest[index] = max(
                            packet.dts, latest.get(index, -(2**62)) + 1
                        )
                        packet.pts = (
                            packet.dts if packet.pts is None else max(packet.pts, packet.dts)
                        )
                    yield packet

    def copy_until(self, limit: Packet | None) -> None:
        while (packet := self.waiting) is not None:
            if limit is not None and _seconds(packet) > _seconds(limit):
                return
            packet.stream = self.copies[packet.stream.index]
            self.target.mux(packet)
            self.waiting = next(self.packets, None)


def _seconds(packet: Packet) -> float:
    return float((packet.dts or packet.pts or 0) * (packet.time_base or 0))
