"""No bars that nobody wanted: the first frame of a source, and the last of a producer."""

import time

import pytest

from harness import pictures
from harness.formats import Format, webcam
from harness.machine import CSCAM
from harness.media import encode, ffmpeg
from harness.pictures import is_bars, number_of, numbered
from harness.processes import Program, wait_for
from harness.relay import pass_number

pytest_plugins = "harness.media"

SMALL = webcam("YU12", 320, 240)


def clip(path, format=SMALL, numbers=range(30)):
    return encode(path, b"".join(numbered(format, number) for number in numbers), "yuv420p",
                  f"{format.width}x{format.height}")


def numbers_for(reader, seconds):
    end, seen = time.monotonic() + seconds, []
    while time.monotonic() < end:
        seen.append(number_of(reader.capture().data, reader.format))
    return seen


def test_each_cold_start_begins_with_the_sources_first_frame(serve, folder):
    camera = serve("--source", clip(folder / "a.y4m"))
    for starts in (1, 2):
        ffmpeg("-f", "v4l2", "-input_format", "yuv420p", "-i", camera.capture, "-frames:v", 1,
               "-f", "rawvideo", folder / "seen")
        assert number_of((folder / "seen").read_bytes(), SMALL) == 0
        wait_for(lambda: camera.log.count("has stopped") == starts, "the source to stop")


def test_a_slow_command_is_waited_for_and_its_first_frame_survives_a_burst(serve, folder):
    camera = serve("--exec", f"sleep 1; exec ffmpeg -v error -i {clip(folder / 'a.y4m')} "
                             '-f v4l2 "$CSCAM_INPUT"')
    assert number_of(camera.reader(SMALL).capture().data, SMALL) == 0


@pytest.mark.slow
def test_a_silent_source_is_waited_for_five_seconds_and_a_failing_one_is_not(serve):
    def wait_for_bars(command):
        start = time.monotonic()
        with serve("--exec", command).reader(SMALL) as reader:
            frame = reader.capture()
        assert is_bars(frame.data, SMALL)
        return frame.timestamp - start

    assert wait_for_bars("exit 1") < 5 <= wait_for_bars("exec sleep 60") < 10


def test_one_frame_holds_for_as_long_as_its_producer_stays(camera):
    producer = camera.producer(SMALL)
    producer.send(numbered(SMALL, 5))
    with camera.reader(SMALL) as reader:
        assert set(numbers_for(reader, 3)) == {5}
    reader = camera.reader(SMALL)
    assert number_of(reader.capture().data, SMALL) == 5
    producer.close()
    reader.capture_until(lambda frame: is_bars(frame.data, SMALL))


def test_placeholder_after_gives_up_on_a_silent_producer(serve):
    camera = serve("--placeholder-after", 1)
    producer, reader = camera.producer(SMALL), camera.reader(SMALL)
    shown = pass_number(producer, reader, 5)
    bars = reader.capture_until(lambda frame: number_of(frame.data, SMALL) is None)
    assert is_bars(bars.data, SMALL) and bars.timestamp - shown.timestamp >= 1
    pass_number(producer, reader, 6)


def test_a_source_that_changes_size_never_flashes(camera, tmp_path):
    sizes = [SMALL, Format("YU12", 160, 120)]
    both = tmp_path / "both.mjpeg"
    both.write_bytes(b"".join(clip(tmp_path / f"{number}.mjpeg", format, [number] * 2).read_bytes()
                              for number, format in enumerate(sizes)))
    camera.wait_for_frames_from(Program(CSCAM, "feed", both))
    assert set(numbers_for(camera.reader(SMALL, rate=240), 3)) == {0, 1}


def test_a_reader_that_opened_before_the_producer_sees_the_same_tones(camera):
    reader = camera.reader(Format("RGB3"))
    source = Format("YU12", colorspace="rec709", xfer="709", ycbcr="709")
    camera.play(source, pictures.grey_frame(source, 42))
    frame = reader.capture_until(lambda frame: len(set(frame.data)) == 1)
    assert frame.data[0] == 30 and camera.status()["readers"][0]["intent"] == "look"
