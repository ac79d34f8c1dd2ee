"""Choose the encoder and its settings, so that a video comes out as it went in."""

import re
from dataclasses import dataclass, field

import av
from av.container import InputContainer, OutputContainer

from inpaint_cli.errors import InpaintError, OptionError
from inpaint_cli.files.video.planes import planar_format
from inpaint_cli.runtime import note

#: At this quality a copy cannot be told from its source at normal speed: x264's CRF 17.
SAME_LOOK = 80
#: For each encoder with a constant rate factor: that at quality 1, and that at `SAME_LOOK`.
RATE_FACTORS = {
    "libx264": (45, 17),
    "libx264rgb": (45, 17),
    "libx265": (45, 18),
    "libvpx-vp9": (63, 20),
    "libvpx": (63, 8),
    "libsvtav1": (63, 20),
}
#: The encoders of FFmpeg's MPEG family, which take a quantiser from 31 down to 1.
QUANTISED = re.compile(r"mpeg[124]|msmpeg4|wmv[12]|mjpeg|h26[13]|flv|speedhq|amv")
#: FFmpeg counts a quantiser's step as so many units of quality.
QUANTISER_UNIT = 118
#: Where FFmpeg has several encoders for a codec, the one that needs no graphics card.
ENCODERS = {
    "h264": "libx264",
    "h265": "libx265",
    "hevc": "libx265",
    "av1": "libsvtav1",
    "vp8": "libvpx",
    "vp9": "libvpx-vp9",
    "prores": "prores_ks",
}
#: What stands in for a codec that cannot be written: the first that the container takes.
LOSSY_SUBSTITUTES = ("libx264", "libvpx-vp9", "mpeg2video", "dvvideo", "rawvideo")
LOSSLESS_SUBSTITUTES = ("ffv1", *LOSSY_SUBSTITUTES)
#: Containers of which FFmpeg does not say which codecs they take, or says too little.
TAKES = {
    "mpegts": {"h264", "hevc", "mpeg1video", "mpeg2video", "mpeg4"},
    "mpeg": {"h264", "mpeg1video", "mpeg2video", "mpeg4"},
    "vob": {"mpeg1video", "mpeg2video"},
    "mxf": {"h264", "mpeg2video", "dnxhd", "dvvideo", "prores", "ffv1", "jpeg2000"},
    "dv": {"dvvideo"},
    "yuv4mpegpipe": {"rawvideo"},
}
PRORES_PROFILES = {"Proxy": "0", "LT": "1", "Standard": "2", "HQ": "3", "4444": "4", "XQ": "5"}
#: An encoder's output depends on its number of threads, so that is the same on every machine.
THREADS = 8
#: Half of x264's usual number, which saves a quarter of its memory and costs little size.
LOOKAHEAD = 20


@dataclass(frozen=True)
class Encoding:
    encoder: str
    pixel_format: str
    options: dict[str, str] = field(default_factory=dict)


def encoder_named(name: str) -> str:
    """The encoder for ``--codec``, which may name a codec or one of its encoders."""
    if encoder := _encoder_for(name.lower()):
        return encoder
    raise OptionError(
        "codec", f"{name!r} cannot be written; try h264, hevc, av1, vp9, prores or ffv1"
    )


def choose(
    source: tuple[InputContainer, av.VideoStream],
    first: av.VideoFrame,
    target: OutputContainer,
    codec: str | None,
    quality: int | None,
) -> Encoding:
    context = source[1].codec_context
    own, is_lossless = context.codec.canonical_name, not quality and _is_lossless(*source)
    if codec:
        encoder = encoder_named(codec)
        if not _takes(target, encoder):
            raise InpaintError(
                f"{target.format.name} cannot hold {codec}; write .mkv, or choose another --codec"
            )
    else:
        substitutes = LOSSLESS_SUBSTITUTES if is_lossless else LOSSY_SUBSTITUTES
        usable = (name for name in (_encoder_for(own), *substitutes) if _takes(target, name))
        if not (encoder := next(usable, None) or ""):
            raise InpaintError(f"no codec for {target.format.name} can be written; write .mkv")
        if (new := av.Codec(encoder, "w").canonical_name) != own:
            note(f"{own} cannot be written to this file, so it is now {new}")
    if encoder == "libx264" and first.format.is_rgb and (is_lossless or own == "h264"):
        encoder = "libx264rgb"
    pixel_format = _pixel_format(encoder, first)
    options = _rate_control(encoder, quality, is_lossless)
    if encoder == "prores_ks":
        kept = PRORES_PROFILES.get(context.profile or "") if own == "prores" else None
        options["profile"] = kept or PRORES_PROFILES["4444" if "444" in pixel_format else "HQ"]
    elif encoder == "dnxhd":
        # The profiles of DNxHD are tied to sizes and rates, and those of DNxHR are not.
        depth = "444" if "422" not in pixel_format else "hqx" if "10" in pixel_format else "hq"
        is_kept = (context.profile or "").startswith("DNXHR")
        options["profile"] = (
            str(context.profile).lower().replace(" ", "_") if is_kept else f"dnxhr_{depth}"
        )
    return Encoding(encoder, pixel_format, options)


def _encoder_for(codec: str) -> str | None:
    try:
        found = av.Codec(ENCODERS.get(codec, codec), "w")
    except ValueError:
        try:  # The codec msmpeg4v3, for one, has an encoder of another name.
            found = av.Codec(av.Codec(codec, "r").name, "w")
        except ValueError:
            return None
    return found.name if found.type == "video" else None


def _takes(target: OutputContainer, encoder: str | None) -> bool:
    if encoder is None:
        return False
    if target.format.name in TAKES:
        return av.Codec(encoder, "w").canonical_name in TAKES[target.format.name]
    return encoder in target.supported_codecs


def _is_lossless(container: InputContainer, stream: av.VideoStream) -> bool:
    """Codecs that can be either are known by their first frame, or by their encoder's remark."""
    context = stream.codec_context
    codec = context.codec
    if codec.canonical_name == "hevc":
        start = (context.extradata or b"") + bytes(next(container.demux(stream)))
        return b" lossless" in start
    if codec.canonical_name not in ("h264", "vp9"):
        return codec.lossless and not codec.lossy
    context.options = {"export_side_data": "venc_params"}
    try:
        coding = next(container.decode(stream)).side_data.get("VIDEO_ENC_PARAMS")
    except (av.FFmpegError, StopIteration):
        return False
    may_be = codec.canonical_name == "vp9" or "4:4:4" in (context.profile or "")
    return may_be and coding is not None and coding.qp == 0


def _pixel_format(encoder: str, first: av.VideoFrame) -> str:
    """The source's own if the encoder takes that, or else the one that loses least."""
    own = first.format
    planar = av.VideoFormat(planar_format(own.name))
    offered = av.Codec(encoder, "w").video_formats
    # New pixels need not be in a palette, and H.264 and its successors subsample even sides only.
    is_odd = encoder in RATE_FACTORS and "vpx" not in encoder and (first.width | first.height) & 1
    usable = [
        each
        for each in offered or (own, planar)
        if not each.has_palette and not (is_odd and each.chroma_width(16) < 16)
    ] or list(offered or ())
    if any(each.name == own.name for each in usable):
        return own.name

    def loss(candidate: av.VideoFormat) -> tuple[int, ...]:
        other = av.VideoFormat(planar_format(candidate.name))
        colours = [len(each.components) >= 3 for each in (planar, other)]
        return (
            colours[0] and not colours[1],
            len(planar.components) == 4 > len(other.components),
            max(planar.components[0].bits - candidate.components[0].bits, 0),
            planar.is_rgb != other.is_rgb,
            max(_chroma_area(planar) - _chroma_area(other), 0) * colours[0],
            planar.name.startswith("yuvj") != other.name.startswith("yuvj"),
            other.bits_per_pixel,
        )

    best = min(usable, key=loss)
    if any(loss(best)[at] for at in (0, 1, 2, 4)):
        note(f"{encoder} cannot hold {own.name}, so the samples are now {best.name}")
    return best.name


def _chroma_area(pixel_format: av.VideoFormat) -> int:
    return pixel_format.chroma_width(16) * pixel_format.chroma_height(16)


def _rate_control(encoder: str, quality: int | None, is_lossless: bool) -> dict[str, str]:
    options = {"threads": str(THREADS)}
    level = quality or SAME_LOOK
    if encoder in RATE_FACTORS:
        worst, usual = RATE_FACTORS[encoder]
        factor = (
            worst + (usual - worst) * (level - 1) / (SAME_LOOK - 1)
            if level <= SAME_LOOK
            else usual + (1 - usual) * (level - SAME_LOOK) / (100 - SAME_LOOK)
        )
        options["crf"] = str(round(factor))
    elif QUANTISED.match(encoder):
        step = max(round(2 * 15.5 ** ((SAME_LOOK - level) / (SAME_LOOK - 1))), 1)
        options |= {"flags": "+qscale", "global_quality": str(step * QUANTISER_UNIT)}
        # A frame from PyAV asks for no quantiser of its own, so the limits must set it.
        options |= {"qmin": str(step), "qmax": str(step), "strict": "unofficial", "threads": "1"}
    elif quality:
        note(f"{encoder} has no setting for the quality, so that was ignored")

    if encoder == "libx265":
        parameters = f"log-level=none:pools={THREADS}:frame-threads=2"
        options["x265-params"] = parameters + ":lossless=1" * is_lossless
    elif encoder.startswith("libx264"):
        options["rc-lookahead"] = str(LOOKAHEAD)
        if is_lossless:
            options |= {"qp": "0", "crf": "-1"}
    elif encoder == "libvpx-vp9":
        options |= {"row-mt": "1", "cpu-used": "2"}
        if is_lossless:
            options |= {"lossless": "1", "crf": "0"}
    elif encoder == "libvpx":
        options["b"] = "100M"  # VP8 takes the rate factor only under a ceiling.
    elif encoder == "ffv1":
        options |= {"level": "3", "g": "1"}  # As archives ask: checksums, and key frames only.
    return options
