"""What was removed is gone from every picture that a file holds."""

import base64
import hashlib
import io
import re
import struct
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from PIL import Image

from inpaint_cli.files import xmp
from tests.support import load, photo, psnr, save

CLEAN = photo(120, 160, colour=True)
MARKED = CLEAN.copy()
MARKED[40:72, 64:96] = (0, 255, 0)
REMOVE = "edge --mask-rect 60,36,40,40 --verify"
XMP = b"http://ns.adobe.com/xap/1.0/\0"


def jpeg(pixels, **options):
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, "JPEG", **{"quality": 90, **options})
    return buffer.getvalue()


SMALL = MARKED[::2, ::2]
THUMBNAIL = jpeg(SMALL)


def segment(marker, body):
    return struct.pack(">BBH", 255, marker, len(body) + 2) + body


def write_jpeg(*segments, trailer=b""):
    data = jpeg(MARKED)
    Path("a.jpg").write_bytes(data[:2] + b"".join(segments) + data[2:] + trailer)


def is_marked(pixels):
    red, green, blue = np.moveaxis(np.asarray(pixels, int), -1, 0)
    return (green - np.maximum(red, blue) > 100).any()


def pictures_in(path):
    data = Path(path).read_bytes()
    starts = [found.start() for found in re.finditer(b"\xff\xd8\xff", data)]
    return [np.array(Image.open(io.BytesIO(data[start:])).convert("RGB")) for start in starts]


def directory(fields, following=0):
    entries = b"".join(struct.pack("<HHII", *field) for field in fields)
    return struct.pack("<H", len(fields)) + entries + struct.pack("<I", following)


def exif(fields, payload):
    """A first directory with the orientation, a second with these fields, and at 200 a payload."""
    first = directory([(274, 3, 1, 1)], following=26)
    return (
        b"Exif\0\0" + (b"II*\0\x08\0\0\0" + first + directory(fields)).ljust(200, b"\0") + payload
    )


EXIF = exif([(513, 4, 1, 200), (514, 4, 1, len(THUMBNAIL))], THUMBNAIL)
RESOURCE = struct.pack(">6I2H", 1, 80, 60, 240, 14400, len(THUMBNAIL), 24, 1) + THUMBNAIL
PHOTOSHOP = (
    b"8BIM\x04\x0c\0\0" + struct.pack(">I", len(RESOURCE)) + RESOURCE + bytes(len(RESOURCE) % 2)
)


def packet(attributes="", body=""):
    names = {
        "rdf": "www.w3.org/1999/02/22-rdf-syntax-ns#",
        "xap": "ns.adobe.com/xap/1.0/",
        "img": "ns.adobe.com/xap/1.0/g/img/",
        "note": "ns.adobe.com/xmp/note/",
        "GImage": "ns.google.com/photos/1.0/image/",
        "Camera": "ns.google.com/photos/1.0/camera/",
        "Container": "ns.google.com/photos/1.0/container/",
        "Item": "ns.google.com/photos/1.0/container/item/",
        "hdrgm": "ns.adobe.com/hdr-gain-map/1.0/",
    }
    used = (name for name in names if f"{name}:" in f"rdf: xap: {attributes} {body}")
    spaces = " ".join(f'xmlns:{name}="http://{names[name]}"' for name in used)
    description = f'<rdf:Description xap:Rating="5" {attributes}>{body}</rdf:Description>'
    return f"<rdf:RDF {spaces}>{description}</rdf:RDF>".encode()


def container(**lengths):
    item = '<rdf:li><Container:Item Item:Semantic="{}" Item:Length="{}"/></rdf:li>'
    items = "".join(item.format(*pair) for pair in {"Primary": 0, **lengths}.items())
    return f"<Container:Directory><rdf:Seq>{items}</rdf:Seq></Container:Directory>"


def xmp_of(path):
    with Image.open(path) as image:
        text = image.info["xmp"]
    ElementTree.fromstring(text)
    assert b'xap:Rating="5"' in text
    return text


@pytest.mark.parametrize("target", ["jpg", "png", "webp"])
@pytest.mark.parametrize("source", ["jpg", "png", "webp"])
def test_the_exif_thumbnail_is_made_anew(run, source, target):
    save(f"a.{source}", MARKED, exif=EXIF, lossless=True)
    run(f"{REMOVE} a.{source} -o b.{target}")
    with Image.open(f"b.{target}") as image:
        block = image.info["exif"].removeprefix(b"Exif\0\0")
        fields = image.getexif().get_ifd(-1)
    thumbnail = load(io.BytesIO(block[fields[513] :][: fields[514]]))
    assert not is_marked(thumbnail)
    assert psnr(load(f"b.{target}")[::2, ::2], thumbnail) > 22


@pytest.mark.parametrize(
    ("carrier", "left"),
    [
        (segment(0xE0, b"JFXX\0\x10" + THUMBNAIL), 1),
        (segment(0xED, b"Photoshop 3.0\0" + PHOTOSHOP), 2),
        (
            b"".join(
                segment(0xED, b"Photoshop 3.0\0" + p) for p in (PHOTOSHOP[:99], PHOTOSHOP[99:])
            ),
            0,
        ),
        (segment(0xE1, exif([(37500, 7, len(THUMBNAIL) + 5, 200)], b"Maker" + THUMBNAIL)), 2),
        (segment(0xE4, THUMBNAIL[:900]) + segment(0xE4, THUMBNAIL[900:]), 1),
    ],
    ids=["jfif", "photoshop", "photoshop in pieces", "maker's note", "a maker's own segments"],
)
def test_other_previews_in_a_jpeg(run, carrier, left):
    write_jpeg(carrier, segment(0xE5, b"harmless"))
    run(f"{REMOVE} a.jpg -o b.jpg")
    data = Path("b.jpg").read_bytes()
    assert THUMBNAIL[-400:] not in data
    assert b"harmless" in data
    if left:
        assert [is_marked(picture) for picture in pictures_in("b.jpg")] == [False] * left


@pytest.mark.parametrize("where", ["jfif", "exif"])
def test_uncompressed_thumbnails(run, where):
    fields = [(256, 4, 1, 80), (257, 4, 1, 60), (273, 4, 1, 200), (279, 4, 1, SMALL.size)]
    jfif = segment(0xE0, b"JFIF\0\1\1\0\0\1\0\1" + bytes([80, 60]) + SMALL.tobytes())
    write_jpeg(jfif if where == "jfif" else segment(0xE1, exif(fields, SMALL.tobytes())))
    start = Path("a.jpg").read_bytes().index(SMALL.tobytes())
    run(f"{REMOVE} a.jpg -o b.jpg")
    thumbnail = np.frombuffer(Path("b.jpg").read_bytes(), "u1", SMALL.size, start)
    assert psnr(load("b.jpg")[::2, ::2], thumbnail.reshape(SMALL.shape)) > 22


@pytest.mark.parametrize("extension", ["jpg", "tif", "webp"])
def test_xmp_loses_its_thumbnail(run, extension):
    coded = base64.b64encode(THUMBNAIL).decode()
    text = packet(body=f"<xap:Thumbnails><img:image>{coded}</img:image></xap:Thumbnails>")
    save(f"a.{extension}", MARKED, xmp=text, tiffinfo={700: text})
    run(f"{REMOVE} a.{extension} -o b.{extension}")
    assert b"Thumbnails" not in xmp_of(f"b.{extension}")


def test_a_portraits_original_goes_from_the_further_xmp(run):
    more = packet(f'GImage:Data="{base64.b64encode(THUMBNAIL).decode()}"')
    digest = hashlib.md5(more).hexdigest().upper()
    head = b"http://ns.adobe.com/xmp/extension/\0" + digest.encode() + len(more).to_bytes(4)
    pieces = [segment(0xE1, head + at.to_bytes(4) + more[at : at + 2000]) for at in (2000, 0, 4000)]
    write_jpeg(segment(0xE1, XMP + packet(f'note:HasExtendedXMP="{digest}"')), *pieces)
    run(f"{REMOVE} a.jpg -o b.jpg")
    with Image.open("b.jpg") as image:
        (left,) = (body[75:] for _, body in image.applist if body.startswith(head[:35]))
    assert b"GImage" not in left
    assert hashlib.md5(left).hexdigest().upper().encode() in xmp_of("b.jpg")


def test_further_pictures_of_an_mpo_go(run):
    Image.fromarray(MARKED).save(
        "a.jpg", "MPO", save_all=True, append_images=[Image.fromarray(SMALL)]
    )
    assert "follows the main picture" in run(f"{REMOVE} a.jpg -o b.jpg").stderr
    assert len(pictures_in("b.jpg")) == 1
    assert b"MPF" not in Path("b.jpg").read_bytes()


@pytest.mark.parametrize(
    "text",
    [
        packet('Camera:MotionPhoto="1" Camera:MotionPhotoVersion="1"', container(MotionPhoto=28)),
        packet(body="<Camera:MicroVideo>1</Camera:MicroVideo><Camera:MicroVideoOffset/>"),
    ],
)
def test_a_motion_photo_becomes_a_plain_one(run, text):
    write_jpeg(segment(0xE1, XMP + text), trailer=b"\0\0\0\x18ftypmp42" + bytes(16))
    assert "film" in run(f"{REMOVE} a.jpg -o b.jpg").stderr
    assert b"ftyp" not in Path("b.jpg").read_bytes()
    assert not re.search(b"Motion|Micro|Container:", xmp_of("b.jpg"))


def test_a_gain_map_is_repaired_with_its_photo(run):
    gains = np.full((30, 40), 60, np.uint8)
    gains[10:18, 16:24] = 250
    gain_map, film = jpeg(gains, xmp=packet('hdrgm:GainMapMax="2"')), b"\0\0\0\x08ftyp"
    items = container(GainMap=len(gain_map), MotionPhoto=len(film))
    write_jpeg(segment(0xE1, XMP + packet('hdrgm:Version="1.0"', items)), trailer=gain_map + film)
    run(f"{REMOVE} a.jpg -o b.jpg")

    data, text = Path("b.jpg").read_bytes(), xmp_of("b.jpg")
    length = int(re.search(rb'"GainMap" Item:Length="(\d+)"', text)[1])
    assert np.abs(load(io.BytesIO(data[-length:])).astype(int) - 60).max() <= 3
    assert b"GainMapMax" in data[-length:]
    assert b"hdrgm:Version" in text
    assert b"Motion" not in text
    with Image.open("b.jpg") as image:
        first, second = image._getmp()[0xB002]
        assert (first["Size"], second["Size"]) == (len(data) - length, length)
        assert image.info["mpoffset"] + second["DataOffset"] == first["Size"]

    assert "gain map" in run(f"{REMOVE} a.jpg -o b.webp").stderr
    assert not re.search(b"hdrgm|GainMap", xmp_of("b.webp"))


def test_a_tiff_is_flattened_and_its_thumbnail_made_anew(run):
    layers = b"Adobe Photoshop Document Data Block\x008BIMLayr" + MARKED.tobytes()
    tags = [(37724, 7, len(layers), layers), (34377, 1, len(PHOTOSHOP), PHOTOSHOP)]
    tifffile.imwrite("a.tif", MARKED, extratags=tags)
    assert re.search("warning.*flattened", run(f"{REMOVE} a.tif -o b.tif -q").stderr)
    assert b"\0\xff\0" * 8 not in Path("b.tif").read_bytes()
    assert [is_marked(picture) for picture in pictures_in("b.tif")] == [False]


@pytest.mark.parametrize("place", ["before", "after", "below", "between bars"])
def test_a_tiffs_preview_wherever_it_stands(run, place):
    small = np.pad(SMALL, ((10, 10), (0, 0), (0, 0))) if place == "between bars" else SMALL
    with tifffile.TiffWriter("a.tif") as tiff:
        if place == "before":
            tiff.write(small, subfiletype=1, metadata=None)
        tiff.write(MARKED * np.uint16(257), subifds=int(place == "below") or None, metadata=None)
        if place != "before":
            tiff.write(small, subfiletype=1, metadata=None, compression="jpeg")
    run(f"{REMOVE} a.tif -o b.tif")
    with tifffile.TiffFile("b.tif") as tiff:
        pages = tiff.pages.first.pages if place == "below" else tiff.pages
        preview = pages[0 if place in ("before", "below") else 1].asarray()
    assert not is_marked(preview)
    assert psnr(small[:, :25], preview[:, :25]) > 22


def test_a_packet_with_much_padding_is_cleaned_at_once():
    """A search that started anew at each space would not end."""
    head, tail = b'<rdf:Description xmp:Rating="3"', b"/>" + b" " * 2_000_000
    assert xmp.without_pictures(head + b'\n  GImage:Data="AAAA"' + tail) == head + tail
