"""What a call may wait for, and what may end it."""

import contextlib
import ctypes
import fcntl
import mmap
import os
import shutil
import signal
import struct
from pathlib import Path

import pytest

from harness import abi, machine, media
from harness.client import Device, Mapping, error_of
from harness.formats import Format
from harness.machine import checked, libc
from harness.processes import Child, Program, wait_for
from harness.syscalls import number_of_call, system_call

SMALL = Format("YUYV", 64, 48)


def page_that_never_comes():
    """The address of a page whose fault waits for a userfaultfd that nobody reads."""
    uffdio_api, uffdio_register, version, missing = 0xc018aa3f, 0xc020aa00, 0xaa, 1
    faults = system_call("userfaultfd", 0)
    page = Mapping(mmap.PAGESIZE)
    fcntl.ioctl(faults, uffdio_api, struct.pack("3Q", version, 0, 0))
    fcntl.ioctl(faults, uffdio_register, struct.pack("4Q", page.address, page.length, missing, 0))
    return page.address


@pytest.mark.privileged("FUSE")
def test_a_process_that_stalls_as_it_lists_the_nodes_folder_holds_up_nobody(camera):
    def lister(parent):
        page = page_that_never_comes()
        os.setuid(1502)
        system_call("getdents64", os.open(folder, os.O_RDONLY), page, mmap.PAGESIZE)

    def client(parent):
        # The kernel locks the folder exclusively for these two.
        assert error_of(os.mkdir, folder / "new")
        os.close(os.open(camera.input, os.O_WRONLY | os.O_CREAT))
        return len(camera.reader(SMALL).capture().data)

    if Child(lambda parent: error_of(page_that_never_comes)).result():
        pytest.skip("this kernel gives us no userfaultfd")
    for node in (camera.capture, camera.input):
        folder = Path(node).readlink().parent
        stalled = Child(lister)
        wait_for(lambda: stalled.has_sent() or "userfault" in stalled.proc("wchan").read_text(),
                 "the listing to end or stall")
        assert Child(client).result() == 64 * 48 * 2


@contextlib.contextmanager
def feeder_that_cannot_start(folder):
    """Yields a function that lets it go. Until then its exec waits for a lease on its file."""
    copy = shutil.copy(machine.CSCAM_FEED, folder)
    machine.mount(copy, machine.CSCAM_FEED, "", machine.MS_BIND)
    try:
        with open(copy) as lease:
            fcntl.fcntl(lease, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(lease, fcntl.F_SETLEASE, fcntl.F_WRLCK)
            yield lambda: fcntl.fcntl(lease, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    finally:
        libc.umount2(os.fsencode(machine.CSCAM_FEED), machine.MNT_DETACH)


@pytest.mark.privileged("FUSE")
def test_while_the_source_is_checked_only_open_waits_and_it_can_be_killed(private_nodes, tmp_path):
    def opener(parent):
        signal.signal(signal.SIGUSR1, lambda *_: None)
        parent.send()
        # Python's own open() would hide an EINTR.
        os.close(checked(libc.open(os.fsencode(node), os.O_RDWR)))
        format = Device(node).get_format()
        return format.width, format.height

    def waiting_opener():
        child = Child(opener)
        child.receive()
        wait_for(lambda: child.proc("syscall").read_text().split()[0] ==
                 str(number_of_call("openat")), "the open")
        return child

    media.ffmpeg("-f", "lavfi", "-i", "color=size=700x500", "-frames:v", 1, tmp_path / "odd.png")
    with feeder_that_cannot_start(tmp_path) as release:
        command = Program(machine.CSCAM, "run", tmp_path / "odd.png", "--user", "root", "--",
                          "sleep", 600)
        wait_for(lambda: command.proc("comm").read_text() == "sleep\n", "the command")
        node = command.proc("root/dev/video0")
        patient, impatient = waiting_opener(), waiting_opener()
        assert Child(lambda parent: node.is_char_device()).result()
        patient.signal(signal.SIGUSR1)
        assert impatient.kill() == -signal.SIGKILL
        assert not patient.has_sent()
        release()
        assert patient.result() == (700, 500)


def slow_file_reader(camera):
    """A handle that has read one frame, and a buffer for the next."""
    reader = camera.open()
    size = reader.set_format(SMALL).size
    reader.set_rate(4)
    reader.read(size)
    return reader, ctypes.create_string_buffer(size)


@pytest.fixture
def readable(camera):
    if not camera.open().capability.device_caps & abi.CAP_READWRITE:
        pytest.skip("before Linux 6.6 a FUSE node has no read()")
    return camera


@pytest.mark.cuse_too
def test_read_goes_on_after_a_stop_and_a_caught_signal_interrupts_it(readable):
    def blocked(parent):
        signal.signal(signal.SIGUSR1, lambda *_: None)
        reader, frame = slow_file_reader(readable)
        while True:
            # Python's own read() would hide an EINTR.
            parent.send(error_of(
                lambda: checked(libc.read(reader.descriptor, frame, len(frame)))) or "frame")

    def outcome_of_a_stop():
        while child.has_sent():
            assert child.receive() == "frame"
        child.wait_until_blocked("read")
        child.signal(signal.SIGSTOP)
        wait_for(lambda: media.facts_of(child.pid)["State"][0] == "T", "the stop")
        child.signal(signal.SIGCONT)
        return child.receive()

    def outcome_of_a_signal():
        child.signal(signal.SIGUSR1)
        return child.receive()

    child = Child(blocked)
    assert child.receive() == "frame"
    assert [outcome_of_a_stop() for _ in range(2)] == ["frame"] * 2
    # A signal may come between two calls.
    wait_for(lambda: outcome_of_a_signal() == "EINTR", "an EINTR")


@pytest.mark.privileged("FUSE")
def test_an_asynchronous_read_waits_in_its_caller(readable):
    """In the background it would take one of the few places that every close() needs too."""
    def submitter(parent):
        reader, frame = slow_file_reader(readable)
        fcntl.fcntl(reader.descriptor, fcntl.F_SETFL, os.O_DIRECT)
        context, event, no_time = ctypes.c_ulong(), (ctypes.c_int64 * 4)(), bytes(16)
        system_call("io_setup", 1, ctypes.addressof(context))
        request = ctypes.create_string_buffer(struct.pack(
            "20xI2Q24x", reader.descriptor, ctypes.addressof(frame), len(frame)))
        system_call("io_submit", context.value, 1, struct.pack("P", ctypes.addressof(request)))
        done = system_call("io_getevents", context.value, 1, 1, ctypes.addressof(event), no_time)
        assert (done, event[2]) == (1, len(frame))

    Child(submitter).result()
