"""A file that cannot be played gets a message that names it and the cause."""

import struct

import pytest
from PIL import Image

from harness import card, photos
from harness.machine import CSCAM, CSCAM_FEED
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


def encrypted(path):
    ffmpeg("-f", "lavfi", "-i", "testsrc2=d=0.2", "-c:v", "libx264", "-encryption_scheme",
           "cenc-aes-ctr", "-encryption_key", "1" * 32, "-encryption_kid", "2" * 32, path)


def changed(make, old, new):
    def write(path):
        make(path)
        assert old in path.read_bytes()
        path.write_bytes(path.read_bytes().replace(old, new))
    return write


def mjpeg(path):
    ffmpeg("-f", "lavfi", "-i", "testsrc2=d=0.1", "-c:v", "mjpeg", path)


def dng(path):
    Image.new("RGB", (64, 48), "grey").save(path, "TIFF", tiffinfo={50706: b"\1\7\0\0"})


def compressed_with(scheme, make):
    return changed(make, *(struct.pack("<HHIH", 259, 3, 1, value) for value in (1, scheme)))


def tiff_with_its_tags_first(path):
    Image.effect_noise((256, 256), 50).save(path, compression="raw")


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
    ("cut.tiff", cut(tiff_with_its_tags_first), "cut off"),
    ("odd.tiff", compressed_with(34712, still), "lacks compression 34712"),
    ("arithmetic.jpg", changed(still, b"\xff\xc0\0", b"\xff\xc9\0"), "uses a feature"),
    ("cut.svg", holding(b'<svg xmlns="http://www.w3.org/2000/svg"><rect'), "cut off"),
    ("short.xpm", holding(b'/* XPM */\nstatic char *a[] = {\n"2 2 1 1",\n'), "a kind of xpm"),
    ("odd.avi", changed(mjpeg, b"MJPG", b"QQQQ"), "cannot decode: QQQQ"),
    ("locked.mp4", encrypted, "is encrypted"),
    ("photo.dng", compressed_with(52546, dng), "is a camera's raw photo"),
    ("photo.cr3", holding(photos.box(b"ftyp", b"crx \0\0\0\1crx isom")), "raw photo"),
    ("letter.pdf", still, "is a PDF document"),
    ("nothing", lambda path: path.mkdir(), "has no images"),
    ("%03d.png", lambda path: None, "no file matches"),
])
def test_the_cause_is_named(private_nodes, folder, name, make, cause):
    make(folder / name)
    message = run(CSCAM, "serve", "--source", folder / name, status=1).stderr
    assert any(name in line and cause in line for line in message.splitlines()), message
    assert not any(words in message for words in ("--user", "Invalid data", "Invalid argument"))
    assert "cut off" in cause or "damaged" not in message


def test_a_raw_photo_that_ffmpeg_can_show_gets_a_warning(tmp_path):
    dng(tmp_path / "a.dng")
    assert "raw photo, so it may show" in run(CSCAM_FEED, "check", tmp_path / "a.dng").stderr
