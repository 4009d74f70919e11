"""Measures a camera from outside: drops, CPU, latency, memory and the time to a first frame.

It prints each figure beside its goal and judges nothing, since the figures depend on the machine.
"""

import argparse
import bisect
import contextlib
import ctypes
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy
import pytest

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness import abi, apps, card, machine, pictures, pipewire  # noqa: E402
from harness.camera import ON_THE_PAGE_CACHE, Camera  # noqa: E402
from harness.formats import Format  # noqa: E402
from harness.m2m import Context  # noqa: E402
from harness.private import AS_USER, USER  # noqa: E402
from harness.processes import Child, Program, end_all, run, wait_for  # noqa: E402

WARM_UP = 1
REC709 = {"colorspace": "rec709", "xfer": "709", "ycbcr": "709"}


def report(what, figure, goal=""):
    print(f"  {what:<44}{figure:<30}{goal and 'goal: ' + goal}".rstrip(), flush=True)


@contextlib.contextmanager
def fresh_camera(title, *arguments, **options):
    print(title)
    camera = Camera(*arguments, **options).wait_until_ready()
    try:
        yield camera
    finally:
        end_all(but=[camera.process])
        assert camera.stop() == 0, camera.log


class Stream:
    """A producer at a steady rate, by write() or `queued` by MMAP, and MMAP readers in processes
    of their own, who touch every page of each frame."""

    def __init__(self, camera, source, targets, rate, seconds, queued=False):
        def reader_process(parent):
            reader, times = camera.reader(target), []
            pages = [pictures.array(mapping.view())[::4096] for (mapping,) in reader.buffers]
            parent.send()
            while not parent.has_sent():
                buffer = reader.ioctl(abi.DQBUF, reader.buffer())
                times.append((buffer.sec + buffer.usec / 1e6, time.monotonic()))
                pages[buffer.index].sum()
                reader.ioctl(abi.QBUF, buffer)
            return times

        producer = camera.producer(source)
        producer.set_rate(rate)
        if queued:
            producer.start(4)
        frames = [pictures.numbered(source, number) for number in range(4)]
        producer.send(frames[0])
        readers = []
        for target in targets:
            readers.append(Child(reader_process))
            readers[-1].receive()

        self.play(producer, frames, rate, WARM_UP)
        cpu, start = camera.process.cpu_seconds(), time.monotonic()
        writes = self.play(producer, frames, rate, seconds)
        self.seconds = time.monotonic() - start
        self.cpu, self.frames = camera.process.cpu_seconds() - cpu, len(writes)
        self.memory, self.status = camera.process.memory(), camera.status()
        self.latencies = []
        for reader in readers:
            reader.send()
        for reader in readers:
            # A frame's timestamp falls within the write() that brought it.
            for stamp, dequeued in reader.result():
                began, ended = writes[bisect.bisect(writes, (stamp + 1e-6,)) - 1]
                if began <= stamp + 1e-6 and stamp <= ended:
                    self.latencies.append(1000 * (dequeued - ended))
        self.drops = self.frames * len(readers) - len(self.latencies)
        producer.close()

    @staticmethod
    def play(producer, frames, rate, seconds):
        writes, start = [], time.monotonic()
        for number in range(rate * seconds):
            began = time.monotonic()
            producer.send(frames[number % len(frames)])
            writes.append((began, time.monotonic()))
            time.sleep(max(0, start + (number + 1) / rate - time.monotonic()))
        return writes

    def describe(self, cpu_goal="", latency_goal=""):
        percentiles = statistics.quantiles(self.latencies, n=100)
        report("rate written", f"{self.frames / self.seconds:.1f} fps")
        report("drops", f"{self.drops} of {self.drops + len(self.latencies)}", "0")
        report("daemon's CPU", f"{100 * self.cpu / self.seconds:.1f} % of a core", cpu_goal)
        report("from producer to DQBUF, median and 99 %",
               f"{percentiles[49]:.2f} ms, {percentiles[98]:.2f} ms", latency_goal)
        buffers = self.status["buffer_bytes"]
        report("daemon's memory, and the clients' buffers",
               f"{self.memory / 1e6:.0f} MB, {buffers / 1e6:.0f} MB", "buffers + 30 MB")


def full_range(width, height):
    return Format("NV12", width, height, csc=True, quantization="full-range")


def one_reader(seconds):
    with fresh_camera("1080p60, YUYV to NV12 with a range change") as camera:
        Stream(camera, Format("YUYV", 1920, 1080), [full_range(1920, 1080)], 60,
               seconds).describe("under 20 %", "3 ms, 8 ms")


def cold_copy(size):
    """Seconds for a memcpy between two frames that no cache holds."""
    count = max(8, (1 << 30) // size)
    memory = numpy.ones((count, size), numpy.uint8)
    times = []
    for index in range(0, count - 1, 2):
        start = time.thread_time()
        ctypes.memmove(memory[index].ctypes.data, memory[index + 1].ctypes.data, size)
        times.append(time.thread_time() - start)
    return statistics.median(times)


def copies(seconds):
    def measure(width, height, readers, queued):
        stream = Stream(camera, Format("YUYV", width, height),
                        [full_range(width, height)] * readers, 60, seconds // 2, queued)
        return stream.cpu / stream.frames, cold_copy(2 * width * height), stream.drops

    def show(what, cpu, copy, drops, goal):
        report(what, f"{cpu / copy:.1f} of {1000 * copy:.2f} ms, {drops} drops", goal)

    with fresh_camera("The daemon's CPU for a frame in cold copies of it, YUYV to NV12 with a "
                      "range change") as camera:
        report("buffers", camera.status()["buffers"])
        show("1080p60, MMAP to MMAP", *(one := measure(1920, 1080, 1, True)), "2")
        show("1080p60, write() to MMAP", *measure(1920, 1080, 1, False), "")
        show("of that, write() with no reader", *measure(1920, 1080, 0, False), "")
        cpu, copy, drops = measure(1920, 1080, 5, True)
        show("each of 4 further readers", (cpu - one[0]) / 4, copy, drops, "1")
        show("4K60, MMAP to MMAP", *measure(3840, 2160, 1, True), "2")


def preload(seconds):
    """This program's own calls must go through the library, so it starts again with that."""
    print("On preload nodes:", flush=True)
    subprocess.run([sys.executable, __file__, "--case", "copies", "--seconds", str(seconds)],
                   env={**os.environ, **machine.preload_environment()}, check=True)


def other_calls(seconds):
    def start_time(environment):
        start = time.perf_counter()
        os.waitpid(os.posix_spawn("/bin/true", ["true"], environment), 0)
        return 1e6 * (time.perf_counter() - start)

    print("What the preload library adds to calls that concern no camera")
    environment = machine.preload_environment()
    with tempfile.TemporaryDirectory() as folder:
        run("cc", "-O2", "-o", f"{folder}/calls", Path(__file__).with_name("other_calls.c"))
        for line in run(f"{folder}/calls", env=environment, seconds=120).stdout.splitlines():
            name, without, with_library = line.split("\t")
            added = float(with_library) / float(without) - 1
            report(name, f"{100 * added:.1f} % of {float(without):.0f} ns", "2 %")
    without, with_library = map(statistics.median, zip(*[
        (start_time({}), start_time(environment)) for _ in range(500)]))
    report("the start of a process", f"{with_library - without:.0f} µs over {without:.0f} µs")


def page_cache(seconds):
    with fresh_camera("4K30 from an MMAP producer, on the page cache",
                      env=ON_THE_PAGE_CACHE) as camera:
        Stream(camera, Format("YUYV", 3840, 2160), [full_range(3840, 2160)], 30, seconds // 2,
               queued=True).describe()


def primaries(seconds):
    with fresh_camera("4K30, NV12 from Rec. 709 to BT.2020") as camera:
        target = Format("NV12", 3840, 2160, csc=True, colorspace="bt2020", ycbcr="bt2020")
        Stream(camera, Format("NV12", 3840, 2160, **REC709), [target], 30, seconds).describe()


def eight_readers(seconds):
    with fresh_camera("8 readers at 1080p30, YUYV to NV12 with a range change") as camera:
        stream = Stream(camera, Format("YUYV", 1920, 1080), [full_range(1920, 1080)] * 8, 30,
                        seconds)
        stream.describe()
        reader = stream.status["readers"][0]
        report("conversions for each frame", f"{reader['conversions'] / reader['frames']:.2f}", "1")


def sizes(seconds):
    with fresh_camera("Time for each pixel, YUYV to NV12 with a range change") as camera:
        for width, height, rate in ((1280, 720, 60), (1920, 1080, 30), (3840, 2160, 10),
                                    (7680, 4320, 4)):
            stream = Stream(camera, Format("YUYV", width, height), [full_range(width, height)],
                            rate, max(2, seconds // 2))
            conversion = 1e6 * stream.status["readers"][0]["ms_per_frame"] / (width * height)
            cpu = 1e9 * stream.cpu / stream.frames / (width * height)
            report(f"{width}x{height}: conversion, and daemon's CPU",
                   f"{conversion:.2f} ns, {cpu:.2f} ns", "flat")


def idle(seconds):
    with fresh_camera("With no reader") as camera:
        time.sleep(WARM_UP)
        wakeups = camera.process.wakeups()
        time.sleep(3)
        report("wake-ups in 3 s", str(camera.process.wakeups() - wakeups), "0")
        report("resident memory", f"{camera.process.memory() / 1e6:.0f} MB", "under 30 MB")
        stream = Stream(camera, Format("YUYV", 1920, 1080), [], 60, 3)
        report("daemon's CPU to take in 1080p60 YUYV",
               f"{100 * stream.cpu / stream.seconds:.1f} % of a core")


def first_frame(seconds):
    def duration(command):
        start = time.monotonic()
        program = Program(*command)
        os.waitid(os.P_PID, program.pid, os.WEXITED | os.WNOWAIT)
        elapsed = time.monotonic() - start
        program.finish()
        return elapsed

    with fresh_camera("From an app's start to its end after one frame, median of 7") as camera:
        source = Format("YUYV", 1280, 720)
        camera.play(source, pictures.numbered(source, 1))
        for name, command in {
            "v4l2src": ("gst-launch-1.0", "-q", "v4l2src", f"device={camera.capture}",
                        "num-buffers=1", "!", "fakesink"),
            "ffmpeg": apps.ffmpeg_reader(camera.capture, None, 1, "/dev/null"),
        }.items():
            median = statistics.median(duration(command) for _ in range(7))
            report(name, f"{median:.2f} s", "under 0.5 s")


def through_pipewire(seconds):
    """The peer is a reader of the same daemon, who takes the same RGBA frames by MMAP."""
    title = "The daemon's CPU for a frame of 1080p30, YUYV to RGBA, through PipeWire"
    try:
        pipewire.require_all()
    except pytest.skip.Exception as missing:
        print(f"{title}: SKIPPED {missing}")
        return
    source = Format("YUYV", 1920, 1080)
    with tempfile.TemporaryDirectory() as home:
        os.chown(home, USER, -1)
        with pipewire.session_in(home) as session, fresh_camera(
                title, "--pipewire", "--modes", "1920x1080@30", env=session.env) as camera:
            peer = Stream(camera, source, [Format("AB24", 1920, 1080)], 30, seconds, queued=True)
            session.consume("fakesink", "sync=false")
            wait_for(lambda: [reader for reader in camera.status()["readers"]
                              if reader["pid"] == camera.process.pid], "the consumer")
            bridge = Stream(camera, source, [], 30, seconds, queued=True)
            ours, theirs = (stream.cpu / stream.frames for stream in (bridge, peer))
            report("to pipewiresrc, over to an MMAP reader",
                   f"{ours / theirs:.2f} of {1000 * theirs:.2f} ms", "1.2")
            report("daemon's CPU", f"{100 * bridge.cpu / bridge.seconds:.1f} % of a core")
            report("drops in the camera", str(bridge.status["readers"][0]["drops"]), "0")


def converter(seconds):
    """The plan alone is timed by the daemon, around the very same conversions."""
    with fresh_camera("1080p through the converter, YUYV to NV12 with a range change",
                      "--kind", "converter") as server:
        source = Format("YUYV", 1920, 1080)
        context = Context(server).start(source, full_range(1920, 1080))
        output, capture = context.output, context.capture
        for (mapping,) in output.buffers:
            mapping.write(pictures.numbered(source, 1))
        for what, pause in (("back to back", 0), ("at 60 fps", 1 / 60)):
            times = []
            for number in range(30 * seconds):
                given, made = output.describe(number % 4), capture.buffer()
                start = time.monotonic()
                output.ioctl(abi.QBUF, given)
                capture.ioctl(abi.DQBUF, made)
                times.append(1000 * (time.monotonic() - start))
                capture.ioctl(abi.QBUF, made)
                output.ioctl(abi.DQBUF, given)
                time.sleep(pause)
            whole = statistics.median(times)
            plan = server.status()["contexts"][0]["ms_per_frame"]
            report(f"QBUF to DQBUF {what}, over the plan",
                   f"{whole - plan:.2f} ms over {plan:.2f} ms", "0.3 ms")


def private_start(seconds):
    def delay(*options):
        """The command tells the time, so that of starting it alone is taken off."""
        def until_it_speaks(*prefix):
            start = time.time()
            return float(subprocess.check_output(
                [*AS_USER, *prefix, "date", "+%s.%N"], timeout=20)) - start

        return until_it_speaks(program, "run", *options, "--") - until_it_speaks()

    print("From the start of `cscam run` to its command's, for an ordinary user, median of 21")
    with machine.public_cscam() as program, tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        for name, options in {"no source": (), "a 720p mp4": (card.mp4(Path(folder)),),
                              "no source, on preload nodes": ("--node", "preload")}.items():
            median = statistics.median(delay(*options) for _ in range(21))
            report(name, f"{1000 * median:.0f} ms", "under 100 ms")


def main():
    cases = {case.__name__: case for case in (copies, preload, other_calls, page_cache, one_reader,
                                              primaries, eight_readers, sizes, idle, first_frame,
                                              through_pipewire, converter, private_start)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=10, help="of each stream (default: 10)")
    parser.add_argument("--case", action="append", choices=cases, help="default: all")
    options = parser.parse_args()
    if "CSCAM_PRELOAD" not in os.environ:
        if obstacle := machine.obstacle_to_mounting():
            print(f"SKIPPED {obstacle}")
            return 77
        machine.isolate()
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}, Linux {os.uname().release}")
    for name in options.case or cases:
        cases[name](options.seconds)
    return 0


if __name__ == "__main__":
    sys.exit(main())
