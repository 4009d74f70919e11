"""Past a limit the answer is an adjustment, ENOMEM or EMFILE, and nothing leaks."""

import os
import re
import resource
import select
from pathlib import Path

import pytest

from harness import abi, machine, media, pictures
from harness.client import error_of
from harness.formats import Format
from harness.processes import Child, wait_for
from harness.relay import Witness, pass_number

MIB = 1 << 20
# One buffer of it is 4 MiB.
LARGE = Format("XR24", 1024, 1024)
HUGE = 0xffffffff


@pytest.mark.parametrize("options, side, stride, buffers", [
    ((), 8192, 65536, 32),
    (("--max-size", "640x640", "--max-stride", "6400", "--max-buffers", "6"), 640, 6400, 6),
], ids=["default", "chosen"])
@pytest.mark.parametrize("node", ["capture", "input"])
def test_size_stride_and_count_are_adjusted(serve, node, options, side, stride, buffers):
    camera = serve(*options)
    device = camera.open(getattr(camera, node))
    assert device.try_format(Format("XR24", side, side)).sizes == (side * side * 4,)
    wide = device.try_format(Format("XR24", HUGE, 16, strides=(HUGE,), sizes=(HUGE,)))
    assert (wide.width, wide.strides, wide.sizes) == (side, (stride,), (stride * 16,))
    for name in device.pixel_formats():
        format = device.try_format(Format(name, HUGE, HUGE, strides=(HUGE,), sizes=(HUGE,)))
        assert max(format.width, format.height) <= side and format.strides[0] <= stride
        assert format.strides[0] * format.height <= format.size <= 4 * stride * side
    device.set_format(Format("GREY", 16, 16))
    assert device.request_buffers(HUGE) == buffers
    more = abi.CreateBuffers(0, 1, abi.MMAP, device.format.to_abi(device.type))
    assert error_of(device.ioctl, abi.CREATE_BUFS, more) in ("ENOMEM", "ENOBUFS")


def test_a_buffer_of_four_gigabytes_is_enomem(camera):
    device = camera.open()
    format = device.set_format(Format()).but(sizes=(HUGE,))
    request = abi.CreateBuffers(0, HUGE, abi.MMAP, format.to_abi(device.type))
    assert error_of(device.ioctl, abi.CREATE_BUFS, request) == "ENOMEM"


@pytest.mark.cuse_too
def test_handles_are_limited_for_each_client_and_in_all(serve):
    def hoarder(parent):
        count = 0
        while not (error := error_of(camera.open)):
            count += 1
        parent.send((count, error))
        parent.receive()

    camera = serve("--max-client-handles", "4", "--max-handles", "8")
    witness, first = Witness(camera), Child(hoarder)
    assert witness.hear(first) == (4, "EMFILE")
    assert witness.hear(Child(hoarder)) == (2, "EMFILE")
    first.kill()
    witness.until(lambda: not error_of(camera.open))


@pytest.mark.parametrize("hard", [4096, 1024])
@pytest.mark.privileged("FUSE")
def test_every_handle_is_granted_under_the_usual_descriptor_limit(serve, hard):
    def hoarder(parent):
        handles = [camera.open() for _ in range(count)]
        for handle in handles:
            # To see O_NONBLOCK, the daemon opens a file in /proc, which it would like to keep.
            os.set_blocking(handle.descriptor, False)
            assert error_of(handle.ioctl, abi.DQEVENT, abi.Event()) == "ENOENT"
        parent.send()
        parent.receive()

    camera = serve(wrapper=("prlimit", f"--nofile=1024:{hard}"))
    shares = camera.status()["buffers"] == "shared"
    for count in [128] * 7 + [126]:
        Child(hoarder).receive()
    assert Path(camera.capture).is_char_device()
    witness = Witness(camera)
    assert error_of(camera.open) == "EMFILE"
    witness.step(3)
    assert camera.log.count("limit on open files") == (shares and hard == 1024)


def test_a_source_has_the_usual_descriptor_limit_and_is_the_first_to_be_killed_for_memory(serve):
    camera = serve("--exec", "sleep 600", wrapper=("prlimit", "--nofile=1024:4096"))
    camera.reader()
    source = Path("/proc", str(wait_for(lambda: media.sources(camera), "the source")[0]))
    wait_for(lambda: not os.path.samefile(source / "exe", machine.CSCAM), "its program")
    assert re.search(r"Max open files +1024 +4096 ", (source / "limits").read_text())
    assert (source / "oom_score_adj").read_text() == "1000\n"
    assert camera.process.proc("oom_score_adj").read_text() == Path(
        "/proc/self/oom_score_adj").read_text()


@pytest.mark.parametrize("flags", [pytest.param(os.O_RDWR, marks=pytest.mark.cuse_too),
                                   os.O_WRONLY], ids=["O_RDWR", "O_WRONLY"])
def test_a_producer_writes_more_than_its_limit_on_file_size(camera, flags):
    def limited(parent):
        resource.setrlimit(resource.RLIMIT_FSIZE, (MIB, MIB))
        producer = camera.open(camera.input, flags)
        format = producer.set_format(Format("YUYV", 640, 480))
        reader = camera.reader(format)
        for number in range(1, 5):
            pass_number(producer, reader, number)

    Child(limited).result()


@pytest.mark.privileged("FUSE")
def test_the_log_says_when_a_limit_on_file_size_spoils_a_write(camera):
    def limited(parent):
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
        producer = camera.producer(Format("YUYV", 640, 480))
        assert [os.write(producer.descriptor, bytes(614_400)) for _ in range(2)] == [100_000] * 2
        assert error_of(camera.open(camera.input, os.O_WRONLY | os.O_APPEND).send, b"0") == "EFBIG"

    Child(limited).result()
    assert camera.log.count("cuts each write() to 100000 bytes") == 1
    assert "O_APPEND" in camera.log


def test_read_and_write_go_on_when_the_file_position_is_past_four_gigabytes(camera):
    format = Format("YUYV", 64, 48)
    producer, reader = camera.producer(format), camera.open()
    size = reader.set_format(format).size
    if not reader.capability.device_caps & abi.CAP_READWRITE:
        pytest.skip("before Linux 6.6 a FUSE node has no read()")
    for device in (producer, reader):
        # Only a handle with shared buffers has a position.
        assert error_of(os.lseek, device.descriptor, 5 << 30, os.SEEK_SET) in (None, "ESPIPE")
    data = pictures.numbered(producer.format, 7)
    producer.send(data)
    wait_for(lambda: pictures.number_of(reader.read(size), reader.format) == 7, "the frame")


def hoard_buffers(camera, format=LARGE):
    """A child that streams with as many buffers as it can get, and sends their number."""
    def hoarder(parent):
        reader = camera.open()
        reader.set_format(format)
        error = error_of(reader.start, 32)
        for _ in reader.buffers if not error else ():
            reader.dequeue()
        parent.send(error or len(reader.buffers))
        parent.receive()

    return Child(hoarder)


@pytest.mark.cuse_too
def test_buffer_memory_is_limited_for_each_client_and_in_all(serve):
    camera = serve("--max-client-memory", "16", "--max-memory", "24")
    first = hoard_buffers(camera)
    assert first.receive() == 4
    assert hoard_buffers(camera).receive() == 2
    assert hoard_buffers(camera).receive() == "ENOMEM"
    first.kill()
    wait_for(lambda: camera.status()["buffer_bytes"] == 8 * MIB, "the memory to come back")
    assert hoard_buffers(camera).receive() == 4


def test_orphaned_buffers_do_not_get_round_the_limit(serve):
    camera = serve("--max-client-memory", "16")
    reader, before = camera.open(), camera.process.memory()
    reader.set_format(LARGE)
    for _ in range(20):
        if error := error_of(reader.start, 2):
            assert error == "ENOMEM"
            break
        for _ in reader.buffers:
            reader.dequeue()
        # They stay mapped.
        reader.buffers = []
        reader.stop()
    assert machine.SANITIZED or camera.process.memory() - before < 16 * MIB + 30 * MIB


@pytest.mark.skipif(machine.SANITIZED, reason="the sanitizer needs terabytes of address space")
@pytest.mark.parametrize("options", [(), ("--max-memory", "128")], ids=["unlimited", "limited"])
def test_the_daemon_outlives_greedy_clients_under_a_memory_cap(serve, options):
    def greedy(parent):
        def stream():
            reader = camera.open()
            reader.set_format(Format("XR24", side, side))
            reader.start(32).poll(select.POLLIN, 1)

        parent.send(error_of(stream))
        parent.receive()

    camera = serve(*options, wrapper=("prlimit", f"--data={400 * MIB}"))
    children = []
    for side in (8192, 4096, 2048):
        children.append(Child(greedy))
        assert children[-1].receive() in (None, "ENOMEM")
    for child in children:
        child.kill()
    wait_for(lambda: camera.status()["buffer_bytes"] == 0, "the memory to come back")
    Witness(camera).step(3)


def test_repeated_stat_and_open_leak_nothing(camera):
    def visit(count):
        for _ in range(count):
            os.stat(camera.capture)
            os.close(os.open(camera.capture, os.O_RDWR))
            os.close(os.open(camera.input, os.O_PATH))

    def figures():
        inodes = 0 if machine.uses_preload() else machine.fuse_inodes()
        return inodes, camera.process.memory(), camera.process.count("fd")

    visit(500)
    inodes, memory, descriptors = figures()
    visit(5000)
    wait_for(lambda: camera.status()["handles"] == 1, "the handles to close")
    wait_for(lambda: figures()[0] - inodes < 2000, "the kernel to forget the inodes")
    wait_for(lambda: figures()[2] <= descriptors, "the descriptors to close")
    assert machine.SANITIZED or figures()[1] - memory < MIB // 2


@pytest.mark.privileged("FUSE")
def test_written_frames_do_not_pile_up_in_the_page_cache(camera):
    producer, reader = camera.producer(Format("YUYV", 1280, 720)), camera.reader(Format(height=180))
    data = pictures.numbered(producer.format, 1)
    for _ in range(50):
        producer.send(data)
    pass_number(producer, reader, 2)
    assert producer.cached() < 2 * len(data)
