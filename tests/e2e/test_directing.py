"""`cscam show`, `cscam simulate`, and the options that replay a clip or imitate a webcam."""

import os
import select
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import pytest

from harness import abi, apps, card, installed, machine, media
from harness.client import error_of
from harness.formats import Format
from harness.pictures import luma, number_of, numbered
from harness.processes import Child, run, wait_for

pytest_plugins = "harness.media"

GREY = Format("GREY", 64, 48)
YUYV = GREY.but(pixelformat="YUYV")


def image(folder, number):
    path = folder / f"{number}.pgm"
    path.write_bytes(b"P5 64 48 255\n" + numbered(GREY, number))
    return path


def clip(folder, numbers, rate=100):
    path = folder / f"{numbers[0]}-{len(numbers)}.y4m"
    path.write_bytes(b"YUV4MPEG2 W64 H48 F%d:1 Ip A1:1 Cmono\n" % rate
                     + b"".join(b"FRAME\n" + numbered(GREY, number) for number in numbers))
    return path


def direct(camera, *words, **keywords):
    return run(machine.CSCAM, *words, "--to", camera.input, **keywords)


def next_number(reader):
    return number_of(reader.capture().data, reader.format)


def numbers_until_the_end(reader):
    numbers = []
    while not (error := error_of(lambda: numbers.append(next_number(reader)))):
        pass
    assert error == "EPIPE"
    return numbers


def feeders_of(source):
    """The processes that `cscam show` has left playing this file."""
    def plays(folder):
        words = machine.text_or_nothing(folder / "cmdline").split("\0")
        return "show" in words and str(source) in words

    return [int(folder.name) for folder in Path("/proc").glob("[0-9]*") if plays(folder)]


# show

def test_the_next_frame_after_show_is_the_new_picture(serve, folder):
    camera = serve(clip(folder, range(100, 110)))
    reader = camera.reader(YUYV)
    assert next_number(reader) == 100
    for number in (1, 2):
        # The reader's buffers are full of the old picture by now.
        shown = direct(camera, "show", image(folder, number))
        assert shown.stdout + shown.stderr == ""
        assert [next_number(reader) for _ in range(2)] == [number] * 2
    assert camera.status()["showing"] == str(folder / "2.pgm")


def test_a_reader_that_keeps_up_sees_nothing_between_two_pictures(camera, folder):
    def watcher(parent):
        reader, seen = camera.reader(YUYV), []
        while seen[-1:] != [3]:
            if [number := next_number(reader)] != seen[-1:]:
                seen.append(number)
                parent.send(number)

    direct(camera, "show", image(folder, 1))
    child = Child(watcher)
    assert child.receive() == 1
    for number in (2, 3):
        direct(camera, "show", image(folder, number))
        assert child.receive() == number


def test_a_frame_that_poll_has_announced_can_be_dequeued_after_show(camera, folder):
    """Chromium ends the track if DQBUF then gives EAGAIN."""
    reader = camera.open(flags=os.O_RDWR | os.O_NONBLOCK)
    reader.set_format(YUYV)
    assert reader.start().poll(select.POLLIN) == select.POLLIN
    direct(camera, "show", image(folder, 6))
    assert next_number(reader) == 6


@pytest.mark.cuse_too
def test_read_gets_the_new_picture_next(camera, folder):
    device = camera.open()
    size = device.set_format(YUYV).size
    device.read(size)
    device.poll(select.POLLIN)
    direct(camera, "show", image(folder, 5))
    assert number_of(device.read(size), YUYV) == 5


def test_an_image_stays_without_a_process_and_a_producer_does_not_disturb_it(serve, folder):
    camera = serve("--placeholder-after", 1)
    camera.play(GREY, numbered(GREY, 9))
    direct(camera, "show", shown := image(folder, 1))
    wait_for(lambda: not feeders_of(shown), "the feeder to end")
    reader = camera.reader(YUYV)
    start = reader.capture().timestamp
    while (frame := reader.capture()).timestamp < start + 1.3:
        assert number_of(frame.data, YUYV) == 1
    direct(camera, "show", "--reset")
    assert next_number(reader) == 9


def test_a_clip_waits_at_its_first_frame_for_each_new_reader(camera, folder):
    direct(camera, "show", clip(folder, range(1000)))
    for _ in range(2):
        reader = camera.reader(YUYV)
        assert next_number(reader) == 0
        reader.capture_until(lambda frame: number_of(frame.data, YUYV) > 3)
        reader.stop()


def test_a_shown_clip_leaves_no_process_behind(serve, folder):
    camera, played = serve(), clip(folder, range(5))
    direct(camera, "show", played)
    first, = feeders_of(played)
    direct(camera, "show", played)
    wait_for(lambda: first not in feeders_of(played), "the first feeder to end")
    assert len(feeders_of(played)) == 1
    assert camera.stop() == 0
    wait_for(lambda: not feeders_of(played), "the second feeder to end")


def test_show_does_not_keep_its_callers_pipes_open(camera, folder):
    """Node's execFileSync and Python's subprocess.run wait until the pipes close."""
    played = clip(folder, range(5))
    subprocess.run([machine.CSCAM, "show", played, "--to", camera.input],
                   capture_output=True, check=True, timeout=20 * machine.SLOWNESS)
    assert feeders_of(played)


def test_a_bad_source_is_an_error_and_the_old_picture_goes_on(camera, folder):
    direct(camera, "show", clip(folder, range(10)))
    reader = camera.reader(YUYV)
    (folder / "cut.png").write_bytes(b"\x89PNG\r\n\x1a\n")
    for name in ("missing.png", "cut.png"):
        assert name in direct(camera, "show", folder / name, status=1).stderr
    reader.stop()
    reader.start()
    assert next_number(reader) == 0
    reader.capture_until(lambda frame: number_of(frame.data, YUYV) > 0)


def test_fit_and_background_apply_to_the_shown_source_alone(camera, folder):
    (folder / "grey.pgm").write_bytes(b"P5 48 48 255\n" + b"\x80" * 48 * 48)
    reader = camera.reader(GREY.but(pixelformat="RGB3"))
    for options, corner in {("--background", "red"): (255, 0, 0), ("--fit", "cover"): (128,) * 3,
                            (): (0, 0, 0)}.items():
        direct(camera, "show", folder / "grey.pgm", *options)
        assert tuple(media.picture_of(reader)[0, 0]) == corner


def test_either_node_names_the_camera_but_it_cannot_show_itself(camera, serve, folder):
    converter = serve("--kind", "converter")
    for words in (("show", image(folder, 1)), ("simulate", "unplugged"), ("show", "--reset")):
        run(machine.CSCAM, *words, "--to", camera.capture)
        assert os.path.exists(camera.capture) == ("unplugged" not in words)
        refused = run(machine.CSCAM, *words, "--to", converter.capture, status=1)
        assert "is not a camera's input node" in refused.stderr
    assert "its own picture" in run(machine.CSCAM, "show", camera.capture, status=1).stderr
    assert "give the folder" in run(machine.CSCAM, "show", folder / "*.pgm", status=1).stderr


@pytest.mark.privileged("other users")
def test_a_source_is_opened_with_the_callers_rights(serve, folder):
    camera, secret = serve("--mode", "0666"), image(folder, 1)
    secret.chmod(0o600)
    with machine.public_cscam() as program:
        show = ("setpriv", "--reuid=61234", "--regid=61234", "--clear-groups", program, "show")
        assert "Permission denied" in run(*show, secret, status=1).stderr
        secret.chmod(0o644)
        run(*show, secret)
    assert next_number(camera.reader(YUYV)) == 1


def test_reset_restores_the_source_the_controls_and_the_fault(serve, folder):
    camera = serve(clip(folder, range(100, 1000)), "--ctrl", "contrast=140")
    reader = camera.reader(YUYV)
    reader.capture_until(lambda frame: number_of(frame.data, YUYV) > 102)
    direct(camera, "show", "--reset")
    assert next_number(reader) == 100
    direct(camera, "show", image(folder, 1))
    reader.set_control(abi.CONTRAST, 3)
    reader.set_control(abi.HFLIP, 1)
    direct(camera, "simulate", "frozen")
    direct(camera, "show", "--reset")
    assert next_number(reader) == 100
    assert (reader.get_control(abi.CONTRAST), reader.get_control(abi.HFLIP)) == (140, 0)
    assert (camera.status()["showing"], camera.status()["simulating"]) == (None, "normal")


def test_reset_without_a_source_brings_the_placeholder_back(camera, folder):
    direct(camera, "show", image(folder, 1))
    reader = camera.reader(YUYV)
    assert next_number(reader) == 1
    direct(camera, "show", "--reset")
    assert next_number(reader) is None


def test_show_and_simulate_work_inside_run(desk):
    desk.shell(f"""
        cscam show {card.png(desk.home)}
        cscam simulate unplugged; test ! -e $CSCAM_DEVICE
        cscam simulate normal
        ffmpeg -nostdin -v error -f v4l2 -i $CSCAM_DEVICE -frames:v 1 seen.png""",
               image(desk.home, 1))
    card.check(card.read(desk.home / "seen.png"))


# simulate

@pytest.mark.cuse_too
def test_unplugging_removes_the_node_and_ends_its_handles_for_good(camera, folder):
    def blocked(parent):
        reader = camera.starved_reader()
        parent.send()
        return error_of(reader.dequeue)

    direct(camera, "show", image(folder, 7))
    reader, child = camera.reader(YUYV), Child(blocked)
    child.receive()
    child.wait_until_blocked("ioctl")
    direct(camera, "simulate", "unplugged")
    assert not os.path.lexists(camera.capture)
    assert child.result() == "ENODEV"
    assert reader.poll(select.POLLIN) == select.POLLIN | select.POLLERR | select.POLLHUP
    assert error_of(reader.dequeue) == error_of(reader.get_format) == "ENODEV"
    assert camera.status()["simulating"] == "unplugged"
    direct(camera, "simulate", "normal")
    assert error_of(reader.dequeue) == "ENODEV"
    assert next_number(camera.reader(YUYV)) == 7


def test_a_camera_that_stops_while_unplugged_leaves_nothing_behind(camera):
    direct(camera, "simulate", "unplugged")
    assert camera.stop() == 0
    assert machine.traces() == []


@pytest.mark.cuse_too
def test_a_busy_camera_refuses_only_new_streams(camera):
    def newcomer(parent):
        device = camera.open()
        size = device.set_format(YUYV).size
        return error_of(device.start), device.buffers or error_of(device.read, size)

    reader = camera.reader(YUYV, buffers=2)
    direct(camera, "simulate", "busy")
    assert Child(newcomer).result() == ("EBUSY", "EBUSY")
    for _ in range(3):
        reader.capture()
    direct(camera, "simulate", "normal")
    assert Child(lambda parent: len(camera.reader(YUYV).capture().data)).result() == 64 * 48 * 2


@pytest.mark.cuse_too
def test_a_frozen_camera_gives_no_frame_until_it_is_normal(camera):
    camera.play(GREY, numbered(GREY, 4), rate=100)
    reader = camera.reader(YUYV)
    direct(camera, "simulate", "frozen")
    # Frames that were done before stay in their buffers.
    for _ in reader.buffers:
        if reader.poll(select.POLLIN, 0):
            reader.capture()
    sent = camera.status()["producer"]["frames"]
    wait_for(lambda: camera.status()["producer"]["frames"] > sent + 30, "more frames")
    assert reader.poll(select.POLLIN, 0) == 0
    direct(camera, "simulate", "normal")
    assert next_number(reader) == 4


# --every-frame and --once

def start_with(how, serve, source, *options):
    if how == "source":
        return serve(source, *options)
    camera = serve()
    direct(camera, "show", source, *options)
    return camera


@pytest.mark.parametrize("how", ["source", pytest.param("show", marks=pytest.mark.cuse_too)])
def test_a_slow_reader_gets_every_frame_once_and_then_the_end(serve, folder, how):
    camera = start_with(how, serve, clip(folder, range(20), rate=200), "--every-frame", "--once")
    reader = camera.reader(YUYV, buffers=2, rate=Fraction(5))
    assert next_number(reader) == 0
    # Without a buffer for longer than the whole clip lasts, and than the camera waits to repeat.
    held = [reader.dequeue() for _ in reader.buffers]
    time.sleep(0.4)
    for frame in held:
        reader.queue(frame.index)
    assert [number_of(frame.data, YUYV) for frame in held] == [1, 2]
    assert numbers_until_the_end(reader) == list(range(3, 20))
    assert camera.status()["ended"]
    reader.stop()
    assert numbers_until_the_end(reader.start()) == list(range(20))


def test_a_second_reader_joins_where_the_clip_is_and_the_slowest_sets_the_pace(camera, folder):
    def second(parent):
        reader = camera.reader(YUYV, buffers=2)
        parent.send()
        return numbers_until_the_end(reader)

    direct(camera, "show", clip(folder, range(30), rate=200), "--every-frame", "--once")
    first = camera.reader(YUYV, buffers=2)
    assert [next_number(first) for _ in range(10)] == list(range(10))
    child = Child(second)
    child.receive()
    assert numbers_until_the_end(first) == list(range(10, 30))
    numbers = child.result()
    assert 9 <= numbers[0] <= 12 and numbers == list(range(numbers[0], 30))


def test_every_frame_works_for_a_folder_and_for_standard_input(camera, folder):
    (folder / "photos").mkdir()
    for number in range(4):
        image(folder / "photos", number)
    piped = f"cat {clip(folder, range(4))} | $0 show --every-frame --once -"
    for script in (f"$0 show --every-frame --once {folder}/photos", piped):
        run("sh", "-c", script, machine.CSCAM)
        reader = camera.reader(YUYV, buffers=2)
        assert numbers_until_the_end(reader) == [0, 1, 2, 3]
        reader.stop()


def test_every_frame_loops_without_once(camera, folder):
    direct(camera, "show", clip(folder, range(3)), "--every-frame")
    reader = camera.reader(YUYV, buffers=2)
    assert [next_number(reader) for _ in range(8)] == [0, 1, 2, 0, 1, 2, 0, 1]


def test_once_alone_gives_the_first_frame_and_the_last_and_show_goes_on_after_it(camera, folder):
    direct(camera, "show", clip(folder, range(10)), "--once")
    reader = camera.reader(YUYV)
    numbers = numbers_until_the_end(reader)
    assert (numbers[0], numbers[-1]) == (0, 9) and numbers == sorted(numbers)
    direct(camera, "show", image(folder, 77))
    assert next_number(reader) == 77


@pytest.mark.cuse_too
def test_read_ends_as_a_file_does(camera, folder):
    direct(camera, "show", clip(folder, range(5)), "--every-frame", "--once")
    device = camera.open()
    size = device.set_format(YUYV).size
    frames = iter(lambda: device.read(size), b"")
    assert [number_of(frame, YUYV) for frame in frames] == list(range(5))


def test_once_ends_the_stream_when_the_command_of_exec_exits(serve, folder):
    with machine.public_cscam() as program:
        camera = serve("--once", "--exec", f"{program} feed --once {clip(folder, range(5))}")
        assert numbers_until_the_end(camera.reader(YUYV, buffers=16))[-1] == 4
        camera.stop()


def test_ffmpeg_records_every_frame_and_stops_by_itself(serve, folder):
    camera = serve(clip(folder, range(25), rate=50), "--every-frame", "--once")
    run(*apps.FFMPEG, "-f", "v4l2", "-i", camera.capture, "-pix_fmt", "gray", "-f", "rawvideo",
        folder / "seen")
    assert [number_of(frame, GREY) for frame in apps.frames_in(folder / "seen", 25)] == [*range(25)]


def test_gstreamer_gets_every_frame_and_stops_by_itself(serve, folder):
    camera = serve(clip(folder, range(25), rate=50), "--every-frame", "--once")
    # v4l2src takes any end of a camera's stream for an error. gst-launch then stops at once, and
    # filesink may discard what it has buffered.
    run(*apps.gstreamer_reader(camera.capture, YUYV, -1, folder / "seen"), "buffer-mode=unbuffered",
        status=None)
    assert [number_of(frame, YUYV) for frame in apps.frames_in(folder / "seen", 25)] == [*range(25)]


OPENCV_LOOP = """
import sys, time, cv2
camera = cv2.VideoCapture(int(sys.argv[1]) if sys.argv[1].isdigit() else sys.argv[1])
with open(sys.argv[2], "wb") as file:
    while (frame := camera.read()[1]) is not None:
        file.write(cv2.resize(frame, (64, 48)).tobytes())
"""


def test_opencv_reads_every_frame_and_its_loop_ends(serve, folder):
    installed.module("cv2")
    camera = serve(clip(folder, range(25)), "--every-frame", "--once", "--modes", "64x48")
    run(sys.executable, "-c", apps.IMPORT_OPENCV + OPENCV_LOOP, camera.capture, folder / "seen")
    frames = apps.frames_in(folder / "seen", 25)
    assert [number_of(frame, GREY.but(pixelformat="BGR3")) for frame in frames] == [*range(25)]


def test_opencvs_loop_ends_at_once_through_gstreamer(serve, folder):
    """Without an end-of-stream event, the last `read` waits for 30 s."""
    installed.module("cv2")
    has_gstreamer = "import cv2; print(cv2.videoio_registry.hasBackend(cv2.CAP_GSTREAMER))"
    if run(sys.executable, "-c", has_gstreamer).stdout != "True\n":
        pytest.skip("this OpenCV was built without GStreamer")
    camera = serve(clip(folder, range(5), rate=5), "--once", "--modes", "64x48")
    pipeline = f"v4l2src device={camera.capture} ! videoconvert ! video/x-raw,format=BGR ! appsink"
    run(sys.executable, "-c", OPENCV_LOOP, pipeline, folder / "seen", seconds=20)
    first = (folder / "seen").read_bytes()[:3 * 64 * 48]
    assert number_of(first, GREY.but(pixelformat="BGR3")) == 0


def test_a_slow_opencv_gets_every_frame_of_a_run_from_camera_0(desk):
    installed.module("cv2")
    slow_loop = OPENCV_LOOP + "        time.sleep(0.02)\n"
    desk.run(clip(desk.home, range(25), rate=200), "--every-frame", "--once", "--modes", "64x48",
             "--", sys.executable, "-c", slow_loop, 0, "seen")
    frames = apps.frames_in(desk.home / "seen", 25)
    assert [number_of(frame, GREY.but(pixelformat="BGR3")) for frame in frames] == [*range(25)]


# --modes and --ctrl

def listed_modes(device):
    code = abi.fourcc("YUYV")
    return [(size.width, size.height, Fraction(interval.denominator, interval.numerator))
            for size in device.enumerate(abi.ENUM_FRAMESIZES, abi.FrameSize, pixelformat=code)
            for interval in device.enumerate(abi.ENUM_FRAMEINTERVALS, abi.FrameInterval,
                                             pixelformat=code, width=size.width,
                                             height=size.height)]


def test_modes_are_all_that_the_camera_lists_and_accepts(serve, folder):
    (folder / "webcam.conf").write_text("modes = 720x1280@30, 1920x1080@7.5, 1920x1080@60\n")
    device = serve("--config", folder / "webcam.conf").open()
    assert listed_modes(device) == [(1920, 1080, 60), (1920, 1080, 7.5), (720, 1280, 30)]
    assert (device.get_format().width, device.get_rate()) == (720, 30)
    assert device.set_rate(Fraction(60)) == 30
    assert device.set_format(Format("NV12", 1600, 900)).height == 1080
    assert [device.set_rate(Fraction(rate)) for rate in (50, 10)] == [60, 7.5]


def test_a_mode_keeps_its_rate_with_a_slower_source(serve):
    camera = serve("--modes", "64x48@60")
    camera.play(GREY, lambda number: numbered(GREY, number), rate=Fraction(5), declare=True)
    reader = camera.reader(YUYV)
    assert reader.get_rate() == 60
    seen = []
    reader.capture_until(lambda frame: seen.append(number_of(frame.data, YUYV))
                         or seen.count(seen[-1]) >= 5)


@pytest.mark.time_limit(200)
def test_v4l2_compliance_passes_with_modes_and_controls(desk):
    held = desk.hold("--modes", "640x360@60,360x640@30,640x360@15", "--ctrl", "hue=-9")
    assert held.call(lambda: apps.compliance(held.capture, "-s3"), 200)[1:] == (0, 0)


def test_a_portrait_source_of_60_fps_is_offered_as_it_is(serve, folder):
    source = media.encode(folder / "portrait.nut", bytes(360 * 640 * 2), "gray", "360x640",
                          "-c", "copy", rate=60)
    for how in ("source", "show"):
        device = start_with(how, serve, source).open()
        assert (device.get_format().width, device.get_format().height) == (360, 640)
        assert device.get_rate() == 60 and (360, 640, 60) in listed_modes(device)


def test_ctrl_sets_a_controls_value_and_its_default(serve, folder):
    (folder / "mirror.conf").write_text("ctrl = horizontal_flip=1\nctrl = hue=-20\n")
    camera = serve("--config", folder / "mirror.conf", image(folder, 1))
    reader = camera.reader(YUYV)
    for control, value in {abi.HFLIP: 1, abi.HUE: -20, abi.VFLIP: 0}.items():
        assert reader.get_control(control) == value
        assert reader.ioctl(abi.QUERYCTRL, abi.QueryControl(control)).default == value
    mirrored = luma(reader.capture().data, YUYV)[:, ::-1]
    assert number_of(mirrored.tobytes(), GREY) == 1
