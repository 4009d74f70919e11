"""The bridge to Debian's v4l2loopback."""

import re

import pytest

from harness import pictures
from harness.client import Device
from harness.formats import Format, webcam
from harness.machine import CSCAM
from harness.pictures import number_of, numbered
from harness.processes import end_all, run, wait_for

FIRST, SECOND = "/dev/video60", "/dev/video61"
SMALL = webcam("YUYV", 128, 96)


@pytest.fixture
def load_module():
    yield lambda: run("modprobe", "v4l2loopback", "video_nr=60,61", "exclusive_caps=1,0")
    end_all()
    run("rmmod", "v4l2loopback")


def wait_until_shown(camera, device):
    wait_for(lambda: f"{device} shows" in camera.log, "the bridge")


def reader_of(path):
    def as_camera():
        device = Device(path)
        return device if not device.output else device.close()

    return wait_for(as_camera, f"{path} to become a camera").start(2)


def test_ffmpeg_reads_a_device_that_appears_late(load_module, serve, tmp_path):
    camera = serve("--loopback", f"{FIRST},128x96",
                   "--loopback", f"{SECOND},128x96,NV12,colorspace=bt2020,ycbcr=709,full")
    wait_for(lambda: f"cannot open {SECOND}" in camera.log, "the complaint")
    source = Format("YU12", 128, 96, "none", "rec709", "709", "709", "full-range")
    frame = pictures.make(source)
    camera.play(source, frame, rate=10)
    load_module()
    wait_until_shown(camera, FIRST)
    wait_until_shown(camera, SECOND)
    assert re.search(rf"v4l2loopback +yes .*{FIRST}, {SECOND}", run(CSCAM, "doctor").stdout)

    run("ffmpeg", "-v", "error", "-f", "v4l2", "-i", FIRST, "-frames", 1, "-f", "rawvideo",
        tmp_path / "seen")
    pictures.check((tmp_path / "seen").read_bytes(), SMALL, frame, source, "--look")
    with reader_of(SECOND) as reader:
        # Whichever labels the module kept, they are true.
        assert reader.format.labels[2:] == ("709", "full-range")
        # Where it calls them sRGB, nobody asked for that curve.
        look = () if reader.format.colorspace == "bt2020" else ("--look",)
        pictures.check(reader.capture().data, reader.format, frame, source, *look)
    assert camera.log.count(f"cannot open {FIRST}") == 1


def test_a_busy_device_is_left_alone_and_taken_over_under_its_reader(load_module, serve):
    load_module()
    first = serve("--loopback", f"{FIRST},128x96")
    first.play(SMALL, numbered(SMALL, 1), rate=10)
    wait_until_shown(first, FIRST)
    second = serve("--loopback", f"{FIRST},256x192,NV12", "--loopback", "/dev/null")
    second.play(SMALL, numbered(SMALL, 2), rate=10)
    wait_for(lambda: FIRST in second.log, "the complaint")
    assert "busy" in second.log and "/dev/null is not a V4L2 device" in second.log

    with reader_of(FIRST) as reader:
        reader.capture_until(lambda frame: number_of(frame.data, SMALL) == 1)
        assert {number_of(reader.capture().data, SMALL) for _ in range(10)} == {1}
        assert first.stop() == 0
        reader.capture_until(lambda frame: number_of(frame.data, SMALL) == 2)
    assert second.stop() == 0
    with Device(FIRST) as device:
        assert device.output


def test_a_loopback_device_is_a_source_once_it_has_a_writer(load_module, serve):
    load_module()
    camera = serve("--source", f"{FIRST},full", "--user", "root", "--placeholder", "black")
    reader = camera.reader(SMALL, rate=5)
    wait_for(lambda: f"{FIRST} has no writer" in camera.log, "the complaint")
    # The SPEC's label takes the place of the writer's.
    writer = serve("--loopback", f"{FIRST},128x96")
    writer.play(SMALL, pictures.grey_frame(SMALL, 200), rate=10)
    grey = pictures.grey_frame(SMALL, round(16 + 219 * 200 / 255))
    reader.capture_until(lambda frame: frame.data == grey)
