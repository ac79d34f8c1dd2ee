"""Video files keep all but the pixels that were changed."""

from fractions import Fraction

import av
import numpy as np
import pytest

from inpaint_cli import InpaintError
from inpaint_cli.files.video import is_video, open_video
from inpaint_cli.runtime import Level, running
from tests.support import photo, psnr, save
from tests.videos import decoded, load_video, packets, pan, save_video, with_sound

SQUARE = np.s_[11:21, 11:31]


def stamped(frame):
    picture = frame.picture()
    pixels, changed = picture.pixels.copy(), np.zeros(picture.pixels.shape[:2], bool)
    pixels[SQUARE], changed[SQUARE] = picture.white // 2, True
    return frame.with_pixels(pixels, changed)


def rewrite(source, output, **options):
    with running() as notes:
        video = open_video(str(source))
        video.write(str(output), map(stamped, video), **options)
    return notes


@pytest.mark.parametrize(
    ("name", "codec", "pix_fmt", "options"),
    [
        ("a.mkv", "ffv1", "yuv420p", {}),
        ("a.mkv", "ffv1", "yuv422p10le", {}),
        ("a.mkv", "ffv1", "gray16le", {}),
        ("a.mov", "png", "rgba", {}),
        ("a.avi", "rawvideo", "bgr24", {}),
        ("a.avi", "rawvideo", "uyvy422", {}),
        ("a.mp4", "libx264", "yuv420p", {"qp": "0"}),
        ("a.webm", "libvpx-vp9", "yuv420p", {"lossless": "1"}),
    ],
)
def test_a_lossless_codec_keeps_every_unmarked_sample(tmp_path, name, codec, pix_fmt, options):
    source = save_video(tmp_path / name, pan(3), codec, pix_fmt, options=options)
    output = tmp_path / f"new_{name}"
    assert rewrite(source, output) == []
    assert decoded(output)[0].format.name == pix_fmt
    assert abs(load_video(output)[:, 14:18, 14:28] - 127.0).max() <= 3
    for old, new in zip(open_video(str(source)), open_video(str(output)), strict=True):
        for before, after in zip(old.planes, new.planes, strict=True):
            down, right = 48 // before.shape[0], 64 // before.shape[1]
            moved = before != after
            moved[11 // down : -(-21 // down), 11 // right : -(-31 // right)] = False
            assert not moved.any()


@pytest.mark.parametrize("pix_fmt", ["yuv444p", "yuvj444p", "yuv444p10le", "gbrp10le"])
def test_the_picture_is_what_a_player_shows(tmp_path, pix_fmt):
    codec = "mjpeg" if "j" in pix_fmt else "ffv1"
    source = save_video(tmp_path / "a.mkv", pan(1), codec, pix_fmt)
    picture = open_video(str(source)).frame(0).picture()
    assert abs(picture.pixels / picture.white * 255 - load_video(source)[0]).max() < 2.5


@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_a_turned_video_is_seen_upright_and_stays_turned(tmp_path, degrees):
    frames = pan(2)
    source = save_video(
        tmp_path / "a.mov",
        frames,
        "png",
        "rgb24",
        more=lambda _, s: s.set_display_rotation(degrees),
    )
    expected = np.rot90(frames[1], degrees // 90).copy()
    assert np.array_equal(open_video(str(source)).frame(1).picture().pixels, expected)
    rewrite(source, tmp_path / "b.mov")
    expected[SQUARE] = 127
    assert np.array_equal(open_video(str(tmp_path / "b.mov")).frame(1).picture().pixels, expected)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
def test_sound_times_chapters_and_tags_are_copied(tmp_path, name):
    chapter = {"id": 1, "start": 0, "end": 200, "time_base": Fraction(1, 1000)}

    def more(container, stream):
        container.metadata.update(title="Holiday")
        container.set_chapters([{**chapter, "metadata": {"title": "Arrival"}}])
        return with_sound(container, stream)

    tags = {"colorspace": 1, "color_primaries": 9, "color_trc": 18, "color_range": 1}
    times, output = [0, 40, 50, 170, 200, 290], tmp_path / f"new_{name}"
    source = save_video(tmp_path / name, pan(6), "libx264", times=times, more=more, **tags)
    assert rewrite(source, output) == []
    assert packets(output, "audio") == packets(source, "audio")
    assert [frame.time for frame in decoded(output)] == [frame.time for frame in decoded(source)]
    assert psnr(load_video(source)[:, 24:], load_video(output)[:, 24:]) > 35
    with av.open(str(output)) as new:
        context = new.streams.video[0].codec_context
        assert {tag: getattr(context, tag) for tag in tags} == tags
        assert (context.name, new.metadata["title"]) == ("h264", "Holiday")
        assert new.streams.audio[0].language == "deu"
        assert [each["metadata"]["title"] for each in new.chapters()] == ["Arrival"]


def test_wide_pixels_stay_wide_in_matroska(tmp_path):
    wide = Fraction(3, 2)
    source = save_video(tmp_path / "a.mp4", pan(2), "libx264", sample_aspect_ratio=wide)
    assert rewrite(source, tmp_path / "b.mkv", codec="ffv1") == []
    assert open_video(str(tmp_path / "b.mkv")).pixel_aspect == wide


@pytest.mark.parametrize("codec", ["h264", "mpeg4"])
def test_a_higher_quality_is_closer(tmp_path, codec):
    source, scores = save_video(tmp_path / "a.mkv", pan(3)), []
    for quality in (20, 80):
        rewrite(source, tmp_path / "b.mp4", codec=codec, quality=quality)
        scores.append(psnr(load_video(source)[:, 24:], load_video(tmp_path / "b.mp4")[:, 24:]))
    assert scores[0] + 4 < scores[1]


def test_an_unchanged_video_is_copied(tmp_path):
    source = save_video(tmp_path / "a.mp4", pan(3), "libx264")
    video = open_video(str(source))
    video.write(str(tmp_path / "b.mp4"), video)
    assert (tmp_path / "b.mp4").read_bytes() == source.read_bytes()


def test_a_broken_frame_gives_a_warning_and_the_rest_goes_on(tmp_path):
    source = save_video(tmp_path / "a.mov", pan(5), "png", "rgb24")
    third = packets(source, "video")[2][0]
    source.write_bytes(source.read_bytes().replace(third, bytes(len(third))))
    (warning,) = rewrite(source, tmp_path / "b.mov")
    assert warning.level == Level.WARNING and "frame 3 is broken" in warning.text
    assert [round(frame.time * 25) for frame in decoded(tmp_path / "b.mov")] == [0, 1, 3, 4]


def test_a_half_written_video_never_gets_its_name(tmp_path):
    video = open_video(str(save_video(tmp_path / "a.mkv", pan(4))))

    def interrupted():
        yield stamped(video.first)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        video.write(str(tmp_path / "b.mkv"), interrupted())
    assert [path.name for path in tmp_path.iterdir()] == ["a.mkv"]


def test_videos_are_told_from_pictures_by_their_content(tmp_path):
    assert is_video(str(save_video(tmp_path / "a.mp4", pan(1), "mpeg4").rename(tmp_path / "a")))
    assert not is_video(str(save(tmp_path / "b.avif", photo(colour=True))))
    assert not is_video(str(save(tmp_path / "b.png", photo()).rename(tmp_path / "b.mp4")))


def test_without_pyav_the_cure_is_named(monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
    with pytest.raises(InpaintError, match="pip install av"):
        open_video("a.mp4")
