"""The picture that real apps show of a file, with default options on both sides. The source is
cold each time, so an app's first frame would be the placeholder if it came too soon."""

import os
import tempfile
from pathlib import Path

import pytest

from harness import card, viewers
from harness.camera import ON_THE_PAGE_CACHE

pytest_plugins = "harness.media"

RAW, JPEG = 4, 6
SIZES = {"360p": (640, 360), "720p": (1280, 720), "1080p": (1920, 1080)}
# The kind of file makes no difference to how an app maps its buffers.
KINDS = ["mp4"] if ON_THE_PAGE_CACHE.items() <= os.environ.items() else ["png", "mp4"]


def case(name, viewer, *arguments, tolerance=RAW, needs=()):
    return pytest.param(viewer, arguments, tolerance, id=name,
                        marks=[pytest.mark.needs(*needs)] if needs else [])


def at_each_size(name, viewer, *arguments, **keywords):
    return [case(f"{name}-{word}", viewer, size, *arguments, **keywords)
            for word, size in SIZES.items()]


CASES = [
    *at_each_size("ffmpeg", viewers.ffmpeg),
    case("ffmpeg-mjpeg", viewers.ffmpeg, SIZES["720p"], "-input_format", "mjpeg", tolerance=JPEG),
    *at_each_size("gstreamer", viewers.gstreamer),
    # By way of 16 bits: videoconvert's 8-bit matrix makes 145 of a green of 150 by itself.
    *[case(f"gstreamer-{name}", viewers.gstreamer, SIZES["720p"], f"video/x-raw,format={name}",
           "!", "videoconvert", "!", "video/x-raw,format=ARGB64") for name in ("YUY2", "NV12")],
    case("gstreamer-RGB", viewers.gstreamer, SIZES["720p"], "video/x-raw,format=RGB"),
    case("gstreamer-mjpeg", viewers.gstreamer, SIZES["720p"], "image/jpeg", "!", "jpegdec",
         tolerance=JPEG),
    *at_each_size("opencv", viewers.opencv),
    *at_each_size("chromium", viewers.in_chromium, needs=["chromium"]),
    *at_each_size("firefox", viewers.in_firefox, needs=["firefox"]),
    case("vlc", viewers.vlc, needs=["cvlc"]),
    case("mpv", viewers.mpv, needs=["mpv"]),
    case("ffplay", viewers.ffplay, needs=["ffplay", "Xvfb"]),
    case("mplayer", viewers.mplayer, needs=["mplayer"]),
    case("fswebcam", viewers.fswebcam, tolerance=JPEG, needs=["fswebcam"]),
    case("fswebcam-yuyv", viewers.fswebcam, "--palette", "YUYV", tolerance=JPEG,
         needs=["fswebcam"]),
    case("guvcview", viewers.guvcview, needs=["guvcview", "Xvfb"]),
    case("baresip", viewers.baresip, needs=["baresip"]),
    case("streamer", viewers.streamer, tolerance=JPEG, needs=["streamer"]),
    case("ustreamer", viewers.ustreamer, tolerance=JPEG, needs=["ustreamer"]),
    case("motion", viewers.motion, tolerance=JPEG, needs=["motion"]),
    case("obs", viewers.obs, needs=["obs", "Xvfb"]),
]


@pytest.fixture(scope="module")
def cards():
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        yield {"png": card.png(Path(name)), "mp4": card.mp4(Path(name))}


@pytest.mark.time_limit(180)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("viewer, arguments, tolerance", CASES)
def test_the_card_looks_right(folder, serve, cards, kind, viewer, arguments, tolerance):
    camera = serve("--source", cards[kind])
    card.check(viewer(camera, folder, *arguments), tolerance)


@pytest.mark.needs("mplayer")
def test_mplayer_shows_the_card_of_a_source_that_is_slower_than_its_patience(folder, serve, cards):
    camera = serve("--exec", f"sleep 1; exec ffmpeg -v error -loop 1 -re -i {cards['png']} "
                             '-f v4l2 "$CSCAM_INPUT"')
    card.check(viewers.mplayer(camera, folder), RAW)
