"""True character devices: `--node cuse`, and the twins of `--node auto`."""

import grp
import os
import select
import signal
from fractions import Fraction
from pathlib import Path

import pytest

from harness import abi, apps, machine, pictures
from harness.client import Mapping, error_of
from harness.formats import Format, webcam
from harness.processes import Child, Program, run, wait_for
from harness.relay import Witness

HD = Format("NV12", colorspace="rec709", xfer="709", ycbcr="709", quantization="lim-range")


@pytest.fixture
def cuse(serve):
    return serve("--node", "cuse")


def kernel_name(path):
    number = os.stat(path).st_rdev
    uevent = Path(f"/sys/dev/char/{os.major(number)}:{os.minor(number)}/uevent").read_text()
    return dict(line.split("=") for line in uevent.split())["DEVNAME"]


@pytest.mark.time_limit(100)
@pytest.mark.parametrize("kind, node, options", [
    pytest.param("cuse", "capture", ["-s3"], marks=pytest.mark.short_boot),
    ("cuse", "input", []), ("auto", "capture", ["-s3"]), ("auto", "input", [])])
def test_v4l2_compliance(serve, kind, node, options):
    camera = serve("--node", kind)
    with camera.open(getattr(camera, node)) as device:
        device.set_format(Format())
    report, failures, warnings = apps.compliance(getattr(camera, node), *options)
    assert (failures, warnings) == (0, 0)
    streamed = "test read/write: OK\n" if kind == "cuse" else "test MMAP (select): OK\n"
    assert not options or streamed in report


def test_v4l2_ctl_sets_up_the_colours_for_plain_ffmpeg(camera, tmp_path):
    data = pictures.make(HD, "noise")
    camera.play(HD, data, 10)
    run("v4l2-ctl", "-d", camera.capture, "--set-fmt-video=width=320,height=240,pixelformat=YU12,"
        "colorspace=bt2020,quantization=full-range")
    run(*apps.ffmpeg_reader(camera.capture, None, 1, tmp_path / "out"))
    # v4l2-ctl fills what it is not told from G_FMT, where the encoding is a webcam's.
    target = HD.but(pixelformat="YU12", colorspace="bt2020", ycbcr="601", quantization="full-range")
    assert camera.open().get_format().labels == target.labels
    pictures.check((tmp_path / "out").read_bytes(), target, data, HD)


def test_ffmpeg_writes_and_v4l2src_reads(cuse, tmp_path):
    source, target = webcam("YU12"), webcam("YUYV")
    (tmp_path / "clip").write_bytes(pictures.make(source))
    cuse.wait_for_frames_from(Program(*apps.ffmpeg_writer(tmp_path / "clip", source, cuse.input)))
    run(*apps.gstreamer_reader(cuse.capture, target, 3, tmp_path / "out"))
    for frame in set(apps.frames_in(tmp_path / "out", 3)):
        pictures.check(frame, target, pictures.make(source), source)


@pytest.mark.short_boot
def test_a_twin_is_the_same_camera_under_the_same_rules(camera):
    twins = [f"{path}.d/cuse" for path in (camera.capture, camera.input)]
    for path, twin in zip((camera.capture, camera.input), twins):
        assert f"/dev/{kernel_name(path)}" == twin
        for groups, error in (([], "EACCES"), ([grp.getgrnam("video").gr_gid], None)):
            assert Child(lambda parent: error_of(camera.open, twin), user=61234,
                         groups=groups).result() == error
    producer, reader = camera.open(twins[1]), camera.reader()
    data = pictures.numbered(producer.set_format(Format()), 4)
    reader.capture_until(lambda frame: frame.data == data, each_time=lambda: producer.send(data))


def test_twins_go_with_the_daemon_however_it_ends(serve):
    serve().stop(signal.SIGKILL)
    camera = serve()
    assert camera.number == 10
    Witness(camera).step()
    assert camera.stop() == 0 and machine.traces() == []


def test_a_real_cameras_number_is_passed_over(serve):
    run("modprobe", "vivid", "node_types=1", "vid_cap_nr=11")
    try:
        for kind in ("auto", "cuse"):
            assert "/dev/video11" in run(machine.CSCAM, "serve", "--node", kind, "--device", 10,
                                         status=1).stderr
        assert serve().number == 12 and kernel_name("/dev/video11") == "video11"
    finally:
        run("rmmod", "vivid")


@pytest.mark.short_boot
def test_it_offers_read_and_write_and_no_mmap(cuse):
    for path in (cuse.capture, cuse.input):
        device = cuse.open(path)
        assert kernel_name(path) == os.path.basename(path)
        assert device.capability.device_caps & (abi.CAP_READWRITE | abi.CAP_STREAMING) == (
            abi.CAP_READWRITE)
        assert error_of(Mapping, 4096, device.descriptor) == "ENODEV"


@pytest.mark.parametrize("size", [(640, 480), (256, 256)], ids=["ragged", "one-piece"])
@pytest.mark.short_boot
def test_read_gives_whole_and_partial_frames(cuse, size):
    """The kernel cuts a read into pieces of 128 KiB, and 256 x 256 is exactly one."""
    format = webcam("YUYV", *size)
    data = pictures.make(format, "noise")
    cuse.play(format, data, 10)
    reader = cuse.open()
    reader.set_format(format)
    assert reader.read(len(data)) == data
    assert reader.read(3 * len(data)) == data
    assert reader.read(1000) + reader.read(70_000) + reader.read(len(data)) == data
    assert reader.read(len(data)) == data


def test_read_without_blocking_and_poll(cuse):
    reader = cuse.open(flags=os.O_RDWR | os.O_NONBLOCK)
    format = reader.set_format(webcam())
    reader.set_rate(Fraction(1))
    wait_for(lambda: error_of(reader.read, format.size) == "EAGAIN", "a read that would block")
    assert reader.poll(select.POLLIN) == select.POLLIN
    assert pictures.is_bars(reader.read(format.size), format)
    assert cuse.producer().poll(select.POLLOUT, 0) == select.POLLOUT


@pytest.mark.parametrize("victim", ["reader", "daemon"])
def test_a_blocked_read_ends_when_either_side_is_killed(serve, victim):
    def blocked(parent):
        reader = camera.open()
        reader.set_rate(Fraction(1))
        reader.read(reader.set_format(webcam()).size)
        parent.send()
        while not (error := error_of(reader.read, reader.format.size)):
            pass
        return error

    camera = serve("--node", "cuse")
    child = Child(blocked)
    child.receive()
    child.wait_until_blocked("read")
    if victim == "reader":
        assert child.kill() == -signal.SIGKILL
        wait_for(lambda: not camera.status()["readers"], "the reader to go")
    else:
        camera.stop(signal.SIGKILL)
        assert child.result()
        assert serve("--node", "cuse").number == camera.number
