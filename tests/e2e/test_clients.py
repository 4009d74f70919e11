"""Unmodified ffmpeg, GStreamer and OpenCV on the nodes."""

import signal

import pytest

from harness import apps, pictures
from harness.formats import Format, webcam
from harness.processes import Program, run, wait_for
from harness.relay import pass_frame

SOURCE = webcam("YU12", 640, 360)


def start_writer(camera, writer, format, folder):
    clip = folder / "clip"
    clip.write_bytes(pictures.make(format))
    return camera.wait_for_frames_from(Program(*writer(clip, format, camera.input)))


@pytest.mark.parametrize("writer", [apps.ffmpeg_writer, apps.gstreamer_writer])
def test_three_apps_read_at_once_in_their_own_formats(camera, writer, tmp_path):
    # v4l2sink labels BT.601 as SMPTE 170M, and readers keep those primaries.
    labels = {"colorspace": "smpte170m", "xfer": "709"} if writer is apps.gstreamer_writer else {}
    readers = {apps.opencv_reader: webcam("BGR3", 320, 240, quantization="full-range", **labels),
               apps.gstreamer_reader: webcam("NV12", 640, 480, **labels),
               apps.ffmpeg_reader: webcam("YUYV", 160, 90, **labels)}
    producer = start_writer(camera, writer, SOURCE, tmp_path)
    # Each is held once it streams, so that all three do at once however long they take to start.
    programs = []
    for reader, format in readers.items():
        program = Program(*reader(camera.capture, format, 45, tmp_path / format.pixelformat))
        wait_for(lambda: program.poll() is not None or any(
            entry["pid"] == program.pid and entry["frames"]
            for entry in camera.status()["readers"]), program)
        program.signal(signal.SIGSTOP)
        programs.append(program)
    streaming = {(entry["pixelformat"], entry["width"]) for entry in camera.status()["readers"]}
    for program in programs:
        program.signal(signal.SIGCONT)
    for program in programs:
        program.finish()

    assert streaming == {(format.pixelformat, format.width) for format in readers.values()}
    assert producer.poll() is None, producer.stderr
    for format in readers.values():
        for frame in set(apps.frames_in(tmp_path / format.pixelformat, 45)):
            pictures.check(frame, format, pictures.make(SOURCE), SOURCE.but(**labels))


def test_plain_ffmpeg_gets_the_producers_size(camera, tmp_path):
    camera.play(SOURCE, pictures.make(SOURCE))
    run(*apps.ffmpeg_reader(camera.capture, None, 2, tmp_path / "out"))
    assert apps.frames_in(tmp_path / "out", 2) == [pictures.make(SOURCE)] * 2


def test_plain_v4l2src_negotiates_and_shows_the_picture(camera, tmp_path):
    camera.play(SOURCE, pictures.make(SOURCE))
    run("gst-launch-1.0", "-q", "v4l2src", f"device={camera.capture}", "num-buffers=1", "!",
        "videoconvert", "!", "videoscale", "!", apps.caps(SOURCE) + ",colorimetry=2:4:7:1", "!",
        "filesink", f"location={tmp_path}/out")
    assert pictures.difference((tmp_path / "out").read_bytes(), pictures.make(SOURCE)).mean() < 2


@pytest.mark.parametrize("pixelformat", ["RGB3", "GREY"])
def test_ffmpeg_writes_full_range_formats_with_stale_labels(camera, pixelformat, tmp_path):
    source = webcam(pixelformat, quantization="full-range")
    start_writer(camera, apps.ffmpeg_writer, source, tmp_path)
    reader = camera.reader(Format("YUYV"))
    pictures.check(reader.capture().data, reader.format, pictures.make(source), source)


def test_gstreamer_captures_nv12m(serve, tmp_path):
    camera = serve("--planes", "multi", "--formats", "NM12")
    camera.play(SOURCE, pictures.make(SOURCE))
    target = SOURCE.but(pixelformat="NM12")
    run(*apps.gstreamer_reader(camera.capture, target, 3, tmp_path / "out"))
    for frame in apps.frames_in(tmp_path / "out", 3):
        pictures.check(frame, target, pictures.make(SOURCE), SOURCE)


@pytest.mark.parametrize("colorimetry, labels", [
    ("bt709", ("rec709", "709", "709", "lim-range")),
    ("bt2020", ("bt2020", "709", "bt2020", "lim-range"))])
def test_v4l2sink_passes_on_the_colorimetry_of_its_caps(camera, colorimetry, labels):
    camera.wait_for_frames_from(Program(
        "gst-launch-1.0", "videotestsrc", "!", f"{apps.caps(SOURCE)},colorimetry={colorimetry}",
        "!", "v4l2sink", f"device={camera.input}"))
    assert camera.open().try_format(Format("YU12", csc=True)).labels == labels


def test_gstreamer_writes_by_the_multi_planar_api(serve, tmp_path):
    camera = serve("--planes", "multi")
    source = SOURCE.but(pixelformat="NV12")
    start_writer(camera, apps.gstreamer_writer, source, tmp_path)
    assert camera.reader(source).capture().data == pictures.make(source)


def test_implicit_csc_gives_gstreamer_the_colorimetry_of_its_caps(serve, tmp_path):
    camera = serve("--implicit-csc")
    camera.play(SOURCE, pictures.make(SOURCE))
    target = SOURCE.but(pixelformat="NV12", colorspace="rec709", xfer="709", ycbcr="709")
    run(*apps.gstreamer_reader(camera.capture, target, 1, tmp_path / "out", ",colorimetry=bt709"))
    pictures.check((tmp_path / "out").read_bytes(), target, pictures.make(SOURCE), SOURCE)


@pytest.mark.privileged("a namespace")
def test_gstreamer_reads_from_its_own_pid_namespace(camera, tmp_path):
    camera.play(SOURCE, pictures.make(SOURCE))
    run("unshare", "--pid", "--kill-child",
        *apps.gstreamer_reader(camera.capture, SOURCE, 1, tmp_path / "out"))
    assert (tmp_path / "out").read_bytes() == pictures.make(SOURCE)


def test_ffmpeg_reads_mjpeg(camera, tmp_path):
    camera.play(SOURCE, pictures.make(SOURCE))
    # Unless told, FFmpeg 7 keeps JPEG's full range in yuv420p.
    run(*apps.FFMPEG, "-f", "v4l2", "-input_format", "mjpeg", "-i", camera.capture, "-frames:v", 1,
        "-vf", "scale=out_range=tv", "-pix_fmt", "yuv420p", "-f", "rawvideo", tmp_path / "out")
    assert pictures.difference((tmp_path / "out").read_bytes(), pictures.make(SOURCE)).mean() < 1.5


def test_ffmpeg_writes_mjpeg(camera, tmp_path):
    (tmp_path / "clip").write_bytes(pictures.make(SOURCE))
    *start, _, _, node = apps.ffmpeg_writer(tmp_path / "clip", SOURCE, camera.input)
    Program(*start, "-c:v", "mjpeg", "-q:v", 2, "-f", "v4l2", node)
    camera.reader(SOURCE).capture_until(
        lambda frame: pictures.difference(frame.data, pictures.make(SOURCE)).mean() < 1.5)


def test_a_producer_by_mmap_reaches_a_reader_unchanged(camera):
    data = pictures.make(webcam("YUYV", 1920, 1080), "noise")
    producer = camera.producer(Format("YUYV", 1920, 1080), queued=True)
    assert pass_frame(producer, camera.reader(producer.format), data).data == data
