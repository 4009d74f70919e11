"""A handle is a file descriptor like any other: it can be duplicated, inherited and waited for."""

import fcntl
import os
import select
import socket
import sys

import pytest

from harness import abi, pictures
from harness.client import error_of
from harness.formats import Format
from harness.processes import PATIENCE, Child, run, wait_for

SMALL = Format("YUYV", 64, 48)


@pytest.mark.parametrize("duplicate", [os.dup, lambda number: os.dup2(number, 700),
                                       lambda number: fcntl.fcntl(number, fcntl.F_DUPFD, 300)],
                         ids=["dup", "dup2", "F_DUPFD"])
def test_a_duplicate_keeps_the_stream(camera, duplicate):
    reader = camera.reader(SMALL)
    original, reader.descriptor = reader.descriptor, duplicate(reader.descriptor)
    os.close(original)
    assert reader.poll(select.POLLIN) == select.POLLIN
    assert len(reader.capture().data) == 64 * 48 * 2


def test_a_number_that_is_used_again_is_an_ordinary_file(camera, tmp_path):
    device = camera.open()
    with open(tmp_path / "file", "w+b", buffering=0) as file:
        os.dup2(file.fileno(), device.descriptor)
        assert os.write(device.descriptor, b"text") == 4
        assert os.fstat(device.descriptor).st_size == 4
        assert error_of(device.get_format) == "ENOTTY"
    wait_for(lambda: camera.status()["handles"] == 1, "the handle to close")


def test_a_forked_child_and_its_parent_share_the_stream(camera):
    def dequeue_in_child(parent):
        buffer = reader.ioctl(abi.DQBUF, reader.buffer())
        return buffer.index, buffer.sequence

    reader = camera.reader(SMALL)
    index, sequence = Child(dequeue_in_child, keep=[reader.descriptor]).result()
    reader.queue(index)
    assert reader.capture().sequence > sequence


def test_a_descriptor_can_be_sent_to_another_process(camera):
    def receiver(parent):
        device.descriptor = socket.recv_fds(theirs, 1, 1)[1][0]
        return device.get_format().width

    ours, theirs = socket.socketpair()
    device = camera.open()
    device.set_format(SMALL)
    child = Child(receiver, keep=[theirs.fileno()])
    socket.send_fds(ours, [b"x"], [device.descriptor])
    assert child.result() == 64


def test_a_shell_can_redirect_to_and_from_the_nodes(camera, tmp_path):
    """The shell opens the nodes, and the programs that it executes inherit them."""
    if not camera.open().capability.device_caps & abi.CAP_READWRITE:
        pytest.skip("before Linux 6.6 a FUSE node has no read()")
    for node in (camera.input, camera.capture):
        with camera.open(node) as device:
            format = device.set_format(SMALL)
    (tmp_path / "in").write_bytes(pictures.numbered(format, 7))
    # od reads through stdio.
    assert run("sh", "-c", f"od -An -N2 < {camera.capture}").stdout.strip()
    # cat calls write(), and sed writes through stdio.
    for writer in ("cat", "sed -z ''"):
        run("sh", "-ec", f"""
            (while {writer} in; do sleep 0.05; done) > {camera.input} &
            until dd bs={format.size} count=1 < {camera.capture} > out && cmp -s in out; do :; done
            kill $!""", cwd=tmp_path)
        wait_for(lambda: camera.status()["producer"] is None, "the producer to end")


def test_exec_closes_a_handle_only_with_o_cloexec(camera):
    script = ("import fcntl, sys; "
              f"print(fcntl.ioctl(int(sys.argv[1]), {abi.QUERYCAP}, bytes(104))[:5].decode())")
    opener = f"""
import os, sys
node = os.open("{camera.capture}", os.O_RDWR)
os.set_inheritable(node, sys.argv[1] == "kept")
os.execv(sys.executable, [sys.executable, "-c", {script!r}, str(node)])"""
    assert run(sys.executable, "-c", opener, "kept").stdout == "cscam\n"
    assert "Bad file descriptor" in run(sys.executable, "-c", opener, "closed", status=1).stderr


def test_o_nonblock_can_change(camera):
    reader = camera.starved_reader()
    os.set_blocking(reader.descriptor, False)
    assert error_of(reader.dequeue) == "EAGAIN"
    os.set_blocking(reader.descriptor, True)
    reader.queue(0)
    assert reader.dequeue().index == 0


def test_the_access_mode_is_checked(camera):
    only_reads = camera.open(camera.input, os.O_RDONLY)
    assert error_of(os.write, only_reads.descriptor, b"x") == "EBADF"
    assert error_of(only_reads.allocate) == "EACCES"
    assert error_of(camera.open(flags=os.O_WRONLY).read, 1) == "EBADF"


def test_select_tells_frames_from_events_and_from_other_files(camera):
    reader, (pipe, writer) = camera.starved_reader(), os.pipe()
    node = reader.descriptor
    reader.subscribe(abi.EVENT_CTRL, abi.HUE)
    assert select.select([pipe], [], [node], 0.05) == ([], [], [])
    os.write(writer, b"x")
    assert select.select([pipe], [], [node], PATIENCE) == ([pipe], [], [])
    os.read(pipe, 1)
    Child(lambda parent: camera.open().set_control(abi.HUE, 5)).result()
    assert select.select([pipe], [], [node], PATIENCE) == ([], [], [node])
    reader.next_event()
    reader.queue(0)
    assert select.select([pipe, node], [], [node], PATIENCE) == ([node], [], [])


@pytest.mark.parametrize("mode", [0, select.EPOLLET, select.EPOLLONESHOT],
                         ids=["level", "edge", "one shot"])
def test_epoll_reports_each_frame(camera, mode):
    reader = camera.reader(SMALL, buffers=2)
    with select.epoll() as epoll:
        epoll.register(reader.descriptor, select.EPOLLIN | mode)
        assert error_of(epoll.register, reader.descriptor) == "EEXIST"
        os.set_blocking(reader.descriptor, False)
        for _ in range(5):
            assert epoll.poll(PATIENCE) == [(reader.descriptor, select.EPOLLIN)]
            if mode != select.EPOLLET:
                assert bool(epoll.poll(0)) == (mode == 0)
            reader.capture()
            if mode == select.EPOLLONESHOT:
                epoll.modify(reader.descriptor, select.EPOLLIN | mode)
        epoll.unregister(reader.descriptor)
        assert reader.poll(select.POLLIN) and epoll.poll(0) == []
