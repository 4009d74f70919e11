"""The kernel's page "Memory-to-Memory Stateful Video Decoder Interface" (dev-decoder.rst).

Each test is named after a section of that page and its steps, and they come in the page's order.
"End of Stream" does not apply, since JPEG has no such mark.
"""

import io
import select

import numpy
import pytest
from PIL import Image

from harness import abi
from harness.client import error_of
from harness.formats import Format
from harness.m2m import Context, is_error, is_last, jpeg

CODED = Format("MJPG", 64, 48, sizes=(65536,))
GREY = Format("GREY", 64, 48)
SOURCE_CHANGE, EOS = abi.EVENT_SOURCE_CHANGE, abi.EVENT_EOS


class Decoder(Context):
    """A handle that has subscribed to both events."""

    def __init__(self, server):
        super().__init__(server)
        for event in (SOURCE_CHANGE, EOS):
            self.capture.subscribe(event)

    def send(self, *levels, size=(64, 48)):
        for level in levels:
            self.output.send(jpeg(*size, level))

    def initialize(self, first):
        self.output.set_format(CODED.but(width=0, height=0))
        self.output.start(8)
        self.output.send(first)
        assert self.pending_events() == [SOURCE_CHANGE]

    def start_decoding(self):
        """Decodes one frame, and leaves all four capture buffers with the client."""
        self.initialize(jpeg(64, 48, 1))
        self.capture.set_format(GREY)
        self.capture.allocate(4).stream_on()
        assert self.receive() == (1, False)
        self.output.dequeue()

    def receive(self):
        """Queues a capture buffer, and returns its grey level, or None, and its LAST flag."""
        self.capture.queue(0)
        frame = self.capture.dequeue()
        assert not is_error(frame)
        return frame.data[0] if frame.data else None, is_last(frame)

    def restart(self, queue):
        queue.stream_off()
        queue.stream_on()

    def size(self, queue):
        format = queue.get_format()
        return format.width, format.height


@pytest.fixture
def decoder(serve):
    return Decoder(serve("--kind", "jpeg-decoder"))


def test_querying_capabilities_1_to_3(decoder):
    output, capture = decoder.output, decoder.capture
    coded = list(output.enumerate(abi.ENUM_FMT, abi.FormatDescription, type=output.type))
    assert {abi.fourcc_name(entry.pixelformat) for entry in coded} == {"MJPG", "JPEG"}
    assert {each.flags for each in coded} == {abi.FMT_FLAG_COMPRESSED | abi.FMT_FLAG_DYN_RESOLUTION}
    raw = set(capture.pixel_formats())
    assert raw >= {"NV12", "YUYV", "RGB3"} and not raw & {"MJPG", "JPEG"}
    for name, step in [("MJPG", 1), ("NV12", 2)]:
        sizes, = capture.enumerate(abi.ENUM_FRAMESIZES, abi.FrameSize, pixelformat=abi.fourcc(name))
        assert (sizes.width, sizes.height, *sizes.rest[:4]) == (step, 8192, step) * 2


def test_initialization_1_the_capture_format_follows_the_output_at_once(decoder):
    assert decoder.output.set_format(CODED.but(width=320, height=200)).sizes == (65536,)
    assert decoder.size(decoder.capture) == (320, 200)


@pytest.mark.parametrize("capture_buffers", [0, 2])
def test_initialization_2_to_4_buffers_are_returned_until_one_has_a_header(decoder,
                                                                           capture_buffers):
    output = decoder.output
    output.set_format(CODED.but(width=0, height=0))
    decoder.capture.allocate(capture_buffers)
    output.start(3)
    output.send(b"no picture")
    assert output.poll(select.POLLOUT, 0) == select.POLLOUT and decoder.pending_events() == []
    output.dequeue()
    decoder.send(9, size=(80, 40))
    event = output.next_event()
    assert (event.type, event.u.changes) == (SOURCE_CHANGE, abi.SRC_CH_RESOLUTION)
    assert decoder.size(output) == decoder.size(decoder.capture) == (80, 40)
    # That buffer is needed for the first frame, so it stays with the decoder.
    assert output.poll(select.POLLOUT, 0) == 0


def test_initialization_4_the_event_comes_even_if_the_size_was_set_and_capture_is_on(decoder):
    decoder.start(CODED, GREY)
    decoder.send(10, 20)
    frames = [decoder.capture.capture() for _ in range(2)]
    assert [(frame.data[0], is_last(frame)) for frame in frames] == [(10, False), (20, False)]
    assert decoder.pending_events() == [SOURCE_CHANGE]


def test_initialization_4_a_wrong_size_from_the_client_starts_a_resolution_change(decoder):
    decoder.start(CODED, GREY)
    decoder.send(10, size=(32, 16))
    assert decoder.pending_events() == [SOURCE_CHANGE]
    frame = decoder.capture.dequeue()
    assert is_last(frame) and frame.data == b""


@pytest.mark.parametrize("planes", ["single", "multi"])
def test_capture_setup_1_to_5_the_format_and_the_rectangles(serve, planes):
    decoder = Decoder(serve("--kind", "jpeg-decoder", "--planes", planes))
    capture, visible = decoder.capture, (0, 0, 99, 71)
    decoder.initialize(jpeg(99, 71, 5))
    format = capture.set_format(Format("NV12", 640, 480))
    assert (format.width, format.height, format.sizes) == (100, 72, (100 * 72 * 3 // 2,))
    for target in (abi.CROP_BOUNDS, abi.CROP_DEFAULT, abi.CROP, abi.COMPOSE_BOUNDS,
                   abi.COMPOSE_DEFAULT, abi.COMPOSE):
        assert decoder.select(capture, target) == visible
        assert error_of(decoder.select, decoder.output, target) == "EINVAL"
    assert decoder.select(capture, abi.COMPOSE_PADDED) == (0, 0, 100, 72)
    for target in (abi.CROP, abi.COMPOSE):
        assert decoder.select(capture, target, 2, 2, 8, 8) == visible
        assert error_of(decoder.select, capture, target, 2, 2, 8, 8,
                        flags=abi.SEL_FLAG_LE) == "ERANGE"

    # The older ioctls say the same, for the buffer types of both APIs.
    for kind in (abi.CAPTURE, abi.CAPTURE_MPLANE):
        capture.ioctl(abi.S_CROP, abi.Crop(kind, abi.Rectangle(2, 2, 8, 8)))
        limits = capture.ioctl(abi.CROPCAP, abi.CropCapability(kind))
        assert (limits.numerator, limits.denominator) == (1, 1)
        for each in (limits.bounds, limits.defrect, capture.ioctl(abi.G_CROP, abi.Crop(kind)).c):
            assert (each.left, each.top, each.width, each.height) == visible


@pytest.mark.parametrize("mode, size, layout", [
    ("L", (99, 71), "NV12"), ("RGB", (99, 71), "NV12"), ("RGB", (98, 70), "YUV9")])
def test_capture_setup_2_the_picture_fills_the_compose_rectangle_unscaled(decoder, mode, size,
                                                                          layout):
    noise = numpy.random.default_rng(1).integers(0, 256, size[::-1], numpy.uint8)
    file = io.BytesIO()
    Image.fromarray(noise).convert(mode).save(file, "JPEG")
    decoder.initialize(file.getvalue())
    decoder.capture.set_format(Format(layout))
    data = decoder.capture.start(1).dequeue().data
    luma = numpy.frombuffer(data, numpy.uint8, 100 * 72).reshape(72, 100).astype(int)
    expected = numpy.pad(numpy.asarray(Image.open(file).convert("L")),
                         ((0, 72 - size[1]), (0, 100 - size[0])), "edge")
    assert abs(luma - expected).max() <= 1
    assert set(data[100 * 72:]) == {128}


@pytest.mark.parametrize("resume", ["START", "STREAMON"])
def test_capture_setup_4_and_6_a_new_format_may_go_into_the_allocated_buffers(decoder, resume):
    capture = decoder.capture
    decoder.start_decoding()
    decoder.send(20, size=(32, 16))
    assert decoder.receive() == (None, True)
    if resume == "STREAMON":
        capture.stream_off()
    assert capture.set_format(Format("RGB3")).sizes == (32 * 16 * 3,)
    if resume == "STREAMON":
        capture.stream_on()
    else:
        decoder.command(abi.CMD_START)
    assert error_of(capture.set_format, GREY) == "EBUSY"
    capture.queue(0)
    assert capture.dequeue().data == bytes([20]) * 32 * 16 * 3


def test_capture_setup_4_allocated_buffers_keep_their_number_of_planes(serve):
    decoder = Decoder(serve("--kind", "jpeg-decoder", "--planes", "multi"))
    decoder.start_decoding()
    decoder.send(20, size=(32, 16))
    assert error_of(decoder.capture.set_format, Format("NM12")) == "EBUSY"
    assert decoder.capture.set_format(Format("NV12")).pixelformat == "NV12"


def test_capture_setup_7_to_11_with_the_minimum_of_buffers(decoder):
    capture, control = decoder.capture, abi.MIN_BUFFERS_FOR_CAPTURE
    decoder.start_decoding()
    decoder.send(20, size=(128, 96))
    assert decoder.receive() == (None, True)
    capture.stop()
    assert capture.extended_controls(abi.G_EXT_CTRLS, {control: 0}) == {control: 1}
    assert error_of(capture.set_control, control, 2) == "EACCES"
    assert error_of(capture.extended_controls, abi.S_EXT_CTRLS, {control: 2}) == "EACCES"
    capture.start(capture.get_control(control))
    assert len(capture.buffers) == 1 and capture.dequeue().data == bytes([20]) * 128 * 96


def test_capture_setup_10_larger_buffers_outlast_a_resolution_change(decoder):
    capture = decoder.capture
    decoder.output.set_format(CODED.but(width=128, height=96))
    largest = capture.set_format(GREY)
    decoder.output.start(2)
    decoder.send(10)
    request = abi.CreateBuffers(count=1, memory=abi.MMAP, format=largest.to_abi(capture.type))
    assert capture.ioctl(abi.CREATE_BUFS, request).count == 1
    capture.buffers = [capture.map(0)]
    capture.stream_on()
    decoder.send(20, size=(128, 96))
    assert [decoder.receive(), decoder.receive()] == [(10, False), (None, True)]
    decoder.command(abi.CMD_START)
    assert decoder.receive() == (20, False)


def test_decoding_copies_timestamps_and_flags_both_buffers_of_a_damaged_frame(decoder):
    decoder.start(CODED, GREY)
    for index, data in enumerate([jpeg(64, 48, 10), jpeg(64, 48, 20)[:-40], jpeg(64, 48, 30)]):
        decoder.send_at(index, data, index - 1, 500000)
    for queue in (decoder.capture, decoder.output):
        frames = [queue.dequeue() for _ in range(3)]
        assert [(frame.timestamp, is_error(frame)) for frame in frames] == [
            (-0.5, False), (0.5, True), (1.5, False)]


@pytest.mark.parametrize("instantaneous", [False, True])
def test_seek_1_to_4_drops_pending_buffers_and_raises_no_event(decoder, instantaneous):
    decoder.start_decoding()
    decoder.send(10, 20)
    decoder.restart(decoder.output)
    if instantaneous:
        decoder.capture.stream_off()
    decoder.send(30)
    decoder.capture.stream_on()
    assert decoder.receive() == (30, False) and decoder.pending_events() == []


def test_seek_may_start_a_resolution_change(decoder):
    decoder.start_decoding()
    decoder.restart(decoder.output)
    decoder.send(30, size=(32, 16))
    assert decoder.pending_events() == [SOURCE_CHANGE] and decoder.receive() == (None, True)


def test_seek_leads_back_to_initialization_if_the_output_buffers_are_freed(decoder):
    decoder.start_decoding()
    decoder.output.stop()
    decoder.output.start(2)
    decoder.send(30)
    assert decoder.pending_events() == [SOURCE_CHANGE] and decoder.receive() == (30, False)


@pytest.mark.parametrize("resume", ["START", "STREAMON"])
def test_dynamic_resolution_change(decoder, resume):
    decoder.start_decoding()
    decoder.send(10)
    decoder.send(20, size=(32, 16))
    assert [decoder.receive(), decoder.receive()] == [(10, False), (None, True)]
    assert decoder.pending_events() == [SOURCE_CHANGE]
    assert decoder.size(decoder.output) == decoder.size(decoder.capture) == (32, 16)
    assert decoder.select(decoder.capture, abi.COMPOSE) == (0, 0, 32, 16)
    assert error_of(decoder.capture.dequeue) == "EPIPE"
    if resume == "START":
        decoder.command(abi.CMD_START)
    else:
        decoder.restart(decoder.capture)
    assert decoder.receive() == (20, False)


def test_dynamic_resolution_change_is_finished_after_a_seek(decoder):
    decoder.start_decoding()
    decoder.send(10, size=(32, 16))
    decoder.restart(decoder.output)
    decoder.send(20, size=(32, 16))
    assert decoder.receive() == (None, True)
    decoder.restart(decoder.capture)
    assert decoder.receive() == (20, False) and decoder.pending_events() == [SOURCE_CHANGE]


def test_drain_1_stop_does_nothing_while_the_output_queue_is_off(decoder):
    for command in (abi.CMD_STOP, abi.CMD_START):
        decoder.command(command, abi.TRY_DECODER_CMD)
    assert error_of(decoder.command, abi.CMD_PAUSE, abi.TRY_DECODER_CMD) == "EINVAL"
    decoder.command(abi.CMD_STOP)
    decoder.start_decoding()
    assert decoder.pending_events() == []


@pytest.mark.parametrize("resume, level", [("START", 30), ("capture", 30), ("output", 40)])
def test_drain_1_to_3(decoder, resume, level):
    decoder.start_decoding()
    decoder.send(10, 20)
    decoder.command(abi.CMD_STOP)
    decoder.send(30)
    for command in (abi.CMD_STOP, abi.CMD_START):
        assert error_of(decoder.command, command) == "EBUSY"
    assert [decoder.receive(), decoder.receive()] == [(10, False), (20, True)]
    assert error_of(decoder.capture.dequeue) == "EPIPE" and decoder.pending_events() == [EOS]
    for _ in range(2):
        decoder.output.dequeue()
    assert decoder.output.poll(select.POLLOUT, 0) == 0
    if resume == "START":
        decoder.command(abi.CMD_START)
    else:
        decoder.restart(getattr(decoder, resume))
    decoder.send(40)
    assert decoder.receive() == (level, False)


def test_drain_2_goes_on_after_a_resolution_change(decoder):
    decoder.start_decoding()
    decoder.send(10, 20, size=(32, 16))
    decoder.command(abi.CMD_STOP)
    assert decoder.receive() == (None, True) and decoder.pending_events() == [SOURCE_CHANGE]
    decoder.restart(decoder.capture)
    assert [decoder.receive(), decoder.receive()] == [(10, False), (20, True)]
    assert decoder.pending_events() == [EOS]


@pytest.mark.parametrize("queue, level", [("capture", 10), ("output", 20)])
def test_drain_is_aborted_by_restarting_either_queue(decoder, queue, level):
    decoder.start_decoding()
    decoder.send(10)
    decoder.command(abi.CMD_STOP)
    decoder.restart(getattr(decoder, queue))
    decoder.send(20)
    assert decoder.receive() == (level, False) and decoder.pending_events() == []


def test_drain_ends_with_a_last_buffer_while_the_output_queue_stays_off(decoder):
    """The page leaves this open. It is what v4l2-mem2mem does."""
    decoder.start_decoding()
    decoder.send(10)
    decoder.command(abi.CMD_STOP)
    decoder.output.stream_off()
    assert decoder.receive() == (None, True)
    decoder.output.stream_on()
    decoder.send(20)
    assert decoder.receive() == (20, False)


def test_commit_points_1_to_5(decoder):
    output, capture = decoder.output, decoder.capture
    lists = output.pixel_formats(), capture.pixel_formats()
    output.set_format(CODED.but(pixelformat="JPEG"))
    assert capture.set_format(CODED).pixelformat in lists[1]
    assert (output.pixel_formats(), capture.pixel_formats()) == lists
    for queue, capture_error in [(output, None), (capture, "EBUSY")]:
        queue.request_buffers(1)
        assert error_of(output.set_format, CODED) == "EBUSY"
        assert error_of(capture.set_format, GREY) == capture_error
        queue.request_buffers(0)
    assert output.set_format(CODED).pixelformat == "MJPG"
