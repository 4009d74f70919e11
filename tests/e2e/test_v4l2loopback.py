"""Producers that rely on how v4l2loopback streams, or on its event. test_producers.py has those
that only check the device."""

import select
import struct

import pytest

from harness import abi, card, viewers
from harness.client import error_of
from harness.formats import webcam
from harness.pictures import number_of, numbered
from harness.processes import Child, Program, wait_for

pytest_plugins = "harness.media"

SMALL = webcam("YU12", 320, 240)
PRIVATE_START, SEND_INITIAL = 0x08000000, 1
CLIENT_USAGE = [PRIVATE_START + 0x08e00001, PRIVATE_START]


def like_the_v4l_crate(device, frame, index):
    assert device.poll(select.POLLOUT) == select.POLLOUT
    device.queue(index, frame)
    return device.dequeue().index


def dequeuing_first(device, frame, index):
    device.queue(device.dequeue().index, frame)


def never_dequeuing(device, frame, index):
    device.queue(index, frame)
    return 1 - index


@pytest.mark.parametrize("send", [like_the_v4l_crate, dequeuing_first, never_dequeuing])
def test_a_streaming_producer_never_waits(serve, send):
    camera = serve("--like-v4l2loopback")
    producer, reader, index = camera.producer(SMALL, queued=True), camera.reader(SMALL), 0
    for number in range(1, 6):
        index = send(producer, numbered(SMALL, number), index)
        reader.capture_until(lambda frame: number_of(frame.data, SMALL) == number)
    assert camera.status()["producer"]["frames"] == 5


def test_without_the_option_the_queue_follows_videobuf2(camera):
    producer = camera.producer(SMALL, queued=True)
    assert not select.select([], [producer.descriptor], [], 0)[1]
    producer.queue(0, numbered(SMALL, 1))
    assert error_of(producer.queue, 0, numbered(SMALL, 2)) == "EINVAL"
    assert error_of(producer.subscribe, CLIENT_USAGE[0]) == "ENOTTY"


@pytest.mark.parametrize("event_type", CLIENT_USAGE)
def test_the_client_usage_event_says_whether_anyone_streams(serve, event_type):
    def next_count():
        event = producer.next_event()
        assert event.type == event_type and event.pending == 0
        return struct.unpack_from("I", bytes(event), 8)[0]

    camera = serve("--like-v4l2loopback")
    producer = camera.producer(SMALL, queued=True)
    producer.subscribe(event_type, flags=SEND_INITIAL)
    assert next_count() == 0
    reader = camera.open()
    reader.get_format()
    assert not select.select([], [], [producer.descriptor], 0)[2]
    for _ in range(2):
        reader.start()
        assert next_count() == 1
        reader.stop()
        assert next_count() == 0
    assert error_of(producer.subscribe, abi.EVENT_CTRL, abi.BRIGHTNESS) == "EINVAL"
    assert error_of(reader.subscribe, event_type) == "EINVAL"


def test_the_event_wakes_a_producer_that_waits_for_it(serve):
    def relay(parent):
        producer = camera.producer(SMALL)
        producer.subscribe(CLIENT_USAGE[0])
        parent.send()
        producer.next_event()
        producer.send(numbered(SMALL, 7))
        parent.receive()

    camera = serve("--like-v4l2loopback")
    child = Child(relay)
    child.receive()
    child.wait_until_blocked("poll", "ppoll")
    camera.reader(SMALL).capture_until(lambda frame: frame.data == numbered(SMALL, 7))


@pytest.mark.parametrize("producer", ["v4l2sink", "--source"])
def test_producers_that_follow_v4l2_still_work(folder, serve, producer):
    if producer == "--source":
        camera = serve("--like-v4l2loopback", card.mp4(folder))
    else:
        camera = serve("--like-v4l2loopback")
        sink = Program("gst-launch-1.0", "-q", "filesrc", f"location={card.png(folder)}", "!",
                       "pngdec", "!", "imagefreeze", "!", "video/x-raw,framerate=15/1", "!",
                       "v4l2sink", f"device={camera.input}")
        camera.wait_for_frames_from(sink)
        wait_for(lambda: camera.status()["producer"]["frames"] > 10, "more frames than buffers")
        assert sink.poll() is None and sink.stderr == ""
    card.check(viewers.ffmpeg(camera, folder, (640, 360)))
