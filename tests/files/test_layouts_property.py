"""Whatever its layout, a file is restored or refused, as a reader other than ours sees it.

Each case draws a layout and writes a smooth ramp with a blot on it. Afterwards the reader must
find the same channels and types, the same known pixels, and the ramp in place of the blot.
TIFF has more layouts than FFmpeg writes, and a property test of its own.
"""

import io
from fractions import Fraction
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image

av = pytest.importorskip("av")

HEIGHT, WIDTH = 32, 48
RECT, HOLE = "--mask-rect 16,16,16,8", np.s_[16:24, 16:32]
BLOT = np.s_[18:22, 20:28]
KNOWN = np.ones((HEIGHT, WIDTH), bool)
KNOWN[HOLE] = False


def scene(channels, blotted):
    """H×W×C, from 0 to 1. The last of two or four channels is an alpha that is never 0."""
    y, x = np.mgrid[:HEIGHT, :WIDTH]
    planes = np.dstack([0.2 + 0.1 * at + x / 400 + y / (300 + 100 * at) for at in range(channels)])
    if blotted:
        planes[BLOT][..., : channels - (channels % 2 == 0)] = 0.95
    return planes


def samples(channels, bits, blotted):
    return np.rint(scene(channels, blotted) * ((1 << bits) - 1)).astype("u2" if bits > 8 else "u1")


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def assert_restored(run, extension, write, read, tolerances=None, known=KNOWN):
    """``write(blotted)`` gives a file, and ``read(data)`` its channels by name, from 0 to 1.

    Known pixels must be the same, but in the channels that have ``tolerances``, in levels of 255.
    """
    Path(f"a.{extension}").write_bytes(data := write(True))
    run(f"pde a.{extension} {RECT} -o b.{extension} --no-csv")
    before, truth, after = map(read, (data, write(False), Path(f"b.{extension}").read_bytes()))
    assert {name: plane.dtype for name, plane in after.items()} == {
        name: plane.dtype for name, plane in before.items()
    }
    for name, plane in after.items():
        tolerance = (tolerances or {}).get(name, 0) / 255
        np.testing.assert_allclose(plane[known], before[name][known], 0, tolerance, err_msg=name)
        np.testing.assert_allclose(plane[HOLE], truth[name][HOLE], 0, 0.06, err_msg=name)


def by_ffmpeg(codec, layout, blotted):
    frame = av.VideoFrame.from_ndarray(samples(4, 16, blotted), "rgba64le")
    if layout == "pal8":
        indices = Image.fromarray(samples(3, 8, blotted)).quantize(200)
        table = np.full((256, 4), 255, np.uint8)
        colours = np.reshape(indices.getpalette(), (-1, 3))
        table[: len(colours), 1:] = colours
        frame = av.VideoFrame.from_ndarray((np.array(indices), table), "pal8")
    encoder = av.CodecContext.create(codec, "w")
    encoder.width, encoder.height, encoder.pix_fmt = WIDTH, HEIGHT, layout
    encoder.time_base, encoder.options = Fraction(1), OPTIONS.get(codec, {})
    packets = encoder.encode(frame.reformat(format=layout)) + encoder.encode()
    return b"".join(map(bytes, packets)) + b";" * (codec == "gif")


def ffmpeg_reads(codec):
    def read(data):
        decoder = av.CodecContext.create(codec, "r")
        (frame,) = decoder.decode(av.Packet(data)) + decoder.decode()
        if "f32" in frame.format.name:
            return {"light": frame.to_ndarray()}
        deep = frame.format.components[0].bits > 8
        pixels = frame.to_ndarray(format="rgba64le" if deep else "rgba")
        return {pixels.dtype.name: pixels / np.iinfo(pixels.dtype).max}

    return read


OPTIONS = {"libwebp": {"lossless": "1"}, "jpeg2000": {"pred": "dwt53"}, "sgi": {"rle": "0"}}
#: By extension: FFmpeg's codec, and the layouts that must come through.
LAYOUTS = {
    "png": ("png", "gray gray16be ya8 ya16be pal8 rgb24 rgba rgb48be rgba64be"),
    "bmp": ("bmp", "gray pal8 bgr24 bgra rgb565le rgb555le"),
    "gif": ("gif", "gray pal8"),
    "webp": ("libwebp", "bgra"),
    "pgm": ("pgm", "gray gray16be"),
    "ppm": ("ppm", "rgb24 rgb48be"),
    "pfm": ("pfm", "grayf32le grayf32be gbrpf32le"),
    "tif": ("tiff", "gray gray16le ya8 ya16le pal8 rgb24 rgba rgb48le rgba64le"),
    "jp2": ("jpeg2000", "gray gray10le gray12le gray16le ya8 ya16le rgb24 rgba rgb48le gbrp12le"),
    "tga": ("targa", "gray pal8 bgr24 bgra rgb555le"),
    "sgi": ("sgi", "gray rgb24 rgba"),
    "pcx": ("pcx", "gray pal8 rgb24"),
    "qoi": ("qoi", "rgb24 rgba"),
}


@pytest.mark.parametrize(
    ("extension", "layout"),
    [(extension, name) for extension, (_, names) in LAYOUTS.items() for name in names.split()],
)
def test_what_ffmpeg_writes_and_reads(run, extension, layout):
    codec = LAYOUTS[extension][0]
    # Readers round five and six bits to eight differently.
    rounding = {"uint8": 1.01} if layout.startswith("rgb5") else None
    read = ffmpeg_reads(codec.removeprefix("lib"))
    assert_restored(run, extension, lambda blot: by_ffmpeg(codec, layout, blot), read, rounding)


@pytest.mark.parametrize("layout", ["yuvj420p", "yuvj422p", "yuvj444p"])
def test_jpeg(run, layout):
    outside_the_blocks = np.ones((HEIGHT, WIDTH), bool)
    outside_the_blocks[12:, 12:36] = False
    write, read = (lambda blot: by_ffmpeg("mjpeg", layout, blot)), ffmpeg_reads("mjpeg")
    assert_restored(run, "jpg", write, read, known=outside_the_blocks)


@pytest.mark.parametrize("seed", range(12))
def test_exr(run, seed):
    exr, random = pytest.importorskip("OpenEXR"), np.random.default_rng(seed)
    layers = [pick(random, "RGB", "RGBA", "Y", "YA"), pick(random, "", "Z", ["light.R", "light.G"])]
    types = {name: pick(random, "f2", "f4") for layer in layers for name in layer}
    header = {"compression": getattr(exr, pick(random, "NO", "ZIP", "PIZ", "RLE") + "_COMPRESSION")}
    if random.random() < 0.3:
        header |= {"type": exr.tiledimage, "tiles": exr.TileDescription()}

    def write(blotted):
        planes = {
            name: scene(len(layer), blotted)[..., at].astype(types[name])
            for layer in layers
            for at, name in enumerate(layer)
        }
        exr.File(dict(header), planes).write(file := io.BytesIO())
        return file.getvalue()

    def read(data):
        channels = exr.File(io.BytesIO(data), separate_channels=True).channels()
        return {name: channel.pixels for name, channel in channels.items()}

    assert_restored(run, "exr", write, read)


@pytest.mark.parametrize("seed", range(16))
def test_avif(run, seed):
    random = np.random.default_rng(seed)
    channels, bits, is_limited = seed % 4 + 1, pick(random, 8, 8, 10, 12), seed // 4 % 2
    chroma = pick(random, "yuv444", "yuv422", "yuv420")

    def write(blotted):
        pixels = samples(channels, bits, blotted).squeeze()
        options = {"pixelformat": chroma, "matrix": 6} if channels > 2 else {}
        data = bytearray(
            imagecodecs.avif_encode(pixels, 95, bitspersample=bits, speed=9, **options)
        )
        data[data.index(b"nclx") + 10] = 0 if is_limited else 0x80
        return bytes(data)

    def read(data):
        deep = np.atleast_3d(imagecodecs.avif_decode(data))
        assert deep.shape[2] == channels
        shown = np.asarray(Image.open(io.BytesIO(data)).convert("RGBA"))
        return {"imagecodecs": deep / ((1 << bits) - 1), "Pillow": shown / 255}

    # We decode with one of the two. The other has its own arithmetic from YCbCr to RGB.
    other = "imagecodecs" if bits == 8 and channels > 2 else "Pillow"
    assert_restored(run, "avif", write, read, {other: 5})


@pytest.mark.parametrize("seed", range(8))
def test_heic(run, seed):
    heif, random = pytest.importorskip("pillow_heif"), np.random.default_rng(seed)
    mode, bits = ("L", "LA", "RGB", "RGBA")[seed % 4], pick(random, 8, 10, 12)
    options = {"full_range_flag": seed // 4, "chroma": pick(random, 420, 444), "bit_depth": bits}
    options |= {"quality": 95, "matrix_coefficients": 6, "enc_params": {"preset": "ultrafast"}}

    def write(blotted):
        pixels, file = samples(len(mode), bits, blotted).tobytes(), io.BytesIO()
        heif.encode(mode + f";{bits}" * (bits > 8), (WIDTH, HEIGHT), pixels, file, **options)
        return file.getvalue()

    def read(data):
        image = heif.open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
        # libheif leaves grey in its stored range, so that the stated one must stay as well.
        is_full = image.info["nclx_profile"]["full_range_flag"] or len(mode) > 2
        with av.open(io.BytesIO(data)) as file:
            shown = next(file.decode(video=0)).to_ndarray(format="rgb48le")[:HEIGHT, :WIDTH]
        return {
            f"{image.mode}, full: {bool(is_full)}": np.array(image) / ((1 << bits) - 1),
            "FFmpeg": shown / 65535,
        }

    assert_restored(run, "heic", write, read, {"FFmpeg": 5})


@pytest.mark.parametrize("seed", range(12))
def test_fits(run, seed):
    fits, random = pytest.importorskip("astropy.io.fits"), np.random.default_rng(seed)
    dtype, planes = pick(random, "u1", "i2", "u2", "i4", "f4", "f8"), pick(random, 1, 3, 5)
    kind = pick(random, fits.ImageHDU, fits.CompImageHDU)
    is_scaled = dtype in ("i2", "i4") and kind is fits.ImageHDU

    def write(blotted):
        cube = np.moveaxis(scene(planes, blotted), -1, 0).squeeze() * 200
        unit = kind(cube if is_scaled else cube.astype(dtype), name="SCI")
        if is_scaled:
            unit.scale(np.dtype(dtype).name, bscale=0.25, bzero=-300)
        fits.HDUList([fits.PrimaryHDU(), unit]).writeto(file := io.BytesIO())
        return file.getvalue()

    def read(data):
        cube = fits.getdata(io.BytesIO(data), "SCI")
        return {cube.dtype.name: np.moveaxis(cube.reshape(-1, HEIGHT, WIDTH), 0, -1) / 200}

    assert_restored(run, "fits", write, read)
