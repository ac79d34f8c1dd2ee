"""Take pictures, and promises of pictures, out of an XMP packet.

The packet is edited as text. An XML library would rewrite all of it, and refuse the many packets
that are not well formed.
"""

import re

#: By namespace: its usual prefix, and the properties that hold a picture or point to a film.
_PICTURES = {
    b"ns.adobe.com/xap/1.0/": (b"xmp", rb"Thumbnails|PageInfo"),
    b"ns.adobe.com/xap/1.0/g/img/": (b"xmpGImg", rb"image"),
    b"ns.google.com/photos/1.0/image/": (b"GImage", rb"\w+"),
    b"ns.google.com/photos/1.0/depthmap/": (b"GDepth", rb"\w+"),
    b"ns.google.com/photos/1.0/camera/": (b"GCamera", rb"(?:MotionPhoto|MicroVideo)\w*|Relit\w+"),
    b"ns.google.com/photos/dd/1.0/device/": (b"Device", rb"\w+"),
}
_GAIN_MAP = {
    b"ns.adobe.com/hdr-gain-map/1.0/": (b"hdrgm", rb"\w+"),
    b"ns.google.com/photos/1.0/container/": (b"Container", rb"Directory"),
}
#: An entry in the directory of what is appended to a phone's photo.
_ITEM = re.compile(rb"<rdf:li\b(?:(?!<rdf:li\b).)*?:Semantic(?:=.|>)(\w+).*?</rdf:li>\s*", re.S)
_LENGTH = re.compile(rb"(:Length(?:=.|>))\d+")
_PADDING = re.compile(rb"(:Padding(?:=.|>))\d+")
#: A whole run of white space. Packets end in thousands of spaces, and a match that could start at
#: each of them would take minutes.
_SPACE = rb"(?<!\s)\s++"
#: What a writer may mend in a packet, because it tells how the file is laid out.
_LAYOUT = re.compile(rb"(:(?:Length|Padding|HasExtendedXMP)(?:=.|>))\w+")


def is_same(one: bytes, other: bytes) -> bool:
    """Whether two packets say the same about a picture."""
    ours, theirs = (_LAYOUT.sub(rb"\1", packet).rstrip(b"\0\r\n ") for packet in (one, other))
    return ours == theirs


def without_pictures(packet: bytes, gain_map: bool = False) -> bytes:
    """``gain_map`` says whether the file will have one, of which the packet may then tell."""
    packet = _without(packet, _PICTURES if gain_map else _PICTURES | _GAIN_MAP)
    return _ITEM.sub(lambda item: item[0] if item[1] in (b"Primary", b"GainMap") else b"", packet)


def with_gain_map_length(packet: bytes, length: int) -> bytes:
    """The packet of a photo that is directly followed by a gain map of so many bytes."""

    def mended(item: re.Match[bytes]) -> bytes:
        text = _PADDING.sub(rb"\g<1>0", item[0])
        return _LENGTH.sub(rb"\g<1>%d" % length, text) if item[1] == b"GainMap" else text

    return _ITEM.sub(mended, packet)


def _without(packet: bytes, properties: dict[bytes, tuple[bytes, bytes]]) -> bytes:
    for namespace, (usual, names) in properties.items():
        if namespace[:-1] not in packet and usual + b":" not in packet:
            continue
        declaration = _SPACE + rb"""xmlns:([\w-]+)=["']https?://%s?["']""" % re.escape(namespace)
        prefixes, before = {usual, *re.findall(declaration, packet)}, packet
        name = rb"(?:%s):(?:%s)" % (b"|".join(sorted(prefixes)), names)
        packet = re.sub(_SPACE + rb"""%s\s*=\s*("[^"]*"|'[^']*')""" % name, b"", packet)
        packet = re.sub(rb"(?s)<(%s)(?:\s[^>]*?)??(?:/>|>.*?</\1\s*>)" % name, b"", packet)
        # Some viewers take the mere name of a namespace for a promise.
        if packet != before and not any(prefix + b":" in packet for prefix in prefixes):
            packet = re.sub(declaration, b"", packet)
    return packet
