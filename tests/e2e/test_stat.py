"""A FUSE node is a character device to every way of asking, or the log says why it is not."""

import os
import stat
from pathlib import Path

import pytest

from harness import abi, machine
from harness.client import error_of
from harness.machine import checked, libc
from harness.processes import Child
from harness.syscalls import mode_through_io_uring, open_through_io_uring

pytestmark = pytest.mark.privileged("FUSE")

PR_SET_DUMPABLE, PR_SET_NAME = 4, 15
WARNING = "sees the node as a regular file"


def is_device_when_not_dumpable(path):
    checked(libc.prctl(PR_SET_DUMPABLE, 0))
    return Path(path).is_char_device()


@pytest.fixture
def io_uring():
    if Child(lambda parent: error_of(mode_through_io_uring, "/")).result():
        pytest.skip("this machine allows no io_uring")


def the_warning(log):
    line, = (line for line in log.splitlines() if WARNING in line)
    return line


def test_a_served_node_is_a_device_to_a_client_that_is_not_dumpable(camera):
    assert Child(lambda parent: is_device_when_not_dumpable(camera.capture), user=1502).result()
    assert WARNING not in camera.log


def test_a_served_node_is_a_device_to_io_uring_and_can_be_opened_by_it(camera, io_uring):
    def client(parent):
        checked(libc.ioctl(open_through_io_uring(camera.capture), abi.QUERYCAP, bytes(256)))
        return stat.S_ISCHR(mode_through_io_uring(camera.capture))

    if not os.path.exists("/proc/self/stack"):
        pytest.skip("this kernel shows no stacks")
    assert Child(client).result()
    assert WARNING not in camera.log


def test_a_private_camera_names_a_client_that_is_not_dumpable(desk):
    inside = desk.hold()
    assert not inside.call(lambda: any(map(is_device_when_not_dumpable, [inside.capture] * 3)))
    assert "not dumpable" in the_warning(inside.process.stderr)


def test_a_private_camera_names_a_client_that_uses_io_uring(desk, io_uring):
    def client():
        checked(libc.prctl(PR_SET_DUMPABLE, 1))
        return [stat.S_ISCHR(mode_through_io_uring(inside.capture)) for _ in range(3)]

    inside = desk.hold()
    assert not any(inside.call(client))
    assert "io_uring" in the_warning(inside.process.stderr)


def test_the_log_names_a_missing_capability_or_yama_and_cannot_be_flooded(serve):
    """Yama's setting is imitated, since it cannot be undone. It acts as the missing capability."""
    def client(parent):
        for number in range(names):
            checked(libc.prctl(PR_SET_NAME, b"app%d" % number))
            assert not Path(camera.capture).is_char_device()

    camera = serve(wrapper=("setpriv", "--bounding-set=-sys_ptrace"))
    names = 1
    Child(client, user=1502).result()
    assert "app0" in the_warning(camera.log) and "CAP_SYS_PTRACE" in the_warning(camera.log)
    with machine.emptied("/proc/sys/kernel") as settings:
        (settings / "yama").mkdir()
        (settings / "yama/ptrace_scope").write_text("3\n")
        names = 20
        Child(client, user=1502).result()
    assert camera.log.count("ptrace_scope is 3") == 8
