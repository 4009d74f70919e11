"""Buffers, blocking and the other things that a driver owes its clients."""

import errno
import os
import platform
import select
import stat
import struct
import subprocess
from fractions import Fraction
from pathlib import Path

import pytest

from harness import abi, apps, pictures
from harness.client import error_of
from harness.formats import Format, webcam
from harness.processes import PATIENCE, Child, wait_for
from harness.relay import Witness, pass_number


@pytest.mark.cuse_too
def test_dqbuf_follows_o_nonblock_as_fcntl_changes_it(camera):
    def reader_process(parent):
        reader = camera.starved_reader()
        os.set_blocking(reader.descriptor, False)
        parent.send((error_of(reader.dequeue), reader.poll(select.POLLIN, 0) & select.POLLIN))
        os.set_blocking(reader.descriptor, True)
        reader.set_rate(Fraction(5))
        for _ in range(3):
            reader.queue(0)
            reader.dequeue()
        reader.queue(0)
        os.set_blocking(reader.descriptor, False)
        return reader.poll(select.POLLIN) & select.POLLIN, reader.dequeue().index

    child = Child(reader_process)
    assert child.receive() == ("EAGAIN", 0)
    assert child.result() == (select.POLLIN, 0)


@pytest.mark.cuse_too
def test_dqbuf_follows_o_nonblock_when_another_file_takes_its_descriptors_number(camera):
    def reader_process(parent):
        reader = camera.starved_reader()
        os.set_blocking(reader.descriptor, False)
        errors = [error_of(reader.dequeue)]
        for blocking_file in (camera.capture, "/dev/null"):
            number, reader.descriptor = reader.descriptor, os.dup(reader.descriptor)
            os.dup2(os.open(blocking_file, os.O_RDWR), number)
            errors.append(error_of(reader.dequeue))
        return errors

    assert Child(reader_process).result() == ["EAGAIN"] * 3


@pytest.mark.cuse_too
def test_streamoff_ends_another_threads_dqbuf(camera):
    reader = camera.starved_reader()
    waiter = Child(lambda parent: error_of(reader.dequeue), keep=[reader.descriptor])
    waiter.wait_until_blocked("ioctl")
    reader.stream_off()
    assert waiter.result() == "EINVAL"


def test_handles_of_one_process_obey_ownership_and_priority(camera):
    owner, other = camera.reader(), camera.open()
    assert other.get_format() == owner.format
    assert error_of(other.set_format, Format("NV12")) == "EBUSY"
    assert error_of(other.request_buffers, 2) == error_of(other.stream_off) == "EBUSY"
    owner.stop()
    record = 3
    owner.ioctl(abi.S_PRIORITY, abi.u32(record))
    assert error_of(other.set_format, Format("NV12")) == "EBUSY"
    assert Child(lambda parent: camera.reader(Format("NV12")).capture().data).result()


def test_created_and_prepared_buffers_carry_frames(camera):
    producer, reader = camera.producer(), camera.open()
    roomy = reader.set_format(Format()).but(sizes=(200_000,))
    reader.allocate(1)
    created = reader.ioctl(abi.CREATE_BUFS,
                           abi.CreateBuffers(0, 2, abi.MMAP, roomy.to_abi(reader.type)))
    assert (created.index, created.count) == (1, 2)
    reader.buffers += [reader.map(1), reader.map(2)]
    assert reader.buffers[2][0].length == 200_000
    assert reader.ioctl(abi.PREPARE_BUF, reader.buffer(2)).flags & abi.BUF_FLAG_PREPARED
    reader.queue(2)
    reader.stream_on()
    frame = pass_number(producer, reader, 5)
    assert (frame.index, frame.bytesused) == (2, reader.format.sizes)


@pytest.mark.parametrize("closed", [False, True], ids=["reqbufs", "close"])
def test_orphaned_buffers_keep_their_frames(camera, closed):
    producer, reader = camera.producer(), camera.reader(buffers=1)
    pass_number(producer, reader, 1)
    frame = reader.dequeue()
    (orphan,), = reader.buffers
    reader.buffers = []
    reader.stream_off()
    reply = reader.ioctl(abi.REQBUFS, abi.RequestBuffers(0, reader.type, abi.MMAP))
    assert reply.capabilities & abi.BUF_CAP_ORPHANED_BUFS
    if closed:
        reader.close()
        reader = camera.open()
    reader.set_format(Format("NV12", 640, 480))
    pass_number(producer, reader.start(), 2)
    assert orphan.read() == frame.data == pictures.numbered(producer.format, 1)
    orphan.write(bytes(orphan.length))
    pass_number(producer, reader, 3)
    orphan.unmap()


def test_a_slow_reader_sees_gaps_and_costs_others_nothing(camera):
    def slow_reader(parent):
        reader = camera.reader(webcam(), buffers=1)
        before = reader.dequeue()
        parent.send()
        parent.receive()
        reader.queue(0)
        after = reader.dequeue()
        numbers = [pictures.number_of(frame.data, reader.format) for frame in (before, after)]
        return after.sequence - before.sequence, numbers[1] - numbers[0]

    witness, child = Witness(camera), Child(slow_reader)
    witness.hear(child)
    witness.step(20)
    child.send()
    gap, missed = witness.hear(child)
    assert gap >= missed >= 20


def test_a_reader_is_thinned_to_its_rate(camera):
    camera.play(webcam(), lambda number: pictures.numbered(webcam(), number), 60, declare=True)
    reader = camera.reader(webcam(), buffers=32, rate=Fraction(15))
    frames = [reader.capture() for _ in range(21)]
    numbers = [pictures.number_of(frame.data, reader.format) for frame in frames]
    assert reader.get_rate() == 15
    assert sorted(after - before for before, after in zip(numbers, numbers[1:]))[10] == 4


def test_the_last_frame_repeats_and_then_the_placeholder_comes(serve):
    camera = serve("--placeholder-after", 2)
    producer, reader = camera.producer(), camera.reader(buffers=32)
    producer.send(pictures.numbered(producer.format, 7))
    frames = [reader.capture_until(lambda frame: pictures.number_of(frame.data, reader.format))]
    while frames[-1].data == frames[0].data:
        frames.append(reader.capture())
    live, repeat, *_, placeholder = (frame.timestamp for frame in frames)
    assert repeat - live >= 0.25 and placeholder - live >= 2
    assert pictures.is_bars(frames[-1].data, reader.format)


def test_what_is_not_offered_is_enotty(camera):
    reader = camera.reader()
    assert error_of(reader.ioctl, abi.EXPBUF, abi.ExportBuffer(reader.type)) == "ENOTTY"
    assert error_of(reader.ioctl, abi.request(abi.BOTH, 190, abi.Format), abi.Format()) == "ENOTTY"
    assert not os.isatty(reader.descriptor)


def test_log_status_describes_the_streams(camera):
    Witness(camera).reader.ioctl(abi.LOG_STATUS)
    wait_for(lambda: "YUYV 320x240" in camera.log, "the report")


@pytest.mark.cuse_too
@pytest.mark.skipif(platform.machine() != "x86_64", reason="the 32-bit client is for x86")
@pytest.mark.privileged("FUSE")
def test_a_32_bit_client_finds_a_device_that_says_enotty(camera, tmp_path):
    program = apps.build_32_bit(Path(__file__).with_name("client32.c"), camera.capture, tmp_path)
    try:
        output = subprocess.check_output(program, timeout=PATIENCE)
    except OSError as error:
        assert error.errno == errno.ENOEXEC
        pytest.skip("this kernel runs no 32-bit programs")
    assert struct.unpack("13i", output) == (stat.S_IFCHR | 0o660,) * 3 + (-errno.ENOTTY, 0) * 5
