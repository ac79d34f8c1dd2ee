"""``unblend`` on planted logos, real and simulated sensor dust, a shaded band and large JPEGs."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from benchmarks import harness as h
from inpaint_cli import inpaint, unblend_files
from inpaint_cli.files.picture import Picture
from inpaint_cli.layers.shadows import shadow_regions
from tests.planted import score, under
from tests.support import SHARED, load, save

PHOTOS, SIZE, COUNT = SHARED / "training" / "photos", (400, 600), 18
LARGE, LARGE_COUNT = (6000, 4000), 12


def photographs():
    """The 18 of one upright size, none of which the estimators were tuned on."""
    opened = (Image.open(path) for path in sorted(PHOTOS.glob("*/*")))
    return [np.array(image.convert("RGB")) for image in opened if image.size == SIZE][:COUNT]


def logo(width):
    """The opacity of a ring and two lines of text."""
    canvas = Image.new("L", (1800, 560))
    draw = ImageDraw.Draw(canvas)
    draw.ellipse((20, 20, 540, 540), outline=255, width=90)
    draw.text((600, 0), "Meridian", 255, font_size=290, stroke_width=8)
    draw.text((610, 350), "picture agency", 255, font_size=170, stroke_width=2)
    return np.asarray(canvas.resize((width, width * 560 // 1800), Image.Resampling.BOX)) / 510


def restored(folder, output, **options):
    return [load(path) for path in unblend_files(folder, output, **options)]


def logos(folder):
    h.heading(f"{COUNT} photographs under a half-opaque logo, learned with no mask")
    scenes, opacity = photographs(), np.zeros(SIZE[::-1])
    opacity[-88:-20, -240:-20] = logo(220)
    cases = (("png", "white", 255), ("jpg", "white", 255), ("jpg", "orange", (240, 130, 20)))
    for extension, name, colour in cases:
        inputs = folder / f"{name}-{extension}"
        for index, scene in enumerate(scenes):
            save(inputs / f"{index:02}.{extension}", under(scene, opacity, colour), quality=92)
        ours = score(scenes, restored(inputs, f"{inputs}-out"), opacity)
        marked, cover = [load(path) for path in sorted(inputs.iterdir())], opacity[..., None]
        if extension == "png":
            filled = score(scenes, [inpaint(each, opacity > 0) for each in marked], opacity)
            figures = f"{ours:.1f} dB", f"{filled:.1f} dB", f"{ours - filled:+.1f} dB"
            h.line("PNG, against filling the true mask", *figures, "38 dB", ours >= 38)
        else:
            divided = [((each - cover * colour) / (1 - cover)).clip(0, 255) for each in marked]
            what = f"JPEG of quality 92, {name}, against dividing by the true layer"
            h.quality(what, ours, score(scenes, divided, opacity), -1.5)


def depth(picture, x, y):
    """How much darker a spot's middle is than the ring around it."""
    radius = np.hypot(*np.mgrid[-20:21, -20:21])
    window = picture[y - 20 : y + 21, x - 20 : x + 21].mean(axis=2)
    return np.median(window[(radius > 12) & (radius < 19)]) - window[radius < 4].mean()


def without_shadows(picture):
    """What `clean` does to a picture's shadows, without the detector."""
    result = picture.astype(float)
    if regions := shadow_regions(Picture.of(picture), None):
        result.reshape(-1, 3)[regions.see_through.places] -= regions.see_through.amounts
    return result


def dust(folder):
    h.heading("Sensor dust and a shaded band")
    real = SHARED / "scans" / "sensor-dust"
    spots = np.loadtxt(real / "spots.csv", int, delimiter=",", skiprows=1)
    pictures = [load(path) for path in sorted(real.glob("*.jpg"))]
    for what, results, target in (
        ("learned from all three", restored(real, folder / "real"), 0.75),
        ("each alone, as by `clean`", map(without_shadows, pictures), None),
    ):
        pairs = zip(pictures, results, strict=True)
        gone = np.mean([abs(depth(b, *at)) < depth(a, *at) / 3 for a, b in pairs for at in spots])
        verdict = (f"{target:.0%}", gone >= target) if target else ()
        h.line(f"real spots that lose two thirds, {what}", f"{gone:.0%}", "", "", *verdict)

    case = SHARED / "cases" / "sensor-dust"
    results = restored(case / "photos", folder / "wall", blank=case / "wall.jpg")
    truths = [load(path) for path in sorted((case / "truth").iterdir())]
    figures = {
        "simulated dust, with its wall": score(truths, results, load(case / "true_dust.png"))
    }
    case = SHARED / "cases" / "shaded-band"
    results = restored(case / "frame.png", folder / "band.png", opacity=case / "opacity.png")
    band = score([load(case / "truth.png")], results, load(case / "opacity.png"))
    for what, figure in (figures | {"a band with letters, with its opacity": band}).items():
        h.line(what, f"{figure:.1f} dB", "", "", "38 dB", figure >= 38)


def large_folders(folder):
    """The photographs, enlarged and with grain: once with 40 spots, and once with a logo."""
    rng, radius = np.random.default_rng(0), np.hypot(*np.mgrid[-40:41, -40:41])
    grain = rng.integers(0, 9, (*LARGE[::-1], 1), np.uint8)
    corners, mark = rng.integers(0, (3000, 5900), (40, 2)), logo(900)
    spots = [
        rng.uniform(0.05, 0.2) * np.exp(-((radius / rng.uniform(7, 14)) ** 2)) for _ in corners
    ]
    for index, scene in enumerate(photographs()[:LARGE_COUNT]):
        picture = np.array(Image.fromarray(np.rot90(scene.clip(0, 246))).resize(LARGE))
        picture += np.roll(grain, 101 * index, axis=0)
        marked = picture.copy()
        marked[-380:-100, -1000:-100] = under(marked[-380:-100, -1000:-100], mark, 255)
        for (y, x), spot in zip(corners, spots, strict=True):
            picture[y : y + 81, x : x + 81] = under(picture[y : y + 81, x : x + 81], spot)
        for name, pixels in (("dust", picture), ("logo", marked)):
            save(folder / name / f"{index:02}.jpg", pixels, quality=92)


def cpu_time(words):
    started = sum(os.times()[2:4])
    subprocess.run([*h.COMMAND, *words], check=True, stdout=subprocess.DEVNULL)
    return sum(os.times()[2:4]) - started


def speed(folder):
    h.heading(
        f"{LARGE_COUNT} JPEGs of 24 megapixels, against Pillow into arrays and back, CPU time"
    )
    large_folders(folder)
    for name in ("dust", "logo"):
        started = time.process_time()
        for path in (folder / name).iterdir():
            save(folder / "copy.jpg", np.asarray(Image.open(path)), quality=92)
        peer = time.process_time() - started
        words = ["unblend", folder / name, "-o", folder / f"{name}-out", "-qj1"]
        # To tell what is up to date, a dry run has to learn the layer.
        learning, whole = cpu_time([*words, "--dry-run", "--resume"]), cpu_time(words)
        h.cost(f"learning and undoing the {name}", whole, peer, 3)
        h.cost(
            "the same without the learning, which no larger folder adds to",
            whole - learning,
            peer,
            3,
        )


@h.needs("training/photos", "the photographs that training/CREDITS.md lists")
def main():
    for part in (logos, dust, speed):
        with tempfile.TemporaryDirectory() as folder:
            part(Path(folder))
