"""No client can stall, corrupt or spy on another, and none can get stuck."""

import ctypes
import os
import random
import select
import signal
import time

import pytest

from harness import abi, machine
from harness.client import Mapping, error_of
from harness.formats import Format
from harness.processes import Child, wait_for
from harness.relay import Witness, pass_number


def is_stopped(reader):
    os.kill(os.getpid(), signal.SIGSTOP)


def never_dequeues(reader):
    signal.pause()


def floods_ioctls(reader):
    while True:
        reader.try_format(Format("RGB3", 8192, 8192))
        reader.stream_off()
        reader.stream_on()


def sends_nonsense(reader):
    """Every request but those that rightly change the picture for all."""
    os.set_blocking(reader.descriptor, False)
    chance = random.Random(1)
    requests = [getattr(abi, name) for name in (
        "ENUM_FMT G_FMT S_FMT TRY_FMT REQBUFS QUERYBUF QBUF DQBUF STREAMON STREAMOFF S_PARM "
        "G_EXT_CTRLS CREATE_BUFS PREPARE_BUF ENUM_FRAMESIZES SUBSCRIBE_EVENT DQEVENT").split()]
    while True:
        words = (abi.u32 * 64)(*chance.choices([0, 1, 1, 1, 2, 64, 0xffffffff], k=64))
        error_of(reader.ioctl, chance.choice(requests), words)


def truncates_the_file(reader):
    while True:
        error_of(os.ftruncate, reader.descriptor, 0)
        error_of(lambda: os.close(os.open(f"/proc/self/fd/{reader.descriptor}", os.O_TRUNC)))
        error_of(reader.capture)


def scribbles_on_its_buffers(reader):
    while True:
        for (mapping,) in reader.buffers:
            ctypes.memset(mapping.address, 0xa5, mapping.length)
        error_of(os.fsync, reader.descriptor)
        reader.capture()


def unmaps_its_buffers(reader):
    for (mapping,) in reader.buffers:
        mapping.unmap()
    while True:
        buffer = reader.buffer()
        if not error_of(reader.ioctl, abi.DQBUF, buffer):
            error_of(reader.ioctl, abi.QBUF, buffer)


def forks(reader):
    while True:
        buffer = reader.buffer()
        heir = Child(lambda parent: error_of(reader.ioctl, abi.DQBUF, buffer) or
                     error_of(reader.ioctl, abi.QBUF, buffer), keep=[reader.descriptor])
        error_of(reader.capture)
        heir.kill()


@pytest.mark.cuse_too
@pytest.mark.parametrize("misbehave", [
    is_stopped, never_dequeues, floods_ioctls, sends_nonsense, truncates_the_file,
    scribbles_on_its_buffers, unmaps_its_buffers, forks])
def test_others_do_not_notice_a_reader_that(camera, misbehave):
    def culprit(parent):
        # In the witness's format, so that they share every frame.
        reader = camera.reader(Witness.FORMAT)
        reader.capture()
        parent.send()
        misbehave(reader)

    witness, child = Witness(camera), Child(culprit)
    witness.hear(child)
    for _ in range(40):
        witness.step()
        time.sleep(0.005)
    assert not child.has_sent(), child.receive()
    assert child.kill() == -signal.SIGKILL
    witness.until(lambda: len(camera.status()["readers"]) == 1)


@pytest.mark.cuse_too
def test_a_reader_may_die_in_any_state(camera):
    def dying(parent):
        reader = camera.open()
        steps = [lambda: reader.set_format(Witness.FORMAT), lambda: reader.allocate(2),
                 lambda: reader.ioctl(abi.PREPARE_BUF, reader.describe(1)),
                 lambda: reader.queue(0), reader.stream_on, lambda: reader.poll(select.POLLIN),
                 reader.dequeue, reader.stream_off]
        for step in steps[:count]:
            step()
        os.kill(os.getpid(), signal.SIGKILL)

    witness = Witness(camera)
    before = camera.status()
    for count in range(9):
        child = Child(dying)
        witness.until(lambda: child.poll() is not None)
        assert child.poll() == -signal.SIGKILL
    witness.until(lambda: all(camera.status()[key] == before[key]
                              for key in ("handles", "buffer_bytes")))


class Interrupted(Exception):
    pass


def interrupt(*_):
    raise Interrupted


@pytest.mark.cuse_too
@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGKILL], ids=["caught", "killed"])
@pytest.mark.parametrize("call", ["DQBUF", "DQEVENT", "poll"])
def test_a_blocked_client_can_be_interrupted(camera, call, number):
    def blocked(parent):
        signal.signal(signal.SIGUSR1, interrupt)
        reader = camera.starved_reader()
        parent.send()
        with pytest.raises(Interrupted):
            {"DQBUF": reader.dequeue, "DQEVENT": lambda: reader.ioctl(abi.DQEVENT, abi.Event()),
             "poll": lambda: reader.poll(select.POLLPRI)}[call]()
        reader.queue(0)
        return reader.dequeue().index

    child = Child(blocked)
    child.receive()
    child.wait_until_blocked("poll" if call == "poll" else "ioctl")
    child.signal(number)
    assert child.wait() == -number if number == signal.SIGKILL else child.result() == 0
    wait_for(lambda: not camera.status()["readers"], "the reader to go")


def test_many_blocked_clients_hold_up_no_other(camera):
    def blocked(parent):
        reader = camera.starved_reader()
        parent.send()
        reader.dequeue()

    children = [Child(blocked) for _ in range(40)]
    for child in children:
        child.receive()
        child.wait_until_blocked("ioctl")
    Witness(camera).step(10)


@pytest.mark.parametrize("node", ["capture", "input"])
def test_no_client_sees_anothers_buffers_or_stale_memory(camera, node):
    def spy(parent):
        device = camera.open(getattr(camera, node))
        # On the page cache, the input node has no pages but those of buffers. Nor has a preload
        # node.
        has_pages = not machine.uses_preload() and (node == "capture"
                                                    or camera.status()["buffers"] == "shared")
        views = [Mapping(4 << 20, device.descriptor, offset) for offset in offsets if has_pages]
        if node == "capture" or not streaming:
            device.set_format(Format())
            views += [mapping for (mapping,) in device.allocate().buffers]
        return any(any(view.read()) for view in views)

    producer, reader = camera.producer(queued=True), camera.reader()
    for number in range(4):
        pass_number(producer, reader, number)
    offsets = {device.ioctl(abi.QUERYBUF, device.buffer(1)).m for device in (producer, reader)}
    for streaming in (True, False):
        assert not Child(spy).result()
        producer.close()
        reader.close()
        wait_for(lambda: not camera.status()["producer"], "the close")
