"""Rebuild the example pictures: copy four from scikit-image's package, and draw two comics."""

from pathlib import Path

from PIL import Image, ImageDraw, ImageFont
from skimage import data

HERE = Path(__file__).parent
SIDE, OVERSAMPLING, INK = 512, 2, "#1b1b24"


def canvas(colour):
    image = Image.new("RGB", (SIDE * OVERSAMPLING,) * 2, colour)
    return image, ImageDraw.Draw(image)


def balloon(draw, box, tail, words):
    draw.polygon(tail, "white", INK, 8)
    draw.ellipse(box, "white", INK, 8)
    centre = ((box[0] + box[2]) / 2, (box[1] + box[3]) / 2)
    font = ImageFont.load_default(56)
    draw.text(centre, words, INK, font, "mm", align="center", stroke_width=1)


def robot():
    image, draw = canvas("#ffd84d")
    for x in range(-2400, 3400, 420):
        draw.polygon([(430, 1100), (x, 0), (x + 210, 0)], "#ffb42e")
    draw.rectangle((-10, 880, 1040, 1040), "#5aa66b", INK, 8)
    for x in (300, 480):
        draw.rounded_rectangle((x, 790, x + 80, 960), 16, "#6c7a91", INK, 8)
    for arm in ((250, 600, 110, 740), (610, 600, 790, 470)):
        draw.line(arm, INK, 56)
        draw.line(arm, "#6c7a91", 38)
        draw.circle(arm[2:], 48, "#e8503a", INK, 8)
    draw.rounded_rectangle((240, 530, 620, 830), 40, "#9fb4d1", INK, 10)
    for x, colour in zip((340, 430, 520), ("#e8503a", "white", "#3a86e8"), strict=True):
        draw.circle((x, 620), 28, colour, INK, 6)
    for y in range(700, 790, 26):
        draw.line((320, y, 540, y), INK, 6)
    draw.line((430, 290, 430, 190), INK, 10)
    draw.circle((430, 180), 28, "#e8503a", INK, 8)
    draw.rounded_rectangle((280, 280, 580, 520), 50, "#c5d3e8", INK, 10)
    for x in (360, 500):
        draw.circle((x, 370), 44, "white", INK, 8)
        draw.circle((x + 10, 366), 16, INK)
    draw.arc((350, 390, 510, 490), 20, 160, INK, 10)
    balloon(draw, (590, 50, 1000, 290), [(690, 240), (780, 260), (610, 360)], "GOOD\nAS NEW!")
    return image


def lighthouse():
    image, draw = canvas("#27346b")
    for star in range(60):
        draw.circle((star * 397 % 1024, star * star * 61 % 620), 3 + star % 3, "white")
    draw.circle((140, 500), 70, "#fff3c4", INK, 6)
    draw.polygon([(740, 270), (0, 110), (0, 380)], "#ffe98a")
    for row, y in enumerate(range(730, 1080, 70)):
        for x in range(-60 * (row % 2), 1100, 120):
            draw.circle((x, y + 60), 84, ("#2f7fb8", "#4aa3d8")[row % 2], INK, 6)
        if row == 0:
            draw.polygon([(520, 900), (610, 730), (880, 720), (1000, 900)], "#6b6259", INK, 8)
    for band, y in enumerate(range(330, 730, 80)):
        top, bottom = 60 + 9 * band, 69 + 9 * band
        corners = [(740 - top, y), (740 + top, y), (740 + bottom, y + 80), (740 - bottom, y + 80)]
        draw.polygon(corners, ("#e8503a", "white")[band % 2], INK, 6)
    draw.rectangle((690, 220, 790, 330), "#fff8dc", INK, 8)
    draw.polygon([(665, 224), (815, 224), (740, 140)], "#e8503a", INK, 8)
    balloon(draw, (250, 430, 610, 620), [(520, 570), (570, 530), (660, 610)], "AHOY!")
    return image


if __name__ == "__main__":
    for name in ("astronaut", "camera", "brick", "gravel"):
        Image.fromarray(getattr(data, name)()).save(HERE / f"{name}.png", optimize=True)
    for comic in (robot, lighthouse):
        comic().reduce(OVERSAMPLING).save(HERE / f"{comic.__name__}.png", optimize=True)
