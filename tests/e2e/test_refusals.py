"""A file that cannot be played gets a message that names it and the cause."""

import pytest
from PIL import Image

from harness import card, photos
from harness.machine import CSCAM
from harness.media import encode, ffmpeg
from harness.processes import run

pytest_plugins = "harness.media"


def holding(data):
    return lambda path: path.write_bytes(data)


def cut(make):
    def write(path):
        make(path)
        path.write_bytes(path.read_bytes()[:path.stat().st_size // 3])
    return write


def video(path):
    encode(path, card.pixels().tobytes(), "rgb24", "1280x720")


def still(path):
    Image.effect_noise((256, 256), 50).save(path)


@pytest.mark.parametrize("name, make, cause", [
    ("gone.mp4", lambda path: None, "No such file"),
    ("empty.mp4", holding(b""), "is empty"),
    ("page.mp4", holding(b"\n<!DOCTYPE html><html><body>Sign in</body></html>"), "is a web page"),
    ("large.mp4", holding(b"version https://git-lfs.github.com/spec/v1\nsize 5\n"), "git lfs pull"),
    ("frames.yuv", holding(bytes(4608)), "raw frames"),
    ("notes.txt", holding(b"Some words.\n" * 100), "is not a video or an image"),
    ("notes.mp4", holding(b"Some words.\n"), "is not a video or an image"),
    ("tone.wav", lambda path: ffmpeg("-f", "lavfi", "-i", "sine=d=0.1", path), "has no video"),
    ("cut.mp4", cut(video), "cut off"),
    ("cut.mkv", cut(video), "cut off"),
    ("cut.png", cut(still), "cut off"),
    ("cut.jpg", cut(still), "cut off"),
    ("cut.webp", cut(still), "cut off"),
    ("cut.heic", cut(lambda path: photos.heic(path, [[card.pixels(64, 64)]])), "cut off"),
    ("nothing", lambda path: path.mkdir(), "has no images"),
    ("%03d.png", lambda path: None, "no file matches"),
])
def test_the_cause_is_named(private_nodes, folder, name, make, cause):
    make(folder / name)
    message = run(CSCAM, "serve", "--source", folder / name, status=1).stderr
    assert any(name in line and cause in line for line in message.splitlines()), message
    assert not any(words in message for words in ("--user", "Invalid data", "Invalid argument"))
