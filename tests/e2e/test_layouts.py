"""Formats, strides, planes and fields, through the nodes."""

import pytest

from harness import abi, pictures
from harness.client import error_of
from harness.formats import Format, webcam
from harness.relay import check_frame, pass_frame, pass_number

TWO_FIELDS = ["interlaced", "interlaced_tb", "interlaced_bt", "seq_tb", "seq_bt"]


def raw_formats(device):
    return [name for name in device.pixel_formats() if name not in ("MJPG", "JPEG")]


@pytest.mark.time_limit(120)
@pytest.mark.parametrize("planes, count", [("single", 102), ("multi", 113)])
def test_every_listed_format_can_be_read_and_written(serve, planes, count):
    camera = serve("--planes", planes)
    with camera.open() as capture, camera.open(camera.input) as output:
        names = raw_formats(capture)
        assert len(names) == count and raw_formats(output) == names
    for source, target in zip(names, names[7:] + names[:7]):
        with (camera.producer(Format(source, 48, 16), queued=True) as producer,
              camera.reader(Format(target, 48, 16)) as reader):
            assert (producer.format.pixelformat, reader.format.pixelformat) == (source, target)
            check_frame(producer, reader)


def test_formats_narrows_what_readers_are_offered(serve):
    camera = serve("--formats", "nv12,YUYV")
    reader = camera.reader(Format("RGB3"))
    assert reader.pixel_formats() == ["NV12", "YUYV"] and reader.format.pixelformat == "NV12"
    check_frame(camera.producer(Format("RGB3")), reader)


@pytest.mark.cuse_too
def test_padding_is_not_picture_and_holds_nothing(camera):
    producer = camera.producer(Format("GREY", 100, 10, strides=(128,)))
    reader = camera.reader(Format("GREY", 100, 10, strides=(112,)))
    received = pass_frame(producer, reader, (b"\x50" * 100 + b"\xee" * 28) * 10).data
    assert received == (b"\x50" * 100 + bytes(12)) * 10


@pytest.mark.cuse_too
def test_each_plane_has_its_own_stride_and_buffer(serve):
    camera = serve("--planes", "multi")
    producer = camera.producer(Format("YM12", 64, 32, strides=(80, 48, 40)), queued=True)
    reader = camera.reader(Format("NM12", 64, 32, strides=(96, 72)))
    assert producer.format.sizes == (80 * 32, 48 * 16, 40 * 16)
    assert reader.format.sizes == reader.capture().bytesused == (96 * 32, 72 * 16)
    check_frame(producer, reader, "noise")


@pytest.mark.cuse_too
def test_data_offset_skips_a_header_on_the_input(serve):
    camera = serve("--planes", "multi")
    format, offsets = Format("NM12", 64, 32), (100, 7)
    producer, reader = camera.producer(format), camera.reader(format)
    data, sizes = pictures.make(producer.format, "noise"), producer.format.sizes
    roomy = producer.format.but(sizes=tuple(map(sum, zip(sizes, offsets))))
    producer.ioctl(abi.CREATE_BUFS, abi.CreateBuffers(0, 1, producer.memory,
                                                      roomy.to_abi(producer.type)))
    producer.format = roomy
    producer.buffers = [producer.map(0)]
    buffer = producer.describe(0)
    for plane, mapping, offset, piece in zip(buffer.planes, producer.buffers[0], offsets,
                                             (data[:sizes[0]], data[sizes[0]:])):
        mapping.write(b"\xff" * offset + piece)
        plane.data_offset, plane.bytesused = offset, offset + len(piece)
    producer.stream_on()
    producer.ioctl(abi.QBUF, buffer)
    reader.capture_until(lambda frame: frame.data == data)


@pytest.mark.parametrize("field", TWO_FIELDS)
def test_fields_are_reordered_without_loss(camera, field):
    producer = camera.producer(Format("NV12", 64, 32, "seq_tb"), queued=True)
    reader = camera.reader(Format("YU12", 64, 32, field))
    assert reader.format.field == reader.capture().field == field
    sent, received = check_frame(producer, reader, "noise")
    assert sorted(sent) == sorted(received)


@pytest.mark.parametrize("source, target", [
    ("interlaced_tb", "none"), ("seq_bt", "none"), ("top", "none"), ("bottom", "interlaced"),
    ("none", "seq_bt"), ("none", "top"), ("interlaced_bt", "bottom")])
def test_fields_are_split_and_deinterlaced(camera, source, target):
    producer_format, reader_format = (
        Format("YUYV", 128, 48 if field in ("top", "bottom") else 96, field)
        for field in (source, target))
    producer, reader = camera.producer(producer_format), camera.reader(reader_format)
    assert (producer.format.field, reader.capture().field) == (source, target)
    check_frame(producer, reader)


def test_a_progressive_reader_sees_no_combing(camera):
    producer = camera.producer(Format("GREY", 64, 32, "interlaced_bt"))
    received = pass_frame(producer, camera.reader(Format("GREY", 64, 32)),
                          (b"\x20" * 64 + b"\xc0" * 64) * 16)
    assert received.data == b"\xc0" * 64 * 32


def test_alternate_capture_gives_two_buffers_with_one_sequence_number(camera):
    camera.play(Format("GREY", 64, 32, "interlaced"), (b"\x20" * 64 + b"\xc0" * 64) * 16)
    reader = camera.reader(Format("GREY", 64, 16, "alternate"))
    for _ in range(3):
        top, bottom = reader.capture(), reader.capture()
        assert (top.field, bottom.field) == ("top", "bottom") and top.sequence == bottom.sequence
        assert (top.data, bottom.data) == (b"\x20" * 64 * 16, b"\xc0" * 64 * 16)


def test_alternate_input_is_woven_by_each_buffers_field(camera):
    producer = camera.producer(Format("GREY", 64, 16, "alternate"), queued=True)
    reader = camera.reader(Format("GREY", 64, 32, "interlaced"))
    assert error_of(producer.queue, 0, bytes(64 * 16), field="none") == "EINVAL"
    producer.send(b"\xc0" * 64 * 16, field="bottom")
    producer.send(b"\x20" * 64 * 16, field="top")
    reader.capture_until(lambda frame: frame.data == (b"\x20" * 64 + b"\xc0" * 64) * 16)


@pytest.mark.cuse_too
@pytest.mark.parametrize("piece", [1000, 400_000])
def test_raw_frames_may_be_split_anywhere_across_writes(camera, piece):
    producer, reader = camera.producer(webcam()), camera.reader(webcam(), buffers=16)
    pass_number(producer, reader, 0)
    stream = b"".join(pictures.numbered(producer.format, number) for number in range(1, 5))
    for start in range(0, len(stream), piece):
        producer.send(stream[start:start + piece])
    reader.capture_until(lambda frame: pictures.number_of(frame.data, reader.format) == 4)
