"""Pointers that clients pass. tests/vm/test_userptr.py has the ones to frames."""

import ctypes
import mmap
import os
import signal

import pytest

from harness import abi, pictures
from harness.client import Mapping, error_of
from harness.formats import Format
from harness.machine import libc
from harness.relay import Witness, check_frame, pass_number

PROT_NONE = 0


def bad_addresses(contents, valid_bytes):
    """Yields addresses at which `contents` cannot be wholly read and written."""
    yield 8
    yield 0xffff_ffff_ffff_f000
    memory = Mapping(2 * mmap.PAGESIZE)
    start = mmap.PAGESIZE - valid_bytes
    memory.write(bytes(contents), start)
    memory.protect(mmap.PROT_READ)
    yield memory.address + start
    memory.protect(mmap.PROT_READ | mmap.PROT_WRITE)
    memory.protect(PROT_NONE, mmap.PAGESIZE)
    yield memory.address + start
    memory.unmap()


@pytest.mark.cuse_too
def test_a_bad_argument_is_efault(camera):
    witness = Witness(camera)
    for address in bad_addresses(abi.Format(type=abi.CAPTURE), 16):
        assert error_of(witness.reader.ioctl, abi.G_FMT, address) == "EFAULT"
    witness.step(3)


@pytest.mark.cuse_too
def test_a_bad_array_of_controls_is_efault(camera):
    device = camera.open()
    controls = (abi.ExtendedControl * 2)((abi.HUE,), (abi.CONTRAST,))
    for address in bad_addresses(controls, ctypes.sizeof(abi.ExtendedControl)):
        argument = abi.ExtendedControls(count=2, controls=address)
        assert error_of(device.ioctl, abi.G_EXT_CTRLS, argument) == "EFAULT"
    argument = abi.ExtendedControls(count=0xffffffff, controls=ctypes.addressof(controls))
    assert error_of(device.ioctl, abi.G_EXT_CTRLS, argument) == "EINVAL"


@pytest.mark.cuse_too
def test_a_bad_array_of_planes_is_efault(serve):
    camera = serve("--planes", "multi")
    producer, reader = camera.producer(), camera.reader(Format("NM12"))
    buffer = reader.buffer()
    for buffer.m in bad_addresses(buffer.planes, ctypes.sizeof(abi.Plane)):
        assert error_of(reader.ioctl, abi.QUERYBUF, buffer) == "EFAULT"
    buffer.m, buffer.length = ctypes.addressof(buffer.planes), 0xffffffff
    assert error_of(reader.ioctl, abi.QUERYBUF, buffer) == "EINVAL"
    check_frame(producer, reader)


@pytest.mark.privileged("FUSE")
def test_a_caller_that_the_daemon_cannot_see_streams_but_its_pointers_are_refused(serve):
    camera = serve(wrapper=("unshare", "--pid", "--kill-child"))
    witness = Witness(camera)
    witness.step(3)
    assert error_of(witness.reader.extended_controls, abi.G_EXT_CTRLS, {abi.HUE: 0}) == "EFAULT"
    pid = camera.process.pid
    os.kill(int(camera.process.proc(f"task/{pid}/children").read_text()), signal.SIGTERM)
    assert camera.stop() == 0


@pytest.mark.privileged("FUSE")
def test_pointers_may_lead_into_the_cameras_own_pages(camera):
    """Reaching them faults into the daemon, which must answer while it serves the pointer."""
    producer, reader = camera.producer(), camera.reader(buffers=1)
    pass_number(producer, reader, 1)
    reader.dequeue()
    (mapping,), = reader.buffers

    def evict():
        os.fsync(reader.descriptor)
        libc.madvise(mapping.address, mapping.length, mmap.MADV_DONTNEED)
        os.posix_fadvise(reader.descriptor, 0, 0, os.POSIX_FADV_DONTNEED)

    evict()
    producer.send(mapping.view())
    mapping.write(bytes(abi.ExtendedControl(abi.CONTRAST)))
    evict()
    reader.ioctl(abi.G_EXT_CTRLS, abi.ExtendedControls(count=1, controls=mapping.address))
    assert abi.ExtendedControl.from_address(mapping.address).value == 128
    reader.queue(0)
    assert reader.dequeue().data == pictures.numbered(reader.format, 1)
