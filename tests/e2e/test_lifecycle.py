"""Starting, stopping and crashing."""

import grp
import mmap
import os
import select
import signal
import stat
import time
from fractions import Fraction
from pathlib import Path

import pytest

from harness import abi, machine, pictures
from harness.camera import Camera
from harness.camera import ON_THE_PAGE_CACHE
from harness.client import Mapping, error_of
from harness.formats import Format
from harness.processes import Child, run, wait_for
from harness.relay import Witness


def refusal(*options):
    """What a daemon that must not start says."""
    program = run(machine.CSCAM, "serve", *options, status=None)
    assert program.poll() > 0
    return program.stderr


@pytest.mark.cuse_too
@pytest.mark.privileged("FUSE")
def test_the_nodes_look_like_a_real_cameras(serve):
    camera = serve("--name", "Desk cam", env={"SUDO_UID": ""})
    assert (camera.capture, camera.input) == ("/dev/video10", "/dev/video11")
    assert camera.input in camera.process.stdout and "ffmpeg" in camera.process.stdout
    for path, buffer_type in ((camera.capture, abi.CAPTURE), (camera.input, abi.OUTPUT)):
        node = os.stat(path)
        assert node.st_mode == stat.S_IFCHR | 0o660
        assert (node.st_uid, node.st_gid) == (0, grp.getgrnam("video").gr_gid)
        device = camera.open(path)
        assert device.type == buffer_type and device.capability.card.startswith(b"Desk cam")


@pytest.mark.cuse_too
def test_without_a_producer_readers_see_moving_bars(camera):
    reader = camera.reader(Format("YUYV", 640, 360))
    first = reader.capture()
    later = reader.capture_until(lambda frame: frame.data != first.data)
    assert all(pictures.is_bars(frame.data, reader.format) for frame in (first, later))


@pytest.mark.cuse_too
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_removes_everything_even_under_clients(camera, number):
    witness = Witness(camera)
    witness.step(3)
    assert camera.stop(number) == 0
    assert machine.traces() == []
    assert error_of(witness.reader.dequeue)


def test_cameras_take_the_first_free_pair(serve):
    cameras = [serve("--device", "12"), serve(), serve()]
    assert [camera.number for camera in cameras] == [12, 10, 14]
    assert len({camera.open().capability.bus_info for camera in cameras}) == 3
    for witness in [Witness(camera) for camera in cameras]:
        witness.step(3)


@pytest.mark.parametrize("taken", ["/dev/video10", "/dev/video11"])
@pytest.mark.parametrize("make", [
    lambda path: os.mknod(path, stat.S_IFCHR | 0o600, os.stat("/dev/null").st_rdev),
    lambda path: os.symlink("/nowhere", path),
    lambda path: Path(path).write_text("mine"),
], ids=["device", "link", "file"])
@pytest.mark.privileged("FUSE")
def test_a_foreign_node_is_never_replaced(serve, taken, make):
    make(taken)
    try:
        before = os.lstat(taken)
        assert taken in refusal("--device", "10")
        assert machine.traces() == [taken]
        camera = serve()
        assert taken not in (camera.capture, camera.input)
        assert camera.stop() == 0 and os.lstat(taken)[:7] == before[:7]
    finally:
        os.unlink(taken)


@pytest.mark.privileged("FUSE")
def test_a_node_that_was_replaced_meanwhile_is_left_alone(camera):
    node = Path(camera.capture)
    node.unlink()
    node.write_text("mine")
    camera.stop()
    assert node.read_text() == "mine"
    node.unlink()


@pytest.mark.parametrize("number", [9, 10, 11])
def test_a_running_cameras_nodes_are_not_taken(camera, number):
    witness = Witness(camera)
    assert "/dev/video1" in refusal("--device", number)
    witness.step(3)
    assert camera.status()["readers"] and camera.open(camera.input)


def test_of_daemons_that_race_for_a_number_one_wins(private_nodes):
    for _ in range(5):
        rivals = [Camera("--device", "20") for _ in range(3)]
        wait_for(lambda: all(rival.process.stdout or rival.process.poll() is not None
                             for rival in rivals), "the race to end")
        winners = [rival for rival in rivals if rival.process.poll() is None]
        assert len(winners) == 1
        for loser in set(rivals) - set(winners):
            assert loser.process.poll() > 0 and "/dev/video2" in loser.log
        Witness(winners[0].wait_until_ready()).step()
        winners[0].close()
    assert machine.traces() == []


@pytest.mark.cuse_too
def test_after_sigkill_clients_get_errors_and_the_next_start_works(serve):
    camera = serve()

    def in_dqbuf(parent):
        reader = camera.starved_reader()
        parent.send()
        return error_of(reader.dequeue)

    def in_poll(parent):
        reader = camera.open()
        parent.send()
        return reader.poll(select.POLLPRI) & select.POLLERR

    def with_dirty_pages(parent):
        producer = camera.producer(queued=True)
        data = pictures.numbered(producer.format, 1)
        producer.send(data)
        producer.buffers[0][0].write(data)
        parent.send()
        parent.receive()
        error = error_of(producer.send, data)
        producer.close()
        return error

    clients = [Child(function) for function in (in_dqbuf, in_poll, with_dirty_pages)]
    for client in clients:
        client.receive()
    clients[0].wait_until_blocked("ioctl")
    clients[1].wait_until_blocked("poll")
    assert camera.stop(signal.SIGKILL) == -signal.SIGKILL
    clients[2].send()
    assert all([client.result() for client in clients])

    successor = serve()
    assert successor.capture == camera.capture
    Witness(successor).step(3)
    assert successor.stop() == 0 and machine.traces() == []


@pytest.mark.privileged("FUSE")
def test_a_start_clears_stale_nodes_that_a_client_still_holds(serve):
    camera = serve()
    holder = camera.reader()
    camera.stop(signal.SIGKILL)
    assert machine.traces()
    assert run(machine.CSCAM, "status", "--json").stdout.split() == '{ "cameras": [] }'.split()
    Witness(serve("--device", camera.number)).step(3)
    assert error_of(holder.get_format)


def evict(device):
    """What dropping the page cache does to a client's buffers, and to nothing else."""
    os.fsync(device.descriptor)
    for (mapping,) in device.buffers:
        machine.checked(machine.libc.madvise(mapping.address, mapping.length, mmap.MADV_DONTNEED))
    os.posix_fadvise(device.descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
    return not any(mapping.resident() for (mapping,) in device.buffers)


@pytest.mark.privileged("FUSE")
def test_dropping_the_page_cache_changes_no_frame(serve):
    camera = serve(env=ON_THE_PAGE_CACHE)
    producer, reader = camera.producer(queued=True), camera.reader()
    for number in range(10):
        data = pictures.numbered(producer.format, number)
        producer.buffers[0][0].write(data)
        wait_for(lambda: evict(producer), "the producer's pages to go")
        producer.queue(0)
        producer.dequeue()
        while (frame := reader.dequeue()).data != data:
            reader.queue(frame.index)
        wait_for(lambda: evict(reader), "the reader's pages to go")
        assert reader.buffers[frame.index][0].read() == data
        reader.queue(frame.index)
        assert producer.buffers[0][0].read() == data


@pytest.mark.skipif(machine.SANITIZED, reason="the sanitizer has a thread that wakes")
def test_an_idle_daemon_does_not_wake(camera):
    with camera.reader() as reader, camera.producer() as producer:
        producer.send(bytes(producer.format.size))
        reader.capture()

    def slept():
        threads, wakeups = camera.process.count("task"), camera.process.wakeups()
        time.sleep(2.5)
        return (threads, wakeups) == (camera.process.count("task"), camera.process.wakeups())

    wait_for(slept, "the daemon to sleep through 2.5 s")


@pytest.mark.privileged("FUSE")
def test_a_daemon_killed_amid_page_faults_dies_and_frees_its_clients(serve):
    """A frame is stored under the page lock, which a fault holds until the daemon answers it."""
    def dequeuer(parent):
        buffer = reader.buffer()
        while not (error_of(reader.ioctl, abi.DQBUF, buffer) or
                   error_of(reader.ioctl, abi.QBUF, buffer)):
            pass

    def faulter(parent):
        mapping = Mapping(reader.format.size, reader.descriptor, offset)
        parent.send()
        while True:
            machine.libc.madvise(mapping.address, mapping.length, mmap.MADV_DONTNEED)
            os.posix_fadvise(reader.descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
            mapping.read()

    for attempt in range(20):
        camera = serve(env=ON_THE_PAGE_CACHE)
        reader = camera.reader(Format("XR24", 1280, 720), buffers=1, rate=Fraction(240))
        offset = reader.ioctl(abi.QUERYBUF, reader.buffer()).m
        clients = [Child(function, keep=[reader.descriptor]) for function in (dequeuer, faulter)]
        clients[1].receive()
        time.sleep(0.05 + attempt / 1000)
        try:
            camera.stop(signal.SIGKILL)
            for client in clients:
                client.wait()
        finally:
            machine.abort_mounts()
    assert serve().stop() == 0 and machine.traces() == []
