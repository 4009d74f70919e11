"""MJPEG on both nodes. OpenCV's codec makes and reads the frames."""

import random
import struct
import time

import pytest

from harness import pictures
from harness.formats import Format, webcam
from harness.processes import wait_for
from harness.relay import pass_frame

BGR = webcam("BGR3", quantization="full-range")
MJPEG = Format("MJPG")


@pytest.fixture(scope="module")
def cv2():
    return pytest.importorskip("cv2")


@pytest.fixture
def encode(cv2):
    def encode(data):
        picture = pictures.array(data).reshape(BGR.height, BGR.width, 3)
        return cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, 95])[1].tobytes()
    return encode


def segments(jpeg):
    """The header's segments, and last the scan with all that follows."""
    start = 2
    while jpeg[start + 1] != 0xda:
        end = start + 2 + int.from_bytes(jpeg[start + 2:start + 4], "big")
        yield jpeg[start:end]
        start = end
    yield jpeg[start:]


def as_a_webcam_sends(jpeg):
    """Without Huffman tables, and padded."""
    return jpeg[:2] + b"".join(part for part in segments(jpeg) if part[1] != 0xc4) + bytes(333)


def claiming(jpeg, width, height):
    return jpeg[:2] + b"".join(
        part[:5] + struct.pack(">HH", height, width) + part[9:] if part[1] == 0xc0 else part
        for part in segments(jpeg))


def number_of(frame):
    return pictures.number_of(frame.data, BGR)


@pytest.mark.parametrize("queued", [False, True], ids=["write", "mmap"])
def test_a_webcams_frames_are_decoded_whatever_size_was_declared(camera, encode, queued):
    producer, reader = camera.producer(Format("MJPG", 0, 0), queued), camera.reader(BGR)
    received = pass_frame(producer, reader, as_a_webcam_sends(encode(pictures.make(BGR))))
    assert pictures.difference(received.data, pictures.make(BGR)).mean() < 2
    assert [camera.status()["producer"][key] for key in ("width", "height")] == [320, 240]


def test_frames_may_be_split_anywhere_across_writes(camera, encode):
    producer, reader = camera.producer(MJPEG), camera.reader(BGR)
    choose, carried = random.Random(1).choice, b""
    for number in range(12):
        # Each write may hold the end of one frame and the start of the next.
        jpeg = as_a_webcam_sends(encode(pictures.numbered(BGR, number)))
        stream, carried = jpeg[len(carried):], jpeg[:number % 4]
        stream += carried
        while stream:
            cut = choose([1, 2, 3, 7, 500, 4096])
            producer.send(stream[:cut])
            stream = stream[cut:]
        reader.capture_until(lambda frame: number_of(frame) == number)
    assert [camera.status()["producer"][key] for key in ("frames", "corrupt")] == [12, 0]


@pytest.mark.parametrize("queued", [False, True], ids=["write", "mmap"])
@pytest.mark.parametrize("damage", [
    lambda jpeg: jpeg[:len(jpeg) // 2],
    lambda jpeg: jpeg[:len(jpeg) // 2] + jpeg[-2:],
    lambda jpeg: claiming(jpeg, 65000, 65000),
], ids=["cut", "hollow", "huge"])
def test_a_corrupt_frame_is_dropped_and_counted(camera, encode, damage, queued):
    producer, reader = camera.producer(MJPEG, queued), camera.reader(BGR, buffers=32)
    first, second, third = (encode(pictures.numbered(BGR, number)) for number in (1, 2, 3))
    pass_frame(producer, reader, first)
    producer.send(damage(second))
    # A frame that is replaced at once is never decoded, so its damage might go unseen.
    sent = time.monotonic()
    seen = [reader.capture()]
    while seen[-1].timestamp < sent:
        seen.append(reader.capture())
    while number_of(seen[-1]) != 3:
        producer.send(third)
        seen.append(reader.capture())
    assert {number_of(frame) for frame in seen} <= {1, 3}
    assert wait_for(lambda: camera.status()["producer"]["corrupt"], "the count") == 1
    assert camera.process.memory("VmHWM") < 200 << 20


def test_readers_get_frames_that_another_decoder_reads(camera, cv2):
    producer, reader = camera.producer(BGR), camera.reader(MJPEG)
    jpeg = pass_frame(producer, reader, pictures.make(BGR)).data
    assert reader.format.strides == (0,) and len(jpeg) < reader.format.size
    assert jpeg.endswith(b"\xff\xd9")
    decoded = cv2.imdecode(pictures.array(jpeg), cv2.IMREAD_COLOR)
    assert pictures.difference(decoded.tobytes(), pictures.make(BGR)).mean() < 2
