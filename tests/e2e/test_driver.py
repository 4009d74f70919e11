"""What programs expect of any driver: calls that restart, and read()."""

import os
import signal
import threading

import pytest

from harness import abi
from harness.client import error_of
from harness.formats import Format, webcam
from harness.media import facts_of
from harness.pictures import number_of, numbered
from harness.processes import Child, Program, run, wait_for


def stop_and_continue(child):
    child.signal(signal.SIGSTOP)
    wait_for(lambda: facts_of(child.pid)["State"][0] == "T", "it to stop")
    child.signal(signal.SIGCONT)


def tick(child):
    child.signal(signal.SIGUSR1)
    wait_for(lambda: int(facts_of(child.pid)["ShdPnd"][0], 16) == 0, "the signal to be taken")


@pytest.mark.cuse_too
@pytest.mark.parametrize("disturb", [stop_and_continue, tick])
@pytest.mark.parametrize("call", ["DQBUF", "DQEVENT"])
def test_a_waiting_call_starts_again(camera, call, disturb):
    def waiter(parent):
        signal.signal(signal.SIGUSR1, lambda *_: None)
        signal.siginterrupt(signal.SIGUSR1, False)
        reader = camera.starved_reader()
        reader.subscribe(abi.EVENT_CTRL, abi.BRIGHTNESS)
        threading.Thread(target=lambda: parent.receive() and reader.queue(0), daemon=True).start()
        parent.send()
        return error_of(reader.ioctl, getattr(abi, call),
                        reader.buffer() if call == "DQBUF" else abi.Event())

    child = Child(waiter)
    child.receive()
    for _ in range(3):
        child.wait_until_blocked("ioctl")
        disturb(child)
    assert not child.has_sent()
    child.send(True)
    camera.open().set_control(abi.BRIGHTNESS, 1)
    assert child.result() is None


@pytest.fixture
def readable(camera):
    if not camera.open().capability.device_caps & abi.CAP_READWRITE:
        pytest.skip("before Linux 6.6 a FUSE file cannot be both read and mapped")
    return camera


# The second is a whole number of the kernel's pieces.
@pytest.mark.parametrize("source", [webcam("YUYV", 1280, 720), Format("XR24", 1024, 512)],
                         ids=["720p", "2 MiB"])
def test_dd_and_cat_read_frames(readable, tmp_path, source):
    frame = numbered(source, 9)
    readable.play(source, frame)
    with readable.open() as device:
        device.set_format(source)
    for block, count in [("16M", 3), (len(frame) // 2, 6)]:
        run("dd", f"if={readable.capture}", f"of={tmp_path}/seen", f"bs={block}", f"count={count}")
        assert (tmp_path / "seen").read_bytes() == 3 * frame
    run("sh", "-c", f'cat "$0" | head -c {2 * len(frame)} >{tmp_path}/seen', readable.capture)
    assert (tmp_path / "seen").read_bytes() == 2 * frame


def test_read_can_be_non_blocking(readable):
    producer, reader = readable.producer(webcam()), readable.open()
    size = reader.set_format(webcam()).size
    producer.send(numbered(webcam(), 1))
    assert number_of(reader.read(size), webcam()) == 1
    os.set_blocking(reader.descriptor, False)
    wait_for(lambda: error_of(reader.read, size) == "EAGAIN", "no frame to be ready")
    assert error_of(reader.request_buffers, 2) == "EBUSY"


def test_a_media_library_that_takes_the_node_for_a_file_is_refused(readable):
    reader = Program("gst-launch-1.0", "filesrc", f"location={readable.capture}", "num-buffers=1",
                     "!", "fakesink")
    # It never exits after an error that comes before its main loop runs, whatever the file.
    wait_for(lambda: "system error: Invalid argument" in reader.stderr, "its read() to be refused")
