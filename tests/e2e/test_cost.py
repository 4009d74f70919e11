"""Work that a source must not cause. These tests count work, and time nothing."""

import re
import signal
import time
from pathlib import Path

import pytest
from PIL import Image

from harness import pictures
from harness.camera import ON_THE_PAGE_CACHE
from harness.formats import Format
from harness.machine import CSCAM
from harness.media import encode, tagged
from harness.pictures import number_of, numbered
from harness.processes import Program, run
from harness.relay import pass_frame

pytest_plugins = "harness.media"

SMALL = Format("YU12", 128, 96)
PQ = Format("P010", 64, 48, colorspace="bt2020", xfer="smpte2084", ycbcr="bt2020",
            quantization="lim-range")


def conversions(camera):
    return camera.status()["readers"][0]["conversions"]


@pytest.mark.parametrize("queued", [False, True], ids=["write", "mmap"])
@pytest.mark.parametrize("pixelformat", ["YUYV", "MJPG"])
def test_a_picture_that_is_sent_again_is_not_converted_again(camera, queued, pixelformat):
    producer = camera.producer(SMALL, queued)
    picture = pictures.grey_frame(SMALL, 100)
    producer.send(picture)
    reader = camera.reader(SMALL.but(pixelformat=pixelformat))
    first = pass_frame(producer, reader, picture).data
    before = conversions(camera)
    for _ in range(10):
        assert pass_frame(producer, reader, picture).data == first
    # A result in the reader's own buffer cannot be kept, so there may be one more.
    assert conversions(camera) <= before + 1
    assert pass_frame(producer, reader, picture[:-1] + b"\xf0").data != first


@pytest.mark.parametrize("options", [(), ("--every-frame",)], ids=["real-time", "every-frame"])
def test_a_photo_is_sent_once(serve, folder, options):
    def bytes_written():
        counters = Path(f"/proc/{camera.status()['producer']['pid']}/io").read_text()
        return int(re.search(r"wchar: (\d+)", counters)[1])

    Image.fromarray(pictures.luma(numbered(SMALL, 7), SMALL)).save(folder / "a.png")
    camera = serve("--source", folder / "a.png", *options, env=ON_THE_PAGE_CACHE)
    for _ in range(2):
        with camera.reader(SMALL) as reader:
            reader.capture_until(lambda frame: number_of(frame.data, SMALL) == 7)
            while (frames := camera.status()["producer"]["frames"]) < 2:
                reader.capture()
            reader.capture(), reader.capture()
            written, converted = bytes_written(), conversions(camera)
            while camera.status()["producer"]["frames"] < frames + 10:
                assert number_of(reader.capture().data, SMALL) == 7
            assert bytes_written() - written < SMALL.width * SMALL.height
            assert conversions(camera) <= converted + 1


@pytest.mark.parametrize("asked", [Format("YUYV", 64, 48), PQ.but(csc=True)], ids=["sdr", "pq"])
def test_hlg_is_converted_in_one_step(serve, folder, asked):
    picture = pictures.make(PQ)
    path = encode(folder / "a.mkv", picture * 2, "p010le", "64x48", "-c:v", "ffv1", "-vf",
                  tagged("bt2020", "arib-std-b67", "bt2020nc", "tv"))
    camera = serve("--source", path)
    reader = camera.reader(asked)
    pictures.check(reader.capture().data, reader.format, picture, PQ, "--hlg", "--look")
    assert "HLG curve to linear light" in camera.status()["readers"][0]["stages"]


@pytest.mark.parametrize("name, codec", [
    ("a.mp4", ("-c:v", "libx264", "-g", 10)),
    ("a.ts", ("-c:v", "mpeg2video", "-g", 10, "-bf", 2, "-q:v", 2)),
    ("a.avi", ("-c:v", "mjpeg", "-q:v", 2)),
])
def test_a_clip_that_falls_behind_drops_frames(serve, folder, name, codec):
    path = encode(folder / name, b"".join(numbered(SMALL, number) for number in range(900)),
                  "yuv420p", "128x96", *codec)
    camera = serve()
    feeder = camera.wait_for_frames_from(Program(CSCAM, "feed", path, "--to", camera.input))
    reader = camera.reader(SMALL, buffers=32)
    numbers = [number_of(reader.capture().data, SMALL)]
    # One delay is a stall, after which the clip carries on. The next ones make it late.
    while camera.status()["producer"]["drops"] < 10:
        feeder.signal(signal.SIGSTOP)
        time.sleep(0.8)
        feeder.signal(signal.SIGCONT)
        for _ in range(5):
            last = reader.capture_until(lambda frame: number_of(frame.data, SMALL) != numbers[-1])
            numbers.append(number_of(last.data, SMALL))
    assert None not in numbers and numbers == sorted(numbers)
    assert "dropped to keep up" in run(CSCAM, "status").stdout
