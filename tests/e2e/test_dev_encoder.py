"""The kernel's page "Memory-to-Memory Stateful Video Encoder Interface" (dev-encoder.rst).

Each test is named after a section of that page and its steps, and they come in the page's order.
"""

import io
import select
from fractions import Fraction

import numpy
import pytest
from PIL import Image

from harness import abi, pictures
from harness.client import error_of
from harness.formats import Format
from harness.m2m import Context, is_error, is_last

GREY = Format("GREY", 64, 48)
CODED = Format("MJPG", 0, 0)


def picture_of(frame):
    return numpy.asarray(Image.open(io.BytesIO(frame.data)).convert("L"), int)


class Encoder(Context):
    """A handle that has subscribed to the end-of-stream event."""

    def __init__(self, server):
        super().__init__(server)
        self.capture.subscribe(abi.EVENT_EOS)

    def command(self, command, request=abi.ENCODER_CMD):
        super().command(command, request)

    def start_encoding(self):
        """Leaves all four capture buffers with the client."""
        self.capture.set_format(CODED)
        self.output.set_format(GREY)
        self.output.start(8)
        self.capture.allocate(4).stream_on()

    def send(self, *levels):
        for level in levels:
            self.output.send(bytes([level]) * self.output.format.size)

    def dequeue(self):
        """The grey level of the next capture buffer, or None, and its LAST flag."""
        frame = self.capture.dequeue()
        assert not is_error(frame)
        return picture_of(frame)[0, 0] if frame.data else None, is_last(frame)

    def receive(self):
        self.capture.queue(0)
        return self.dequeue()


@pytest.fixture
def encoder(serve):
    return Encoder(serve("--kind", "jpeg-encoder"))


def test_querying_capabilities_1_to_6(encoder):
    output, capture = encoder.output, encoder.capture
    assert set(capture.pixel_formats()) == {"MJPG", "JPEG"}
    raw = set(output.pixel_formats())
    assert raw >= {"NV12", "YUYV", "RGB3"} and not raw & {"MJPG", "JPEG"}
    for name, step in [("MJPG", 1), ("NV12", 2)]:
        sizes, = capture.enumerate(abi.ENUM_FRAMESIZES, abi.FrameSize, pixelformat=abi.fourcc(name))
        assert (sizes.width, sizes.height, *sizes.rest[:4]) == (step, 8192, step) * 2
    # Step 4 is optional: without it, any interval will do.
    assert error_of(capture.ioctl, abi.ENUM_FRAMEINTERVALS, abi.FrameInterval()) == "ENOTTY"
    quality = capture.ioctl(abi.QUERYCTRL, abi.QueryControl(abi.JPEG_QUALITY))
    assert (quality.minimum, quality.maximum) == (1, 100)


def test_initialization_1_to_3_the_coded_size_is_read_only_and_follows_the_output(encoder):
    output, capture = encoder.output, encoder.capture
    raw = output.get_format()
    coded = capture.set_format(Format("JPEG", 16, 16, sizes=(50000,)))
    assert (coded.width, coded.height, coded.sizes) == (raw.width, raw.height, (50000,))
    raw = output.set_format(Format("NV12", 9000, 71))
    coded = capture.get_format()
    assert (raw.width, raw.height) == (coded.width, coded.height) == (8192, 72)
    assert (coded.pixelformat, coded.sizes) == ("JPEG", (50000,))


@pytest.mark.parametrize("planes", ["single", "multi"])
def test_initialization_4_and_5_the_output_sets_both_frame_intervals(serve, planes):
    server = serve("--kind", "jpeg-encoder", "--planes", planes)
    encoder = Encoder(server)
    output, capture = encoder.output, encoder.capture
    ntsc = Fraction(30000, 1001)
    assert output.set_rate(ntsc) == output.get_rate() == capture.get_rate() == ntsc
    assert capture.set_rate(Fraction(24)) == capture.get_rate() == 24
    assert output.get_rate() == ntsc
    assert error_of(output.ioctl, abi.G_PARM, abi.Parameters(type=99)) == "EINVAL"
    reset = output.ioctl(abi.S_PARM, abi.Parameters(type=output.type))
    assert (reset.numerator, reset.denominator, capture.get_rate()) == (1, 30, 30)
    # Another handle has none yet.
    assert error_of(Encoder(server).output.get_rate) == "ENOTTY"


def test_initialization_6_the_crop_rectangle_is_what_is_encoded(encoder):
    output, capture, whole = encoder.output, encoder.capture, (0, 0, 64, 48)
    output.set_format(GREY)
    assert encoder.select(output, abi.CROP) == whole
    assert encoder.select(output, abi.CROP, 8, 16, 33, 99) == (8, 0, 33, 48)
    assert encoder.select(output, abi.CROP, 8, 16, 33, 21) == (8, 16, 33, 21)
    for target in (abi.CROP_BOUNDS, abi.CROP_DEFAULT):
        assert encoder.select(output, target) == whole
        assert error_of(encoder.select, output, target, *whole) == "EINVAL"
    for queue, target in [(output, abi.COMPOSE), (capture, abi.CROP), (capture, abi.COMPOSE)]:
        assert error_of(encoder.select, queue, target) == "EINVAL"
    coded = capture.set_format(CODED)
    assert (coded.width, coded.height) == (33, 21)

    source = numpy.random.default_rng(1).integers(0, 256, (48, 64), numpy.uint8)
    capture.set_control(abi.JPEG_QUALITY, 100)
    capture.start()
    output.start().send(source.tobytes())
    assert abs(picture_of(capture.dequeue()) - source[16:37, 8:41]).max() <= 2

    # Step 3 resets it.
    output.stop()
    output.set_format(GREY)
    assert encoder.select(output, abi.CROP) == whole and capture.get_format().width == 64


@pytest.mark.parametrize("order", [("output", "capture"), ("capture", "output")])
def test_initialization_7_and_8_in_either_order_with_the_minimum_of_buffers(encoder, order):
    output = encoder.output
    output.set_format(GREY)
    assert output.get_control(abi.MIN_BUFFERS_FOR_OUTPUT) == 1
    assert error_of(output.set_control, abi.MIN_BUFFERS_FOR_OUTPUT, 2) == "EACCES"
    first, second = (getattr(encoder, name).allocate(1) for name in order)
    output.queue(0, bytes([10]) * 64 * 48)
    encoder.capture.queue(0)
    first.stream_on()
    assert output.poll(select.POLLIN | select.POLLOUT, 0) == 0
    second.stream_on()
    assert encoder.dequeue() == (10, False)


def test_encoding_copies_timestamps_marks_key_frames_and_flags_a_buffer_too_small(encoder):
    source = Format("RGB3", 200, 120)
    encoder.start(source, CODED.but(sizes=(9000,)))
    for index, data in enumerate([bytes(200 * 120 * 3), pictures.make(source, "noise")]):
        encoder.send_at(index, data, index - 1, 500000)
    frames = [encoder.capture.dequeue() for _ in range(2)]
    assert [(frame.timestamp, is_error(frame)) for frame in frames] == [(-0.5, False), (0.5, True)]
    assert frames[0].flags & abi.BUF_FLAG_KEYFRAME


def test_encoding_parameter_changes_apply_while_streaming(encoder):
    encoder.start(GREY, CODED)
    sizes = []
    for quality in (100, 10):
        encoder.capture.set_control(abi.JPEG_QUALITY, quality)
        sizes.append(len(encoder.convert(pictures.make(GREY, "noise"))))
    assert sizes[1] < sizes[0] / 2


def test_drain_1_stop_does_nothing_while_the_output_queue_is_off(encoder):
    for command in (abi.CMD_STOP, abi.CMD_START):
        encoder.command(command, abi.TRY_ENCODER_CMD)
    assert error_of(encoder.command, abi.CMD_PAUSE, abi.TRY_ENCODER_CMD) == "EINVAL"
    encoder.command(abi.CMD_STOP)
    encoder.start_encoding()
    encoder.send(10)
    assert encoder.receive() == (10, False) and encoder.pending_events() == []


@pytest.mark.parametrize("resume, level", [("START", 30), ("capture", 30), ("output", 40)])
def test_drain_1_to_3(encoder, resume, level):
    encoder.start_encoding()
    encoder.send(10, 20)
    encoder.command(abi.CMD_STOP)
    encoder.send(30)
    for command in (abi.CMD_STOP, abi.CMD_START):
        assert error_of(encoder.command, command) == "EBUSY"
    assert [encoder.receive(), encoder.receive()] == [(10, False), (20, True)]
    assert error_of(encoder.capture.dequeue) == "EPIPE"
    assert encoder.pending_events() == [abi.EVENT_EOS]
    for _ in range(2):
        encoder.output.dequeue()
    assert encoder.output.poll(select.POLLOUT, 0) == 0
    if resume == "START":
        encoder.command(abi.CMD_START)
    else:
        getattr(encoder, resume).stream_off()
        getattr(encoder, resume).stream_on()
    encoder.send(40)
    assert encoder.receive() == (level, False)


@pytest.mark.parametrize("queued", ["before", "after"])
def test_drain_corner_cases_1_and_2_without_frames_the_last_buffer_is_empty(encoder, queued):
    encoder.start_encoding()
    if queued == "before":
        encoder.capture.queue(0)
    encoder.command(abi.CMD_STOP)
    if queued == "after":
        encoder.capture.queue(0)
    assert encoder.capture.poll(select.POLLIN, 0) == select.POLLIN
    assert encoder.dequeue() == (None, True)


def test_drain_corner_case_3_streamoff_on_capture_cancels_it(encoder):
    encoder.start_encoding()
    encoder.send(10)
    encoder.command(abi.CMD_STOP)
    encoder.capture.stream_off()
    encoder.capture.stream_on()
    assert encoder.receive() == (10, False) and encoder.pending_events() == []


@pytest.mark.parametrize("streamon", ["before QBUF", "before DQBUF", "after DQBUF"])
def test_drain_corner_case_4_streamoff_on_output_completes_it(encoder, streamon):
    output, capture = encoder.output, encoder.capture
    encoder.start_encoding()
    encoder.send(10, 20)
    encoder.command(abi.CMD_STOP)
    output.stream_off()
    if streamon == "before QBUF":
        output.stream_on()
    capture.queue(0)
    if streamon == "before DQBUF":
        output.stream_on()
    assert capture.poll(select.POLLIN, 0) == select.POLLIN
    assert encoder.dequeue() == (None, True) and encoder.pending_events() == [abi.EVENT_EOS]
    if streamon == "after DQBUF":
        assert error_of(capture.dequeue) == "EPIPE"
        output.stream_on()
    encoder.send(30)
    assert encoder.receive() == (30, False)


def test_reset_1_to_3(encoder):
    encoder.start_encoding()
    encoder.send(10)
    encoder.command(abi.CMD_STOP)
    encoder.send(20)
    assert encoder.receive() == (10, True)
    encoder.capture.queue(0)
    encoder.capture.stream_off()
    encoder.capture.stream_on()
    encoder.capture.queue(0)
    frame = encoder.capture.dequeue()
    assert (frame.sequence, picture_of(frame)[0, 0], is_last(frame)) == (0, 20, False)


def test_commit_points_1_to_5(encoder):
    output, capture = encoder.output, encoder.capture
    lists = output.pixel_formats(), capture.pixel_formats()
    capture.set_format(CODED.but(pixelformat="JPEG"))
    assert output.set_format(CODED).pixelformat in lists[0]
    assert (output.pixel_formats(), capture.pixel_formats()) == lists
    for queue, output_error in [(capture, None), (output, "EBUSY")]:
        queue.request_buffers(1)
        assert error_of(capture.set_format, CODED) == "EBUSY"
        assert error_of(output.set_format, GREY) == output_error
        queue.request_buffers(0)
    assert capture.set_format(CODED).pixelformat == "MJPG"


def test_commit_points_the_output_may_grow_under_capture_buffers_within_the_limits(serve):
    encoder = Encoder(serve("--kind", "jpeg-encoder", "--max-client-memory", 8))
    output, capture = encoder.output, encoder.capture
    encoder.start_encoding()
    output.stop()
    # Each of the four capture buffers would count as a frame of 8 MB.
    assert error_of(output.set_format, Format("GREY", 1920, 1080)) == "EBUSY"
    output.set_format(Format("GREY", 320, 240))
    coded = capture.get_format()
    assert (coded.width, coded.height, coded.sizes) == (320, 240, capture.format.sizes)
    output.start(1)
    encoder.send(10)
    capture.queue(0)
    assert picture_of(capture.dequeue()).shape == (240, 320)
