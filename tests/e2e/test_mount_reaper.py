"""The mount reaper frees clients when the daemon is killed but cannot exit.

That happens if SIGKILL arrives while the daemon stores a frame into a page that read-ahead has
locked.
"""

import os
import signal

import pytest

from harness import abi, machine
from harness.camera import ON_THE_PAGE_CACHE
from harness.client import error_of
from harness.formats import Format
from harness.machine import libc
from harness.processes import Child, wait_for

pytestmark = pytest.mark.privileged("FUSE")

PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT = 17, 0x4206, 0x4207
ANY_THREAD = 0x40000000


def threads(process):
    """The id, name and state of each thread, oldest first."""
    fields = [stat.split() for stat in process.of_threads("stat")]
    return sorted((int(field[0]), field[1].strip("()"), field[2]) for field in fields)


def test_no_client_hangs_if_the_daemon_is_killed_while_it_waits_for_a_page_lock(serve):
    camera = serve(env=ON_THE_PAGE_CACHE)
    reader = camera.reader(Format("YUYV", 64, 48), buffers=1, rate=1)
    offset = reader.ioctl(abi.QUERYBUF, reader.buffer()).m
    reader.unmap()

    def read_until_error(parent):
        while not (error := error_of(reader.ioctl, abi.DQBUF, reader.buffer())):
            reader.queue(0)
        return error

    child = Child(read_until_error, keep=[reader.descriptor])
    session = next(id for id, name, _ in threads(camera.process) if name == "video10")

    def hold_a_page_lock():
        """With the session's thread frozen, read-ahead keeps the buffer's pages locked."""
        assert libc.ptrace(PTRACE_SEIZE, session, 0, 0) == 0
        assert libc.ptrace(PTRACE_INTERRUPT, session, 0, 0) == 0
        os.waitpid(session, ANY_THREAD)
        for advice in (os.POSIX_FADV_DONTNEED, os.POSIX_FADV_WILLNEED):
            os.posix_fadvise(reader.descriptor, offset, 8192, advice)
        try:
            return wait_for(lambda: any(state == "D" for _, _, state in threads(camera.process)),
                            "the store to wait", seconds=1.5)
        except AssertionError:
            # The child was between two calls of DQBUF.
            libc.ptrace(PTRACE_DETACH, session, 0, 0)

    wait_for(hold_a_page_lock, "a store that waits for a page")
    camera.process.signal(signal.SIGKILL)
    os.waitpid(session, ANY_THREAD)
    try:
        assert child.result() != 0
        assert camera.stop() == -signal.SIGKILL
    finally:
        machine.abort_mounts()
    assert serve("--device", "10").reader().capture().data
