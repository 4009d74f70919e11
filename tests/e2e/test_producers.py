"""Producers that ignore our answers, have no rate, or were written for v4l2loopback."""

import os
import stat

import pytest

from harness import abi, apps, media, pictures
from harness.client import error_of
from harness.formats import Format, webcam
from harness.pictures import number_of, numbered
from harness.processes import Program, run

SMALL = webcam("YU12", 320, 240)


@pytest.mark.parametrize("size, options, words", [
    ("320x240", ("-c:v", "libx264"), ("H264", "-c:v rawvideo")),
    ("1280x720", ("-c:v", "mpeg4"), ("MPG4", "cscam feed -")),
    ("321x240", ("-pix_fmt", "yuv420p"), ("321x240", "322x240"))])
def test_ffmpeg_fails_if_its_format_was_refused(camera, size, options, words):
    reader = camera.reader(SMALL, buffers=32)
    writer = run(*apps.FFMPEG, "-f", "lavfi", "-i", f"testsrc=size={size}:duration=2", *options,
                 "-f", "v4l2", camera.input, status=None)
    media.check_for_encoder(writer)
    assert writer.poll() != 0 and "Invalid argument" in writer.stderr
    assert all(word in camera.log for word in words)
    assert all(pictures.is_bars(reader.capture().data, SMALL) for _ in range(3))


@pytest.mark.parametrize("rate", ["0/1", "1000/1", "1/120"])
def test_v4l2sink_plays_at_any_rate_or_none(camera, rate):
    Program("gst-launch-1.0", "videotestsrc", "pattern=white", "num-buffers=1", "!",
            f"{apps.caps(SMALL)},framerate=30/1", "!", "imagefreeze", "!",
            f"video/x-raw,framerate={rate}", "!", "v4l2sink", f"device={camera.input}")
    camera.reader(SMALL).capture_until(lambda frame: frame.data == pictures.grey_frame(SMALL, 235))


def find(camera, flags, suits):
    """The first node that will do, of /dev/video0 and on."""
    for path in filter(os.path.exists, (f"/dev/video{number}" for number in range(99))):
        assert stat.S_ISCHR(os.stat(path).st_mode)
        device = camera.open(path, flags)
        if suits(device.capability):
            return device
        device.close()
    return None


def bare_format(device, pixelformat, **fields):
    request = abi.Format(type=abi.OUTPUT)
    request.fmt.pix = abi.Pix(SMALL.width, SMALL.height, abi.fourcc(pixelformat), **fields)
    device.ioctl(abi.S_FMT, request)
    return SMALL.but(pixelformat=pixelformat)


def like_pyvirtualcam(camera):
    device = find(camera, os.O_WRONLY | os.O_SYNC,
                  lambda found: found.capabilities & 2 and found.driver == b"v4l2 loopback")
    return device and (device, bare_format(device, "YU12"))


def like_droidcam(camera):
    assert not find(camera, os.O_RDWR | os.O_NONBLOCK,
                    lambda found: found.bus_info.startswith(b"platform:v4l2loopback_dc"))
    device = find(camera, os.O_RDWR | os.O_NONBLOCK,
                  lambda found: found.bus_info.startswith(b"platform:v4l2loopback"))
    if not device:
        return None
    device.set_format(device.get_format().but(pixelformat="YU12", width=320, height=240))
    # It looks for the control keep_format, and does without.
    assert error_of(device.ioctl, abi.QUERYCTRL, abi.QueryControl())
    return device, SMALL


def like_backscrub(camera):
    device = camera.open(camera.input)
    format = bare_format(device, "YUYV", field=1, bytesperline=640, sizeimage=640 * 240,
                         colorspace=8)
    return None if error_of(device.stream_on) else (device, format)


PRODUCERS = [like_pyvirtualcam, like_droidcam, like_backscrub]


@pytest.mark.cuse_too
@pytest.mark.parametrize("connect", PRODUCERS)
def test_producers_written_for_v4l2loopback_can_feed_it(serve, connect):
    camera = serve("--like-v4l2loopback")
    device, format = connect(camera)
    reader = camera.reader(SMALL)
    for number in (1, 2):
        device.send(numbered(format, number))
        reader.capture_until(lambda frame: number_of(frame.data, SMALL) == number)
    device.stream_off()
    assert reader.capability.driver == b"cscam" and camera.status()["producer"]["frames"] == 2


@pytest.mark.parametrize("connect", PRODUCERS)
def test_without_the_option_the_input_node_is_what_it_is(camera, connect):
    assert connect(camera) is None


def test_streaming_producers_still_work_under_the_option(serve):
    camera = serve("--like-v4l2loopback")
    producer = camera.producer(Format("YU12"), queued=True)
    producer.send(numbered(SMALL, 3))
    assert number_of(camera.reader(SMALL).capture().data, SMALL) == 3
