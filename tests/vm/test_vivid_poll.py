"""poll() in every state of both queues, beside videobuf2's."""

import select
import time

import pytest

from harness.client import Device
from harness.formats import Format
from harness.processes import run

FRAMES = select.POLLIN | select.POLLOUT
ASKED = [select.POLLIN, select.POLLOUT, select.POLLPRI,
         select.POLLIN | select.POLLOUT | select.POLLPRI | select.POLLRDNORM | select.POLLWRNORM]


@pytest.fixture(scope="module")
def vivid():
    run("modprobe", "vivid", "node_types=0x101", "vid_cap_nr=50", "vid_out_nr=51")
    yield {"capture": "/dev/video50", "input": "/dev/video51"}
    run("rmmod", "vivid")


def answers(device):
    """What poll() says in each state, once that has settled."""
    def queue_all():
        for index in range(len(device.buffers)):
            device.queue(index, bytes(device.format.size) if device.output else None)

    def wait_for_a_buffer():
        device.poll(FRAMES)

    def dequeue_all():
        # vivid's output keeps its last buffer on show.
        while device.poll(FRAMES, 2) & FRAMES:
            device.dequeue()

    device.set_format(Format("YUYV", 320, 180))
    steps = {
        "allocated": [lambda: device.allocate(4)],
        "on, with nothing ever queued": [device.stream_on],
        "done": [queue_all, wait_for_a_buffer],
        "none done": [dequeue_all],
        "off again": [device.stream_off],
        "queued, but off": [queue_all],
        "on again": [device.stream_on, wait_for_a_buffer],
        "off with buffers done": [device.stream_off],
    }
    seen = {}
    for state, calls in steps.items():
        for call in calls:
            call()
        time.sleep(0.1)
        seen[state] = [device.poll(events, 0) for events in ASKED]
    return seen


@pytest.mark.parametrize("node", ["capture", "input"])
def test_poll_answers_as_videobuf2_does(vivid, camera, node):
    with Device(vivid[node]) as driver:
        assert answers(camera.open(getattr(camera, node))) == answers(driver)
