"""What goes wrong for people who run virtual cameras. Each test is named after the fault."""

import os
import signal
import time

import numpy
import pytest

from harness import abi, apps, machine, pictures
from harness.client import error_of
from harness.formats import Format, webcam
from harness.processes import Child, Program, run, wait_for
from harness.relay import Witness, check_frame, pass_frame, pass_number


def test_washed_out_or_crushed_picture(camera):
    format = Format("YUYV", 256, 16)
    producer = camera.producer(format.but(quantization="full-range"))
    ramp = pictures.grey_frame(format, numpy.arange(256))
    for request, extremes in ((format, (16, 235)),
                              (format.but(csc=True, quantization="full-range"), (0, 255))):
        with camera.reader(request) as reader:
            luma = pictures.luma(pass_frame(producer, reader, ramp).data, reader.format)
            assert (luma[:, [0, -1]] == extremes).all()
            assert abs(luma - numpy.linspace(*extremes, 256)).max() <= 1


@pytest.mark.time_limit(120)
def test_green_shadows_beside_edges(camera):
    """1366 / 2 is odd, so a chroma stride that is rounded shifts each line a little more."""
    source = webcam("YU12", 1366, 768)
    rows, columns = numpy.mgrid[:384, :683]
    on_grid = (rows % 16 == 3) | (columns % 16 == 10)
    planes = [numpy.where(on_grid, *codes).astype(numpy.uint8)
              for codes in ((81, 200), (90, 128), (240, 128))]
    grid = b"".join(plane.tobytes() for plane in (planes[0].repeat(2, 0).repeat(2, 1), *planes[1:]))
    producer = camera.producer(source)
    for name in ("YUYV", "UYVY", "YV12", "NV12", "NV21", "422P", "RGB3", "XR24"):
        with camera.reader(Format(name, 1366, 768), buffers=2) as reader:
            pictures.check(pass_frame(producer, reader, grid).data, reader.format, grid, source)


def test_scrambled_picture(camera):
    reader = camera.reader(Format("YUYV", 640, 480))
    reader.capture()
    producer = camera.producer(Format("YU12", 1280, 720))
    assert producer.format.size == 1280 * 720 * 3 // 2
    luma = pictures.luma(check_frame(producer, reader)[1], reader.format)
    assert (luma[:60] == 16).all() and (luma[420:] == 16).all() and luma[[60, 419]].min() > 16


def test_sheared_picture(camera, tmp_path):
    for source in (webcam("YU12", 1920, 64), webcam("YU12", 640, 192), webcam("YUYV", 640, 96)):
        data = pictures.make(source, "noise")
        (tmp_path / "clip").write_bytes(data)
        wait_for(lambda: not camera.status()["producer"], "the last producer to go")
        ffmpeg = Program(*apps.ffmpeg_writer(tmp_path / "clip", source, camera.input))
        with camera.reader(source) as reader:
            reader.capture_until(lambda frame: frame.data == data)
        ffmpeg.kill()


@pytest.mark.cuse_too
def test_only_one_size_on_offer(camera):
    producer, reader = camera.producer(Format("YUYV", 320, 240)), camera.open()
    listed = {(size.width, size.height) for size in reader.enumerate(
        abi.ENUM_FRAMESIZES, abi.FrameSize, pixelformat=abi.fourcc("YUYV"))}
    for size in ((640, 480), (1280, 720)):
        format = reader.set_format(Format("YUYV", *size))
        assert (format.width, format.height) == size and size in listed
        check_frame(producer, reader.start(2))
        reader.stop()


def test_camera_missing_in_the_browser(camera):
    """A browser lists the nodes that capture and do not output. test_browser.py asks a real one."""
    def listed():
        found = []
        for path in (f"/dev/video{number}" for number in range(64)):
            if os.path.exists(path):
                with camera.open(path, os.O_RDONLY) as device:
                    if device.capability.device_caps & 3 == 1 and device.pixel_formats():
                        found.append(path)
        return found

    assert listed() == [camera.capture]
    producer = camera.play(webcam(), pictures.numbered(webcam(), 1))
    assert listed() == [camera.capture]
    producer.kill()
    assert listed() == [camera.capture]


@pytest.mark.cuse_too
def test_second_app_gets_ebusy(camera):
    def second_app(parent):
        reader = camera.reader(Format("RGB3", 160, 120))
        return {pictures.number_of(reader.capture().data, reader.format) for _ in range(10)}

    witness = Witness(camera)
    assert len(witness.hear(Child(second_app)) - {None}) > 1
    witness.step(3)


def test_one_app_breaks_another(camera):
    def visitor(parent):
        reader = camera.reader(Format(("YUYV", "NV12", "RGB3")[visit % 3]))
        parent.send()
        while True:
            reader.capture()

    witness = Witness(camera)
    for visit in range(50):
        child = Child(visitor)
        if visit % 5:
            witness.hear(child)
        witness.step(visit % 4)
        child.signal(signal.SIGKILL)
        witness.until(lambda: child.poll() is not None)
    witness.until(lambda: len(camera.status()["readers"]) == 1)


@pytest.mark.cuse_too
def test_a_producer_can_start_only_once(camera):
    def producer_process(parent):
        producer = camera.producer()
        while not parent.has_sent():
            producer.send(pictures.numbered(producer.format, number))
            time.sleep(0.01)
        if number % 2:
            producer.send(pictures.numbered(producer.format, 999)[:100_000])
            parent.send()
            signal.pause()

    def is_the_one(frame):
        assert (seen := pictures.number_of(frame.data, reader.format)) != 999
        return seen == number

    reader = camera.reader()
    for number in range(20):
        child = Child(producer_process)
        reader.capture_until(is_the_one)
        child.send()
        child.receive()
        child.kill()


@pytest.mark.cuse_too
def test_two_producers_at_once(camera):
    def second_producer(parent):
        device = camera.open(camera.input)
        return (error_of(device.set_format, Format()), error_of(device.request_buffers, 2),
                error_of(device.send, bytes(device.get_format().size)))

    witness = Witness(camera)
    assert witness.hear(Child(second_producer)) == ("EBUSY",) * 3
    witness.step(3)


@pytest.mark.cuse_too
def test_recording_dies_when_producers_swap(camera):
    def is_the_one(frame):
        assert frame.bytesused == reader.format.sizes
        return pictures.number_of(frame.data, reader.format) == number

    reader = camera.reader(Format("YU12", 320, 180))
    swaps = [(Format("YUYV", 640, 360), False), (Format("RGB3", 160, 90), True),
             (Format("NV12", 320, 180), True), (Format("GREY", 960, 540), False)]
    for number, (format, queued) in enumerate(swaps):
        with camera.producer(format, queued) as producer:
            data = pictures.numbered(format, number)
            reader.capture_until(is_the_one, each_time=lambda: producer.send(data))


def test_frames_rejected_for_their_length(camera):
    producer, reader = camera.producer(queued=True), camera.reader()
    size = producer.format.size
    assert size % 4096
    first, second, third = (pictures.numbered(producer.format, number) for number in (1, 2, 3))
    producer.queue(0, first, bytesused=size + -size % 4096)
    assert reader.capture_until(lambda frame: frame.data == first).bytesused == (size,)
    assert error_of(producer.queue, 1, second, bytesused=size // 2) == "EINVAL"
    producer.queue(1, third)
    assert reader.capture_until(lambda frame: frame.data != first).data == third


@pytest.mark.cuse_too
def test_buffers_that_were_never_queued(camera):
    producer, reader = camera.producer(), camera.open()
    reader.set_format(Format())
    reader.allocate(4)
    for index in (3, 1):
        reader.queue(index)
    reader.stream_on()
    assert {pass_number(producer, reader, number).index for number in range(9)} <= {1, 3}
    held = reader.dequeue()
    assert {pass_number(producer, reader, number).index for number in range(9, 18)} == (
        {1, 3} - {held.index})
    assert reader.buffers[held.index][0].read() == held.data
    assert not any(reader.buffers[0][0].read() + reader.buffers[2][0].read())


@pytest.mark.privileged("FUSE")
def test_module_refused(serve):
    assert not os.path.exists("/dev/cuse")
    Witness(serve()).step(3)
    assert "modprobe cuse" in run(machine.CSCAM, "serve", "--node", "cuse", status=1).stderr
    os.rename("/dev/fuse", "/dev/hidden")
    try:
        message = run(machine.CSCAM, "serve", status=1).stderr
    finally:
        os.rename("/dev/hidden", "/dev/fuse")
    assert all(words in message for words in ("/dev/fuse", "modprobe fuse", "--device"))
