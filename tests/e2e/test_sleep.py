"""What the daemon does between logind's notice of a sleep and the sleep. vm/ has real suspends."""

import contextlib
import ctypes
import select
import time

import pytest

from harness import abi
from harness.formats import Format
from harness.logind import Logind
from harness.machine import checked, libc
from harness.media import facts_of
from harness.processes import PATIENCE, Child, wait_for

pytestmark = [pytest.mark.needs("dbus-daemon"), pytest.mark.privileged("FUSE")]

SMALL = Format("YUYV", 64, 48)


@pytest.fixture
def logind(private_nodes, time_limit, tmp_path):
    with contextlib.closing(Logind(tmp_path)) as stand_in:
        yield stand_in


@pytest.fixture
def camera(serve, logind):
    started = serve(env=logind.env)
    logind.grant_delay()
    return started


def is_held(child):
    return facts_of(child.pid)["State"][0] == "t"


@pytest.mark.parametrize("call", ["write", "poll", "ioctl"])
def test_the_sleep_waits_for_a_slow_streams_next_call(camera, logind, call):
    """Otherwise that call could come just as the daemon is frozen, and the suspend would fail."""
    def slow(parent):
        device = camera.producer(SMALL)
        frame = bytes(device.format.size)
        before = time.monotonic()
        device.send(frame)
        parent.send(before)
        parent.receive()
        {"write": lambda: device.send(frame), "poll": lambda: device.poll(select.POLLOUT),
         "ioctl": device.get_format}[call]()

    child = Child(slow)
    last_call = child.receive()
    logind.announce(sleeping=True)
    if logind.may_sleep(0.4):
        assert time.monotonic() - last_call >= 2
    child.send()
    assert logind.may_sleep(PATIENCE)
    wait_for(lambda: is_held(child), "the producer to be held")
    logind.announce(sleeping=False)
    child.result()


def test_a_reader_in_read_is_held_and_goes_on(camera, logind):
    def reader(parent):
        device = camera.open()
        frame = ctypes.create_string_buffer(device.set_format(SMALL).size)
        device.set_rate(2)
        device.read(len(frame))
        parent.send()
        while not parent.has_sent():
            # Python's own read() would hide an EINTR.
            assert checked(libc.read(device.descriptor, frame, len(frame))) == len(frame)

    if not camera.open().capability.device_caps & abi.CAP_READWRITE:
        pytest.skip("before Linux 6.6 a FUSE node has no read()")
    child = Child(reader)
    child.receive()
    child.wait_until_blocked("read")
    logind.announce(sleeping=True)
    assert logind.may_sleep(PATIENCE)
    wait_for(lambda: is_held(child), "the reader to be held")
    child.send()
    logind.announce(sleeping=False)
    child.result()
