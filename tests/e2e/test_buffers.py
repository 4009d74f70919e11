"""Buffers that the daemon shares with its clients, and the page cache that stands in for them."""

import ctypes
import io
import mmap
import os
import re
import select
import signal
import time

import pytest
from PIL import Image

from harness import pictures
from harness.camera import ON_THE_PAGE_CACHE
from harness.client import Mapping, error_of
from harness.formats import Format, webcam
from harness.machine import CSCAM, SANITIZED
from harness.pictures import number_of, numbered
from harness.processes import Child, run, wait_for
from harness.relay import Witness

MIB = 1 << 20
LARGE = Format("XR24", 1024, 1024)


@pytest.fixture
def on_the_page_cache(serve):
    return serve(env=ON_THE_PAGE_CACHE)


@pytest.mark.privileged("FUSE")
def test_status_and_doctor_name_the_kind(camera, on_the_page_cache):
    shares = re.search(r"^Sharing +(\w+)", run(CSCAM, "doctor").stdout, re.MULTILINE)[1] == "yes"
    assert camera.status()["buffers"] == ("shared" if shares else "page cache")
    assert on_the_page_cache.status()["buffers"] == "page cache"


@pytest.mark.parametrize("pixelformat, width, height", [
    ("BGR3", 1280, 720), ("RGB3", 640, 480), ("RGB3", 39, 35), ("GREY", 64, 64),
    ("YUYV", 16, 128)])
def test_a_reader_may_read_a_little_beyond_a_frame(camera, pixelformat, width, height):
    """As FFmpeg's vector code does."""
    reader = camera.reader(Format(pixelformat, width, height))
    size, [mapping] = len(reader.capture().data), reader.buffers[0]
    assert -(-mapping.length // mmap.PAGESIZE) * mmap.PAGESIZE >= size + 64
    assert ctypes.string_at(mapping.address + size, 64) == bytes(64)


def test_a_buffer_of_a_webcams_format_is_as_long_as_its_frame(camera):
    assert camera.reader(Format("YUYV", 640, 480)).buffers[0][0].length == 640 * 480 * 2


@pytest.mark.parametrize("layout", ["bgr24", "rgb24"])
def test_ffmpeg_converts_frames_that_fill_their_last_page(camera, layout):
    run("ffmpeg", "-nostdin", "-f", "v4l2", "-input_format", layout, "-video_size", "1280x720",
        "-i", camera.capture, "-frames:v", 34, "-pix_fmt", "yuv444p", "-f", "null", "-")


def test_a_shared_buffer_is_filled_before_it_is_dequeued(camera):
    if camera.status()["buffers"] != "shared":
        pytest.skip("buffers are not shared here")
    source = webcam("YU12")
    camera.producer(source, queued=True).send(numbered(source, 7))
    reader = camera.reader(webcam(), buffers=1)
    reader.poll(select.POLLIN)
    assert number_of(reader.buffers[0][0].read(), reader.format) == 7


@pytest.mark.parametrize("leave", ["dequeue", "stream_off"])
@pytest.mark.parametrize("pixelformat", ["YUYV", "NV12"], ids=["unchanged", "converted"])
def test_a_frame_outlasts_the_buffer_that_brought_it(camera, leave, pixelformat):
    producer = camera.producer(webcam(), queued=True)
    producer.queue(0, numbered(webcam(), 1))
    getattr(producer, leave)()
    producer.buffers[0][0].write(numbered(webcam(), 2))
    reader = camera.reader(webcam(pixelformat))
    assert number_of(reader.capture().data, reader.format) == 1


def test_compressed_data_is_never_parsed_in_place(camera):
    Image.fromarray(pictures.luma(numbered(webcam(), 3), webcam()).copy()).save(
        jpeg := io.BytesIO(), "JPEG")
    producer = camera.producer(Format("MJPG"), queued=True)
    producer.queue(0, jpeg.getvalue())
    producer.buffers[0][0].write(bytes(jpeg.tell()))
    assert number_of(camera.reader(webcam()).capture().data, webcam()) == 3


@pytest.mark.parametrize("buffers", [1, 2, 4])
def test_a_producer_that_outruns_a_costly_reader_tears_no_frame(camera, buffers):
    source = webcam("YUYV", 1280, 720)

    def hasty(parent):
        producer = camera.producer(source).start(buffers)
        frames = [numbered(source, number) for number in range(7)]
        for count in range(1 << 30):
            producer.send(frames[count % 7])
            if count == 0:
                parent.send()

    Child(hasty).receive()
    reader = camera.reader(Format("RGB3", 1920, 1080, colorspace="bt2020", csc=True))
    seen = []

    def shows_every_number(frame):
        seen.append(number_of(frame.data, reader.format))
        assert seen[-1] in range(7)
        return len(seen) >= 20 and len(set(seen)) == 7

    reader.capture_until(shows_every_number)


def test_nothing_is_written_to_a_buffer_after_streamoff(camera):
    camera.play(webcam(), pictures.make(webcam()), rate=200)
    reader = camera.open()
    reader.set_format(Format("RGB3", 3840, 2160, colorspace="bt2020", csc=True))
    (mapping,), = reader.allocate(1).buffers
    last_page = mapping.length - mmap.PAGESIZE
    for delay in range(12):
        reader.queue(0)
        reader.stream_on()
        time.sleep(delay / 1000)
        reader.stream_off()
        mapping.write(b"mine", last_page)
        time.sleep(0.05)
        assert ctypes.string_at(mapping.address + last_page, 4) == b"mine"


@pytest.mark.privileged("FUSE")
def test_buffers_count_for_as_long_as_they_are_mapped(serve):
    camera = serve("--max-client-memory", "16")
    reader = camera.reader(LARGE)
    mappings, reader.buffers = reader.buffers, []
    reader.close()
    with camera.open() as again:
        assert error_of(again.start) in ("ENOMEM", "EBUSY")
    assert camera.status()["buffer_bytes"] == 16 * MIB
    for (mapping,) in mappings:
        mapping.unmap()
    wait_for(lambda: camera.status()["buffer_bytes"] == 0, "the memory to come back")


def test_a_reader_that_punches_holes_in_its_buffers_harms_no_other(camera):
    def culprit(parent):
        reader = camera.reader(Format("NV12"))
        parent.send()
        while True:
            for (mapping,) in reader.buffers:
                error_of(mapping.advise, mmap.MADV_REMOVE)
            reader.capture()

    witness, child = Witness(camera), Child(culprit)
    witness.hear(child)
    witness.step(100)
    assert not child.has_sent(), child.receive()


@pytest.mark.privileged("FUSE")
def test_only_a_producer_can_dirty_the_input_nodes_page_cache(on_the_page_cache):
    def vandal(_):
        signal.signal(signal.SIGBUS, signal.SIG_DFL)
        Mapping(MIB, on_the_page_cache.open(on_the_page_cache.input).descriptor,
                64 * MIB).write(b"dirt")

    assert Child(vandal).wait() == -signal.SIGBUS


@pytest.mark.skipif(SANITIZED, reason="the sanitizer needs terabytes of address space")
def test_an_enormous_memory_map_costs_the_daemon_no_memory(serve, tmp_path):
    def bloated(parent):
        os.chdir(tmp_path)
        for _ in range(15):
            os.mkdir("x" * 250)
            os.chdir("x" * 250)
        file = os.open("file", os.O_RDWR | os.O_CREAT)
        kept = [Mapping(mmap.PAGESIZE, file) for _ in range(60000)]
        reader = camera.reader()
        for _ in range(3):
            reader.stop()
            reader.start().capture()
        return len(kept)

    camera = serve(wrapper=("prlimit", f"--data={200 * MIB}"))
    assert Child(bloated).result()
    assert camera.process.memory("VmHWM") < 30 * MIB
