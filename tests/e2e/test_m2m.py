"""Memory-to-memory nodes, through their ioctls."""

import io
import os
import select

import numpy
import pytest
from PIL import Image

from harness import abi, machine, pictures
from harness.client import error_of
from harness.formats import Format, webcam
from harness.m2m import Context, is_last, jpeg
from harness.pictures import number_of, numbered
from harness.processes import Child, run, wait_for

SMALL = webcam("YUYV", 128, 96)
REC709 = Format("NV12", 128, 96, "none", "rec709", "709", "709", "full-range")
GREY = Format("GREY", 4, 2)


@pytest.fixture
def converter(serve):
    return serve("--kind", "converter")


@pytest.mark.cuse_too
@pytest.mark.parametrize("planes, layout", [("single", "YU12"), ("multi", "NM12")])
def test_labels_carry_over_unless_set_csc_asks_for_others(serve, planes, layout):
    server = serve("--kind", "converter", "--planes", planes)
    data = pictures.make(REC709)
    for target, labels in [
        (webcam(layout, 64, 48), REC709.labels),
        (Format(layout, 64, 48, csc=True, ycbcr="601"), ("rec709", "709", "601", "full-range")),
    ]:
        context = Context(server).start(REC709, target)
        assert context.capture.format.labels == labels
        pictures.check(context.convert(data), context.capture.format, data, REC709)


@pytest.mark.cuse_too
def test_each_handle_converts_every_frame_once_in_order_with_its_stamp(converter):
    contexts = [Context(converter).start(SMALL, Format(layout, 128, 96), 8)
                for layout in ("NV12", "YUYV")]
    for start in range(0, 40, 8):
        for offset, context in enumerate(contexts):
            for index in range(8):
                data = numbered(SMALL, 2 * (start + index) + offset)
                context.output.buffers[index][0].write(data)
                buffer = context.output.describe(index)
                buffer.sec, buffer.usec, buffer.timecode[1] = start + index, 500000, 77
                buffer.flags = abi.BUF_FLAG_TIMECODE | abi.BUF_FLAG_PFRAME
                context.output.ioctl(abi.QBUF, buffer)
        for offset, context in enumerate(contexts):
            for number in range(start, start + 8):
                frame = context.capture.capture()
                assert number_of(frame.data, context.capture.format) == 2 * number + offset
                assert (frame.sequence, frame.timestamp) == (number, number + 0.5)
                copied = abi.BUF_FLAG_TIMECODE | abi.BUF_FLAG_PFRAME | abi.BUF_FLAG_TIMESTAMP_COPY
                assert frame.flags & copied == copied
                assert context.output.dequeue().sequence == number
    assert [entry["frames"] for entry in converter.status()["contexts"]] == [40, 40]
    assert "40 frames" in run(machine.CSCAM, "status").stdout


def test_poll_follows_both_queues_and_a_frame_waits_for_a_buffer(converter):
    both = select.POLLIN | select.POLLOUT
    context = Context(converter, os.O_RDWR | os.O_NONBLOCK)
    output, capture = context.output, context.capture
    output.set_format(SMALL)
    output.start(2)
    capture.allocate(2).stream_on()
    assert capture.poll(both, 0) == select.POLLERR
    output.send(numbered(SMALL, 5))
    assert capture.poll(both, 0.2) == 0
    assert error_of(output.dequeue) == error_of(capture.dequeue) == "EAGAIN"
    capture.queue(0)
    assert capture.poll(both) == both
    assert number_of(capture.dequeue().data, SMALL) == 5
    assert capture.poll(both, 0) == select.POLLOUT


@pytest.mark.parametrize("request_code", [abi.DECODER_CMD, abi.ENCODER_CMD])
def test_stop_drains_what_came_before_it_and_start_goes_on(converter, request_code):
    context = Context(converter)
    output, capture = context.output, context.capture
    capture.subscribe(abi.EVENT_EOS)
    output.set_format(SMALL)
    output.start(4)
    capture.allocate(4).stream_on()
    for number in (1, 2):
        output.send(numbered(SMALL, number))
    context.command(abi.CMD_STOP, request_code)
    output.send(numbered(SMALL, 3))
    for command in (abi.CMD_STOP, abi.CMD_START):
        assert error_of(context.command, command, request_code) == "EBUSY"
    for index in range(4):
        capture.queue(index)
    frames = [capture.dequeue(), capture.dequeue()]
    assert [(number_of(each.data, SMALL), is_last(each)) for each in frames] == [(1, 0), (2, 1)]
    assert error_of(capture.dequeue) == "EPIPE" and capture.poll(select.POLLIN) == select.POLLIN
    assert capture.next_event().type == abi.EVENT_EOS

    context.command(abi.CMD_START, request_code)
    assert number_of(capture.dequeue().data, SMALL) == 3
    context.command(abi.CMD_STOP, request_code)
    empty = capture.dequeue()
    assert is_last(empty) and empty.bytesused == (0,)
    capture.stream_off()
    capture.start(2)
    assert number_of(context.convert(numbered(SMALL, 4)), SMALL) == 4


def test_stopping_a_queue_under_a_conversion_loses_and_repeats_nothing(converter):
    large = webcam("YUYV", 1920, 1080)
    context = Context(converter).start(large, Format("NV12", 1280, 720), 2)
    output, capture = context.output, context.capture
    for number in range(1, 21):
        output.queue(0, numbered(large, number))
        capture.stream_off()
        finished = output.poll(select.POLLOUT, 0) == select.POLLOUT
        capture.queue(0)
        capture.stream_on()
        if finished:
            assert not capture.poll(select.POLLIN, 0.02)
        else:
            assert number_of(capture.capture().data, capture.format) == number
        assert output.dequeue().sequence == number - 1


def test_crop_rotation_flip_and_compose_belong_to_the_handle(converter):
    context = Context(converter).start(GREY, Format("GREY", 3, 4))
    other = Context(converter).start(GREY, GREY)
    assert context.select(context.output, abi.CROP, 1, -5, 3, 9) == (1, 0, 3, 2)
    assert context.capture.set_control(abi.ROTATE, 100) == 90
    assert context.select(context.capture, abi.COMPOSE, 1, 1, 2, 3) == (1, 1, 2, 3)
    frame = bytes([9, 1, 2, 3, 9, 4, 5, 6])
    assert list(context.convert(frame)) == [0, 0, 0, 0, 4, 1, 0, 5, 2, 0, 6, 3]
    context.capture.set_control(abi.HFLIP, 1)
    assert list(context.convert(frame)) == [0, 0, 0, 0, 1, 4, 0, 2, 5, 0, 3, 6]
    assert other.convert(frame) == frame and other.capture.get_control(abi.ROTATE) == 0


@pytest.mark.parametrize("queue, target", [("output", abi.CROP), ("capture", abi.COMPOSE)])
def test_a_selection_obeys_its_constraint_flags(converter, queue, target):
    context = Context(converter).start(REC709, REC709)

    def choose(flags, *rectangle):
        return context.select(getattr(context, queue), target, *rectangle, flags=flags)

    both = abi.SEL_FLAG_GE | abi.SEL_FLAG_LE
    assert choose(0, 3, 3, 10, 10) == (2, 2, 10, 10)
    assert choose(abi.SEL_FLAG_GE, 3, 3, 10, 10) == (2, 2, 12, 12)
    assert choose(abi.SEL_FLAG_LE, 3, 3, 10, 10) == (4, 4, 8, 8)
    assert choose(abi.SEL_FLAG_LE, -9, 90, 2**32 - 1, 50) == (0, 90, 128, 6)
    assert choose(both, 2, 4, 6, 8) == (2, 4, 6, 8)
    for impossible in [(both, 3, 4, 6, 8), (abi.SEL_FLAG_GE, 0, 0, 130, 96),
                       (abi.SEL_FLAG_GE, -2, 0, 8, 8), (abi.SEL_FLAG_LE, 3, 3, 2, 2)]:
        assert error_of(choose, *impossible) == "ERANGE"
    assert choose(0) == (2, 4, 6, 8)


def test_timestamps_come_back_as_videobuf2_gives_them(converter):
    context = Context(converter).start(GREY, GREY)
    for given, expected in [((-1, 0), (-1, 0)), ((-5, 250000), (-5, 250000)),
                            ((-1, 999999), (-1, 999999)), ((7, 2500000), (9, 500000)),
                            # Only the low 32 bits of the microseconds count, without a sign.
                            ((0, -1), (4294, 967295)), ((3, 2**32 + 4), (3, 4))]:
        context.send_at(0, bytes(8), *given)
        for queue in (context.output, context.capture):
            buffer = queue.ioctl(abi.DQBUF, queue.buffer())
            assert (buffer.sec, buffer.usec) == expected
        context.capture.queue(buffer.index)


def test_the_picture_keeps_its_shape_until_a_compose_rectangle_is_set(converter):
    context = Context(converter).start(GREY, Format("GREY", 4, 4))
    assert context.select(context.capture, abi.COMPOSE) == (0, 0, 4, 4)
    assert context.convert(bytes([50]) * 8) == bytes(4) + bytes([50]) * 8 + bytes(4)
    context.select(context.capture, abi.COMPOSE, 0, 0, 4, 4)
    assert context.convert(bytes([50]) * 8) == bytes([50]) * 16


def test_the_camera_turns_too_and_offers_the_upright_size(camera):
    producer, reader = camera.producer(GREY), camera.reader(Format("GREY", 2, 4))
    reader.set_control(abi.ROTATE, 270)
    frame = bytes([1, 2, 3, 4, 5, 6, 7, 8])
    reader.capture_until(lambda seen: list(seen.data) == [4, 8, 3, 7, 2, 6, 1, 5],
                         lambda: producer.send(frame))
    assert (2, 4) in {(size.width, size.height) for size in reader.enumerate(
        abi.ENUM_FRAMESIZES, abi.FrameSize, pixelformat=abi.fourcc("GREY"))}


@pytest.mark.cuse_too
def test_the_decoder_tells_each_size_and_flags_a_damaged_frame(serve):
    context = Context(serve("--kind", "jpeg-decoder"))
    output, capture = context.output, context.capture
    capture.subscribe(abi.EVENT_SOURCE_CHANGE)
    output.set_format(Format("MJPG", 0, 0, sizes=(65536,)))
    output.start(8)
    for data in (jpeg(64, 48, 10), jpeg(64, 48, 20)[:-40], b"no picture", jpeg(64, 48, 30),
                 jpeg(99, 71, 40)):
        output.send(data)
    context.command(abi.CMD_STOP)

    def follow():
        assert capture.next_event().type == abi.EVENT_SOURCE_CHANGE
        capture.stop()
        capture.set_format(Format("NV12", 1, 1))
        capture.start(3)
        return capture.format.width, capture.format.height, context.select(capture, abi.COMPOSE)

    def outcome():
        frame = capture.dequeue()
        capture.queue(frame.index)
        return "error" if frame.flags & abi.BUF_FLAG_ERROR else frame.data[:1], is_last(frame)

    assert follow() == (64, 48, (0, 0, 64, 48))
    assert [outcome() for _ in range(5)] == [(b"\x0a", 0), ("error", 0), ("error", 0), (b"\x1e", 0),
                                             (b"", 1)]
    assert error_of(capture.dequeue) == "EPIPE"
    assert follow() == (100, 72, (0, 0, 99, 71))
    assert outcome() == (b"\x28", 1)
    assert [bool(output.dequeue().flags & abi.BUF_FLAG_ERROR) for _ in range(5)] == [0, 1, 1, 0, 0]


def test_the_decoder_goes_on_in_the_same_buffers_if_they_are_large_enough(serve):
    context = Context(serve("--kind", "jpeg-decoder"))
    context.start(Format("MJPG", 64, 48), Format("GREY", 64, 48))
    assert context.convert(jpeg(64, 48, 10)) == bytes([10]) * 64 * 48
    for size, expected in [((32, 16), bytes([20]) * 512), ((640, 480), None)]:
        context.output.send(jpeg(*size, 20))
        assert is_last(context.capture.capture())
        context.command(abi.CMD_START)
        frame = context.capture.dequeue()
        assert (None if frame.flags & abi.BUF_FLAG_ERROR else frame.data) == expected


def test_the_encoder_follows_the_output_with_its_quality_and_either_sizeimage(serve):
    server = serve("--kind", "jpeg-encoder")
    source = Format("RGB3", 200, 120)
    smooth, noise = pictures.make(source), pictures.make(source, "noise")
    context = Context(server)
    context.capture.set_format(Format("MJPG", 16, 16))
    context.output.set_format(source)
    coded = context.capture.get_format()
    assert (coded.width, coded.height, coded.sizes) == (200, 120, (208 * 128 * 4 + 2048,))
    context.capture.start()
    context.output.start()
    sizes = []
    for quality in (20, 100):
        context.capture.set_control(abi.JPEG_QUALITY, quality)
        sizes.append(len(data := context.convert(smooth)))
    assert sizes[0] < sizes[1] / 2
    seen = numpy.asarray(Image.open(io.BytesIO(data)), int).ravel()
    assert abs(seen - pictures.array(smooth)).mean() < 1.5

    tight = Context(server).start(source, Format("MJPG", sizes=(9000,)))
    assert tight.capture.format.sizes == (9000,)
    tight.output.send(noise)
    assert tight.capture.dequeue().flags & abi.BUF_FLAG_ERROR
    assert tight.convert(smooth).endswith(b"\xff\xd9")


def test_the_limits_count_all_of_a_processs_handles(serve):
    server = serve("--kind", "converter", "--max-client-handles", 2, "--max-client-memory", 8)
    first, second = Context(server), Context(server)
    assert error_of(server.open) == "EMFILE"
    assert first.output.request_buffers(32) == 4
    assert error_of(second.capture.request_buffers, 1) == "ENOMEM"
    assert Child(lambda parent: Context(server).capture.request_buffers(1)).result() == 1


def test_a_client_that_dies_at_work_leaves_nothing_and_harms_nobody(converter):
    def worker(parent):
        large = Format("YUYV", 3840, 2160)
        context = Context(converter).start(large, Format("RGB3", 2160, 3840), 2)
        context.capture.set_control(abi.ROTATE, 90)
        for _ in range(2):
            context.output.send(bytes(large.width * large.height * 2))
        parent.send()
        parent.receive()

    for _ in range(3):
        child = Child(worker)
        child.receive()
        child.kill()
    wait_for(lambda: converter.status()["buffer_bytes"] == 0, "its memory to be freed")
    assert number_of(Context(converter).start(SMALL, SMALL).convert(numbered(SMALL, 9)), SMALL) == 9


@pytest.mark.parametrize("options, status, message", [
    (("--kind", "scaler"), 2, "camera, converter, jpeg-encoder, jpeg-decoder"),
    (("--kind", "converter", "--exec", "true"), 2, "--exec is for a camera"),
    (("--kind", "jpeg-decoder", "--formats", "MJPG"), 1, "cannot make the format MJPG"),
])
def test_options_that_do_not_suit_are_named(private_nodes, options, status, message):
    assert message in run(machine.CSCAM, "serve", *options, status=status).stderr
    assert machine.traces() == []
