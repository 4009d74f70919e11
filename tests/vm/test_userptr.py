"""USERPTR frames, which the daemon reads and writes in the caller's own memory."""

import mmap
import os
import sys
from pathlib import Path

import pytest

from harness import abi, apps, pictures
from harness.client import Mapping, error_of
from harness.formats import Format, webcam
from harness.processes import Child, Program, wait_for
from harness.relay import check_frame

# Far from whatever else a process maps.
ADDRESS = 0x2000_0000_0000

# After exec: has memory at the old address, dequeues, and says whether that memory changed.
SUCCESSOR = f"""
import ctypes, sys
from ctypes import c_void_p, c_ulong
libc = ctypes.CDLL(None)
libc.mmap.restype = c_void_p
descriptor, size = map(int, sys.argv[1:3])
assert libc.mmap(c_void_p({ADDRESS}), size, 3, 0x22, -1, 0) == {ADDRESS}
buffer = ctypes.create_string_buffer(bytes.fromhex(sys.argv[3]))
result = libc.ioctl(descriptor, c_ulong({abi.DQBUF}), buffer)
sys.exit(10 + (result == 0) + 2 * any(ctypes.string_at({ADDRESS}, size)))
"""


@pytest.fixture
def camera(serve):
    return serve("--node", "cuse", "--userptr")


def prepared(camera, path=None):
    device = camera.open(path)
    device.set_format(Format())
    return device.allocate(2)


def queue_at_the_address(reader):
    reader.buffers[0] = [Mapping(reader.format.size, at=ADDRESS)]
    reader.queue(0)
    reader.stream_on()


def test_frames_pass_between_two_clients_memory(camera):
    check_frame(camera.producer(Format("NV12"), queued=True), camera.reader(Format("RGB3")))


def test_v4l2sink_writes_by_userptr(camera, tmp_path):
    data = pictures.make(webcam())
    (tmp_path / "clip").write_bytes(data)
    camera.wait_for_frames_from(Program(*apps.gstreamer_writer(
        tmp_path / "clip", webcam(), camera.input, "io-mode=userptr")))
    camera.reader(webcam()).capture_until(lambda frame: frame.data == data)


@pytest.mark.parametrize("node, damage, error", [
    ("capture", "unmapped", "EFAULT"), ("capture", "half", "EFAULT"),
    ("capture", "read-only", "EFAULT"), ("capture", "short", "EINVAL"),
    ("input", "unmapped", "EFAULT"), ("input", "half", "EFAULT"), ("input", "read-only", None)])
def test_qbuf_checks_the_memory(camera, node, damage, error):
    device = prepared(camera, getattr(camera, node))
    (mapping,), buffer = device.buffers[0], device.describe(0)
    if damage == "unmapped":
        mapping.unmap()
    elif damage == "short":
        buffer.length -= 1
    else:
        mapping.protect(*{"half": (0, 16 * mmap.PAGESIZE), "read-only": (mmap.PROT_READ,)}[damage])
    assert error_of(device.ioctl, abi.QBUF, buffer) == error


def test_memory_that_turns_read_only_after_qbuf_is_not_written(camera):
    reader = prepared(camera)
    reader.queue(0)
    reader.buffers[0][0].protect(mmap.PROT_READ)
    reader.stream_on()
    assert error_of(reader.dequeue) == "EFAULT" and not any(reader.buffers[0][0].read())
    reader.queue(1)
    assert pictures.is_bars(reader.dequeue().data, reader.format)


def test_nothing_is_written_outside_the_buffer_or_before_dqbuf(camera):
    reader = prepared(camera)
    memory, buffer = Mapping(reader.format.size + 200), reader.describe(0)
    memory.write(b"\x5a" * memory.length)
    buffer.m = memory.address + 99
    reader.ioctl(abi.QBUF, buffer)
    reader.stream_on()
    wait_for(lambda: camera.status()["readers"][0]["frames"], "a frame to be ready")
    assert set(memory.read()) == {0x5a}
    reader.dequeue()
    assert set(memory.read()[:99] + memory.read()[-101:]) == {0x5a}
    assert pictures.is_bars(memory.read()[99:-101], reader.format)


def test_nothing_is_written_to_a_process_that_has_called_exec(camera):
    def predecessor(parent):
        reader = prepared(camera)
        queue_at_the_address(reader)
        os.set_inheritable(reader.descriptor, True)
        os.execv(sys.executable, [sys.executable, "-S", "-c", SUCCESSOR, str(reader.descriptor),
                                  str(reader.format.size), bytes(reader.buffer()).hex()])

    assert Child(predecessor).wait() == 10


def test_nothing_is_written_to_the_next_process_with_the_same_id(camera):
    def successor(parent):
        memory = Mapping(reader.format.size, at=ADDRESS)
        return error_of(reader.ioctl, abi.DQBUF, reader.buffer()), any(memory.read())

    reader = prepared(camera)
    first = Child(lambda parent: queue_at_the_address(reader), keep=[reader.descriptor])
    first.result()
    Path("/proc/sys/kernel/ns_last_pid").write_text(str(first.pid - 1))
    second = Child(successor, keep=[reader.descriptor])
    assert second.pid == first.pid
    assert second.result() == ("EFAULT", False)
