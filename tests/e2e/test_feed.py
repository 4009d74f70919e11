"""`cscam feed` as a producer, and `--source` and `--placeholder` with real files."""

import functools
import http.server
import os
import subprocess
import threading

import pytest

from harness import pictures
from harness.formats import Format, webcam
from harness.machine import CSCAM, TOP
from harness.media import encode, ffmpeg, tagged
from harness.pictures import is_bars, number_of, numbered
from harness.processes import Program, run, wait_for
from harness.relay import pass_number

pytest_plugins = "harness.media"

SMALL = Format("YU12", 128, 96)
LENGTH = 5


def clip(path, *options, rate=20):
    frames = b"".join(numbered(SMALL, number) for number in range(LENGTH))
    return encode(path, frames, "yuv420p", "128x96", *options, rate=rate)


def numbers(reader, count):
    """The next frames of a clip, from its first, with the times at which they came."""
    frames = [reader.capture_until(lambda frame: number_of(frame.data, reader.format) == 0)]
    frames += [reader.capture() for _ in range(count - 1)]
    return ([number_of(frame.data, reader.format) for frame in frames],
            [frame.timestamp for frame in frames])


@pytest.mark.parametrize("name", ["a b,$(touch x);'%d:.mp4", "clip.ts"])
def test_a_file_is_a_webcam_that_loops_at_its_own_rate(serve, folder, name):
    camera = serve("--source", clip(folder / name, "-c:v", "libx264"))
    reader = camera.reader(Format("YUYV", 128, 96), buffers=32)
    seen, times = numbers(reader, 4 * LENGTH + 1)
    # A busy machine may cost a frame or repeat one, but never the same one in every loop.
    steps = set(zip(seen, seen[1:]))
    assert steps >= {(number, (number + 1) % LENGTH) for number in range(LENGTH)}
    assert times[-1] - times[0] > 0.75 * 4 * LENGTH / 20
    wait_for(lambda: reader.get_rate() == 20, "the clip's rate")


def test_ffmpeg_records_a_full_range_file_in_a_webcams_colours(serve, folder):
    source = Format("YU12", 128, 96, "none", "rec709", "709", "709", "full-range")
    frame = pictures.make(source)
    camera = serve("--placeholder", "black", "--source",
                   encode(folder / "a.mkv", frame * 2, "yuv420p", "128x96", "-c:v", "ffv1",
                          "-vf", tagged("bt709", "bt709", "bt709", "pc"), "-color_range", "pc"))
    waiting = camera.reader(SMALL)
    waiting.capture_until(lambda frame: len(set(frame.data)) > 2)
    ffmpeg("-f", "v4l2", "-input_format", "yuv420p", "-video_size", "128x96", "-i", camera.capture,
           "-frames", 1, "-f", "rawvideo", folder / "seen")
    pictures.check((folder / "seen").read_bytes(),
                   source.but(ycbcr="601", quantization="lim-range"), frame, source)


def test_a_url_loops(serve, folder):
    clip(folder / "a.mkv", "-c:v", "ffv1")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        try:
            site = f"http://me:secret@127.0.0.1:{server.server_port}"
            camera = serve("--source", f"{site}/a.mkv")
            reader = camera.reader(SMALL)
            for number in (1, 4, 1):
                reader.capture_until(lambda frame: number_of(frame.data, SMALL) == number)
            refusal = run(CSCAM, "serve", "--source", f"{site}/b.mkv", status=1).stderr
            assert "404" in refusal and "secret" not in refusal + camera.log
        finally:
            server.shutdown()


@pytest.mark.parametrize("planes", ["single", "multi"])
def test_standard_input_plays_once_into_the_only_camera(serve, tmp_path, planes):
    camera = serve("--planes", planes)
    reader = camera.reader(SMALL, buffers=32)
    feed = Program(CSCAM, "feed", "-", stdin=subprocess.PIPE)
    with feed._popen.stdin as pipe:
        pipe.write(clip(tmp_path / "a.y4m", rate=10).read_bytes())
    reader.capture_until(lambda frame: number_of(frame.data, SMALL) == LENGTH - 1)
    feed.finish()
    reader.capture_until(lambda frame: number_of(frame.data, SMALL) is None)


def test_a_stream_may_change_its_size_and_pass_the_limit(serve, tmp_path):
    camera = serve("--max-size", "256x256")
    large = Format("YU12", 512, 384)
    both = tmp_path / "both.mjpeg"
    both.write_bytes(clip(tmp_path / "a.mjpeg").read_bytes() + encode(
        tmp_path / "b.mjpeg", numbered(large, 77) * 5, "yuv420p", "512x384").read_bytes())
    reader = camera.reader(SMALL)
    feed = Program(CSCAM, "feed", both, "--to", camera.input)
    for number in (2, 77, 2):
        reader.capture_until(lambda frame: number_of(frame.data, SMALL) == number)
    assert "width=256,height=192" in feed.stderr


def test_a_file_that_is_cut_short_loops_without_filling_the_log(camera, tmp_path):
    path = clip(tmp_path / "a.mkv", "-c:v", "ffv1", "-g", 1, rate=200)
    path.write_bytes(path.read_bytes()[:-200])
    feed = Program(CSCAM, "feed", path)
    wait_for(lambda: (camera.status()["producer"] or {}).get("frames", 0) > 20 * LENGTH, "20 loops")
    assert feed.stderr.count("File ended prematurely") == 10


def test_a_curve_that_cannot_be_labelled_gets_a_warning(camera, tmp_path):
    path = clip(tmp_path / "a.mkv", "-c:v", "ffv1", "-vf", "setparams=color_trc=log100", rate=100)
    assert "no label for the transfer function" in run(CSCAM, "feed", "--once", path).stderr


def test_feed_says_why_it_cannot_write(serve, tmp_path):
    path = clip(tmp_path / "a.y4m")

    def refusal(*options):
        return run(CSCAM, "feed", path, *options, status=1).stderr

    assert "no camera is running" in refusal()
    first, second = serve(), serve()
    assert f"--to among {first.input}, {second.input}" in refusal()
    assert "input node is the next one" in refusal("--to", first.capture)
    assert "not a V4L2 device" in refusal("--to", "/dev/null")
    first.play(SMALL, numbered(SMALL, 1))
    assert "already has a producer" in refusal("--to", first.input)


@pytest.mark.parametrize("option", ["--source", "--placeholder"])
def test_a_still_is_shown_steadily(serve, folder, option):
    rgb = Format("RGB3", 64, 48, quantization="full-range")
    picture = pictures.make(rgb, "noise")
    reader = serve(option, encode(folder / "a.png", picture, "rgb24", "64x48")).reader(rgb)
    reader.capture_until(lambda frame: frame.data == picture)
    assert all(reader.capture().data == picture for _ in range(10))


def test_black_and_hold_placeholders(serve):
    black = serve("--placeholder", "black").reader(SMALL)
    assert black.capture().data == pictures.grey_frame(SMALL, 16)
    camera = serve("--placeholder", "hold")
    reader, producer = camera.reader(SMALL), camera.producer(SMALL)
    pass_number(producer, reader, 9)
    producer.close()
    assert {number_of(reader.capture().data, SMALL) for _ in range(10)} == {9}


def test_another_camera_is_shared_as_mjpeg_and_may_come_and_go(serve):
    def upstream():
        camera = serve("--device", 40)
        camera.play(SMALL, numbered(SMALL, 5))
        return camera

    real = upstream()
    camera = serve("--source", f"{real.capture},pixelformat=MJPG,width=256,height=192")
    reader = camera.reader(webcam())
    reader.capture_until(lambda frame: number_of(frame.data, reader.format) == 5)
    wait_for(lambda: "width=256,height=192,pixelformat=MJPG" in camera.log, "the feeder's report")
    assert real.stop() == 0
    frame = reader.capture_until(lambda frame: number_of(frame.data, reader.format) is None)
    assert is_bars(frame.data, reader.format)
    upstream()
    reader.capture_until(lambda frame: number_of(frame.data, reader.format) == 5)


def test_a_camera_that_gives_only_bad_buffers_is_logged_and_opened_again(serve, tmp_path):
    run("cc", "-shared", "-fPIC", TOP / "tests/e2e/bad_buffers.c", "-o", tmp_path / "bad.so")
    real, camera, sign = serve(), serve(), tmp_path / "bad"
    real.play(SMALL, numbered(SMALL, 5))
    sign.touch()
    feed = Program(CSCAM, "feed", real.capture, "--to", camera.input,
                   env={"LD_PRELOAD": f"{tmp_path}/bad.so {os.environ.get('LD_PRELOAD', '')}",
                        "BAD_WHILE": str(sign)})
    wait_for(lambda: "short or flagged as bad" in feed.stderr, "the complaint")
    sign.unlink()
    camera.reader(SMALL).capture_until(lambda frame: number_of(frame.data, SMALL) == 5)


def test_the_first_reader_is_offered_the_files_own_format_before_it_plays(serve, folder):
    camera = serve("--source", clip(folder / "clip.mp4", "-vf", "setparams=range=pc"))
    reader = camera.open()
    offered = reader.get_format()
    assert camera.status()["producer"] is None
    assert (offered.width, offered.height, reader.get_rate()) == (128, 96, 20)
    assert reader.try_format(SMALL.but(csc=True)).quantization == "full-range"
