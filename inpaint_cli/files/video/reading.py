"""A video file, whose frames are decoded as they are asked for."""

import heapq
import itertools
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction

import av
from av.container import InputContainer
from av.stream import Disposition

from inpaint_cli.errors import InpaintError
from inpaint_cli.files.video.frame import VideoFrame
from inpaint_cli.files.video.planes import converted, from_native, layout_of
from inpaint_cli.runtime import Level, note

#: The frame rate of a file that states none.
USUAL_RATE = Fraction(25)
#: An AVI gives its times in the order of decoding, which is at most so many frames off.
REORDERED = 5
#: FFmpeg's codes for the orders of fields in an interlaced stream.
FIELD_ORDERS = range(2, 6)


class Video:
    """Iterating gives the frames, from the start each time. No file stays open in between."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._has_warned = False
        with self.opened() as (container, stream):
            first = next(_decoded(container, stream, []), None)
            if first is None:
                raise _unreadable("no frame can be decoded")
            self.rate: Fraction = stream.guessed_rate or stream.average_rate or USUAL_RATE
            self.is_interlaced: bool = first.height >= 4 and (
                first.interlaced_frame or stream.codec_context.field_order in FIELD_ORDERS
            )
            #: How much wider than high a stored pixel displays.
            self.pixel_aspect = stream.sample_aspect_ratio or Fraction(1)
            #: From the header, and so only about right.
            self.length = stream.frames or max(
                round((container.duration or 0) / av.time_base * self.rate), 1
            )
        self.first = from_native(first, layout_of(first, self.is_interlaced))

    def __iter__(self) -> Iterator[VideoFrame]:
        like, faults, count = self.first.native, [0] * self._starts_badly(), 0
        with self.opened() as (container, stream):
            step = max(round(1 / (self.rate * (stream.time_base or 1))), 1)
            for frame in _in_time(_decoded(container, stream, faults), step):
                if (frame.width, frame.height) != (like.width, like.height):
                    raise InpaintError(
                        f"its frames change from {like.width}×{like.height} to "
                        f"{frame.width}×{frame.height} at frame {count + 1}; "
                        "cut it there, and give the parts one by one"
                    )
                count += 1
                yield from_native(converted(frame, like.format.name), self.first.layout)
        if faults and not self._has_warned:
            self._has_warned = True
            where = f"near frame {faults[0] + 1}"
            what = f"a frame {where} is" if len(set(faults)) == 1 else f"frames from {where} on are"
            note(f"{what} broken; all that could be decoded was kept", Level.WARNING)

    def frame(self, index: int) -> VideoFrame:
        """The frame with this number, from 0. All those before it are decoded too."""
        for frame in itertools.islice(self, index, None):
            return frame
        raise InpaintError(f"it has no frame {index + 1}; choose an earlier one")

    def write(
        self,
        output: str,
        frames: Iterable[VideoFrame],
        *,
        extension: str | None = None,
        codec: str | None = None,
        quality: int | None = None,
    ) -> None:
        """Write this video with ``frames`` in place of its own, and with all else that it holds."""
        from inpaint_cli.files.video.writing import write

        write(self, output, frames, extension, codec, quality)

    def _starts_badly(self) -> bool:
        """A stream that was cut carelessly has a fault there, which decoders pass in silence."""
        with self.opened() as (container, stream):
            stream.codec_context.options = {"err_detect": "explode"}
            try:
                next(container.demux(stream)).decode()
            except av.FFmpegError:
                return True
        return False

    @contextmanager
    def opened(self) -> Iterator[tuple[InputContainer, av.VideoStream]]:
        """The file, and the stream of its picture."""
        try:
            # Without the prefix, FFmpeg would take what precedes a colon for a protocol.
            container = av.open(f"file:{self.path}", metadata_errors="surrogateescape")
        except av.FFmpegError as error:
            raise _unreadable(error.strerror) from None
        with container:
            covers = Disposition.attached_pic
            streams = [each for each in container.streams.video if not each.disposition & covers]
            if not streams or streams[0].codec_context is None:
                raise InpaintError("it holds no moving picture that can be decoded; check the file")
            # Threads would hide broken frames, and patch them differently from run to run.
            streams[0].codec_context.thread_count = 1
            yield container, streams[0]


def _unreadable(cause: object) -> InpaintError:
    return InpaintError(
        f"this video is truncated, corrupt or of an unknown variant ({cause}); "
        "copy it again, or save it anew from its source"
    )


def _decoded(
    container: InputContainer, stream: av.VideoStream, faults: list[int]
) -> Iterator[av.VideoFrame]:
    """``faults`` receives the number of frames that came before each broken one."""
    packets, count, is_over = container.demux(stream), 0, False
    while not is_over:
        try:
            packet = next(packets, None)
        except av.FFmpegError:
            faults.append(count)
            packet = None
        is_over = packet is None
        if packet is not None and packet.is_corrupt:
            faults.append(count)
        try:
            frames = stream.codec_context.decode(packet)
        except av.FFmpegError as error:
            frames = []
            if not isinstance(error, EOFError):
                faults.append(count)
        for frame in frames:
            if frame.is_corrupt:
                faults.append(count)
            frame.time_base = stream.time_base
            count += 1
            yield frame


def _in_time(frames: Iterable[av.VideoFrame], step: int) -> Iterator[av.VideoFrame]:
    """Give the frames rising times, which an encoder insists on. Good ones stay as they are."""
    waiting: deque[av.VideoFrame] = deque()
    times: list[int] = []
    last = None
    for frame in itertools.chain(frames, [None]):
        if frame is not None:
            waiting.append(frame)
            if frame.pts is not None:
                heapq.heappush(times, frame.pts)
        while len(waiting) > (0 if frame is None else REORDERED):
            due = waiting.popleft()
            time = None if due.pts is None else heapq.heappop(times)
            if time is None or (last is not None and time <= last):
                time = 0 if last is None else last + step
            due.pts = last = time
            yield due
