"""A camera in use does not keep the machine awake, and its streams go on after waking."""

import ctypes
import os
import time
from pathlib import Path

import pytest

from harness import apps
from harness.client import Device
from harness.formats import Format
from harness.machine import CSCAM, checked, libc
from harness.pictures import number_of, numbered
from harness.processes import Child, Program, run, wait_for
from harness.service import install, suspend

pytestmark = pytest.mark.systemd

ROUNDS = int(os.environ.get("CSCAM_SUSPENDS", 4))
SMALL = Format("YUYV", 128, 96)
CAPTURE, INPUT = "/dev/video20", "/dev/video21"


@pytest.fixture(params=["service", "command"])
def running(request):
    install()
    if request.param == "service":
        Path("/etc/cscam/sleepy.conf").write_text("device = 20\n")
        run("systemctl", "start", "cscam@sleepy")
        yield
        run("systemctl", "stop", "cscam@sleepy")
    else:
        daemon = Program(CSCAM, "serve", "--device", 20)
        wait_for(lambda: CAPTURE in daemon.stdout, "the camera")
        yield


@pytest.mark.time_limit(30 + 10 * ROUNDS)
def test_every_suspend_succeeds(running):
    def producer(parent):
        device = Device(INPUT)
        device.set_format(SMALL)
        for number in range(1 << 16):
            device.send(numbered(SMALL, number))
            time.sleep(0.03)

    def reader(parent):
        device = Device(CAPTURE)
        device.set_format(SMALL)
        device.start()
        while True:
            number = number_of(device.capture().data, SMALL)
            if number and parent.has_sent():
                parent.receive()
                parent.send(number)

    def file_reader(parent):
        """Slow, so that it is nearly always in read(). Python's own read() would hide an EINTR."""
        device = Device(f"{CAPTURE}.d/cuse")
        frame = ctypes.create_string_buffer(device.set_format(SMALL).size)
        device.set_rate(2)
        while True:
            assert checked(libc.read(device.descriptor, frame, len(frame))) == len(frame)
            if parent.has_sent():
                parent.send(parent.receive())

    def still_reads():
        slow.send(True)
        return slow.receive()

    def newest():
        watcher.send()
        return watcher.receive()

    Child(producer)
    watcher = Child(reader)
    slow = Child(file_reader)
    number = newest()
    assert still_reads()
    ffmpeg = Program(*apps.FFMPEG, "-f", "v4l2", "-i", CAPTURE, "-f", "null", "-")
    wait_for(lambda: "ffmpeg" in run(CSCAM, "status").stdout, "ffmpeg to stream")
    for _ in range(ROUNDS):
        suspend()
        wait_for(lambda: newest() > number + 1, "the stream to go on")
        number = newest()
    assert still_reads()
    assert ffmpeg.poll() is None and "v4l2" not in ffmpeg.stderr
