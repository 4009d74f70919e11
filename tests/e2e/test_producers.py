"""Producers that ignore our answers, have no rate, or were written for v4l2loopback."""

import os
import stat

import numpy
import pytest
from PIL import Image

from harness import abi, apps, media, pictures
from harness.client import error_of
from harness.formats import Format, webcam
from harness.pictures import number_of, numbered
from harness.processes import Program, run, wait_for

SMALL = webcam("YU12", 320, 240)


@pytest.mark.parametrize("size, options, words", [
    ("320x240", ("-c:v", "libx264"), ("H264", "-c:v rawvideo")),
    ("1280x720", ("-c:v", "mpeg4"), ("MPG4", "cscam feed -")),
    ("9000x16", ("-pix_fmt", "yuv420p"), ("9000x16", "8192x16"))])
def test_ffmpeg_fails_if_its_format_was_refused(camera, size, options, words):
    reader = camera.reader(SMALL, buffers=32)
    writer = run(*apps.FFMPEG, "-f", "lavfi", "-i", f"testsrc=size={size}:duration=2", *options,
                 "-f", "v4l2", camera.input, status=None)
    media.check_for_encoder(writer)
    assert writer.poll() != 0 and "Invalid argument" in writer.stderr
    assert all(word in camera.log for word in words)
    assert all(pictures.is_bars(reader.capture().data, SMALL) for _ in range(3))


@pytest.mark.parametrize("layout, fourcc, odd, rounded", [
    ("yuv420p", "YU12", (1279, 719), (1280, 720)), ("yuv420p", "YU12", (64, 47), (64, 48)),
    ("nv12", "NV12", (63, 48), (64, 48)), ("yuv422p", "422P", (63, 47), (64, 47)),
    ("yuv410p", "YUV9", (61, 45), (64, 48))])
def test_ffmpeg_may_write_planar_frames_of_an_odd_size(camera, tmp_path, layout, fourcc, odd,
                                                       rounded):
    (width, height), format = odd, webcam(fourcc, *rounded)
    whole = pictures.array(pictures.make(format, "noise"))
    pixels = format.width * format.height
    luma, chroma = whole[:pixels].reshape(format.height, -1)[:height, :width], whole[pixels:]
    (tmp_path / "frame").write_bytes(luma.tobytes() + chroma.tobytes())
    padded = numpy.pad(luma, ((0, format.height - height), (0, format.width - width)), "edge")
    reader = camera.reader(format)
    writer = Program(*apps.FFMPEG, "-re", "-stream_loop", -1, "-f", "rawvideo", "-pix_fmt", layout,
                     "-s", f"{width}x{height}", "-i", tmp_path / "frame", "-f", "v4l2",
                     camera.input)
    wait_for(lambda: (camera.status()["producer"] or {}).get("frames", 0) > 2 or writer.poll(),
             "three frames")
    assert writer.poll() is None, writer.stderr
    reader.capture_until(lambda frame: frame.data == padded.tobytes() + chroma.tobytes())
    assert all(reader.capture().data == padded.tobytes() + chroma.tobytes() for _ in range(2))


@pytest.mark.parametrize("name, status, words", [
    ("a.jpg", 1, "writes a JPEG image"), ("a.png", 1, "writes a PNG image"),
    ("a.bmp", 0, "has set no format")])
def test_a_file_that_is_copied_to_the_input_node_gets_advice(camera, tmp_path, name, status, words):
    Image.effect_noise((64, 48), 50).save(tmp_path / name)
    run("sh", "-c", 'exec cat "$0" "$0" >"$1"', tmp_path / name, camera.input, status=status)
    wait_for(lambda: words in camera.log, "the advice")
    assert "cscam feed -" in camera.log and camera.log.count("warning") == 1


def test_a_frame_that_starts_like_a_file_is_a_frame(camera):
    pink = Format("RGB3", 64, 48, quantization="full-range")
    frame = b"\xff\xd8\xff" * 64 * 48
    camera.producer(pink).send(frame)
    assert camera.reader(pink).capture().data == frame and "warning" not in camera.log


def test_a_producer_on_the_capture_node_is_told_of_the_input_node(camera):
    curious = camera.open()
    curious.get_format()
    assert error_of(curious.ioctl, abi.G_FMT, abi.Format(type=abi.OUTPUT))
    assert "warning" not in camera.log
    run(*apps.FFMPEG, "-f", "lavfi", "-i", "testsrc", "-f", "v4l2", camera.capture, status=None)
    run("dd", "if=/dev/zero", f"of={camera.capture}", "count=1", status=None)
    wait_for(lambda: "dd writes" in camera.log, "the advice")
    for program in ("ffmpeg", "dd"):
        assert (f"{program} writes to the capture node {camera.capture}: write to the input node "
                f"{camera.input}\n") in camera.log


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
