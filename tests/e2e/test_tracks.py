"""Files with several tracks, or with alpha beside the picture, show as in a player."""

import numpy
import pytest
from PIL import Image

from harness.media import encode, ffmpeg, first_frame, picture_of
from harness.processes import run

pytest_plugins = "harness.media"

# Opaque, half clear and clear.
BANDS = numpy.array([[(200, 100, 50, alpha) for alpha in (255, 128, 0)]], numpy.uint8)
PICTURE = BANDS.repeat(32, axis=0).repeat(32, axis=1)
OVER_BLUE = [(200, 100, 50), (100, 50, 152), (0, 0, 255)]


def check_over_blue(serve, path):
    """Twice round the loop."""
    reader = serve(path, "--every-frame", "--background", "blue").rgb_reader()
    for _ in range(7):
        assert abs(picture_of(reader)[16, 16::32].astype(int) - OVER_BLUE).max() <= 5


@pytest.mark.parametrize("options", [("--yuv", 420), ("--depth", 10), ("--premultiply",)])
def test_an_animated_avif_has_its_picture_and_its_alpha(serve, folder, options):
    Image.fromarray(PICTURE).save(folder / "a.png")
    run("avifenc", "--min", 0, "--max", 0, "--speed", 10, *options, *[folder / "a.png"] * 3,
        folder / "a.avif")
    check_over_blue(serve, folder / "a.avif")


@pytest.mark.parametrize("codec", ["libvpx", "libvpx-vp9"])
def test_a_webm_has_its_alpha(serve, folder, codec):
    check_over_blue(serve, encode(
        folder / "a.webm", PICTURE.tobytes() * 3, "rgba", "96x32", "-c:v", codec, "-pix_fmt",
        "yuva420p", "-auto-alt-ref", 0, "-qmin", 0, "-qmax", 1, "-crf", 1))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.mkv", "a.mp4"])
@pytest.mark.parametrize("tracks, default, shown", [
    (("color=s=64x48:d=1", "testsrc2=s=96x64:d=1"), 0, 64),
    (("testsrc2=s=96x64:d=1", "color=s=64x48:d=1"), 1, 64),
    (("testsrc2=s=64x48:d=1", "color=s=96x64:d=1"), None, 96)],
    ids=["the first is the default", "the second is", "both are, so the larger"])
def test_the_default_track_plays(tmp_path, name, tracks, default, shown):
    flags = ["default" if default in (index, None) else "0" for index in range(2)]
    ffmpeg("-f", "lavfi", "-i", tracks[0], "-f", "lavfi", "-i", tracks[1], "-map", 0, "-map", 1,
           "-disposition:0", flags[0], "-disposition:1", flags[1], tmp_path / name)
    assert first_frame(tmp_path / name)[0]["width"] == str(shown)


def test_a_cover_is_not_the_video(tmp_path):
    Image.effect_noise((320, 240), 50).save(tmp_path / "cover.png")
    ffmpeg("-f", "lavfi", "-i", "color=s=64x48:d=0.2", "-i", tmp_path / "cover.png", "-map", 0,
           "-map", 1, "-c:1", "copy", "-disposition:1", "attached_pic", tmp_path / "a.mp4")
    assert first_frame(tmp_path / "a.mp4")[0]["width"] == "64"


def test_an_icon_shows_its_largest_size(tmp_path):
    Image.effect_noise((128, 128), 50).convert("RGB").save(tmp_path / "a.ico")
    assert first_frame(tmp_path / "a.ico")[0]["width"] == "128"
