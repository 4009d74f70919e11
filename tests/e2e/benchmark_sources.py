"""Measures the whole path from a file to a reader of 1280x720 YUYV: CPU, memory and the time to the
first frame. It does so for cscam, for decoding alone, and for the usual ffmpeg command.

It prints each figure beside its goal and judges nothing, since the figures depend on the machine.
"""

import argparse
import contextlib
import ctypes
import json
import os
import re
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness import abi, machine, media, pictures  # noqa: E402
from harness.camera import Camera  # noqa: E402
from harness.formats import Format  # noqa: E402
from harness.processes import Process, Program, end_all, run  # noqa: E402

READER = Format("YUYV", 1280, 720)
WARM_UP = 2
FFMPEG = "ffmpeg", "-nostdin", "-v", "error"
TONE_MAP = ("zscale=t=linear:npl=100,format=gbrpf32le,zscale=p=bt709,tonemap=hable,"
            "zscale=t=bt709:m=bt709:r=tv")


@dataclass
class Source:
    title: str
    file: str
    picture: str
    encoding: str
    filters: str
    goal: str
    # Two cores can play it twice at once. A shared machine's speed drifts by a tenth within
    # seconds, so a ratio is far steadier if decoding is measured at the same time.
    fits_twice: bool = False

    is_photo = property(lambda self: self.file.endswith(".jpg"))
    looped = property(lambda self: ("-loop", 1) if self.is_photo else ("-stream_loop", -1))

    def make(self, folder):
        path = folder / self.file
        if not path.exists():
            run(*FFMPEG, "-f", "lavfi", "-i", f"testsrc2={self.picture}", *self.encoding.split(),
                path, seconds=600)
        return path


SOURCES = {
    "photo": Source("A 12-megapixel JPEG", "photo.jpg", "size=4032x3024,noise=alls=12:allf=t",
                    "-frames 1 -pix_fmt yuvj420p -q:v 3", "scale=960:720,pad=1280:720:160",
                    "2 % of a core, 100 MB"),
    "h264": Source("1080p30 H.264", "h264.mp4", "size=1920x1080:rate=30,noise=alls=12:allf=t",
                   "-t 3 -c:v libx264 -preset veryfast -b:v 12M -maxrate 12M -bufsize 3M -g 30 "
                   "-pix_fmt yuv420p",
                   "scale=1280:720", "1.1 times decoding", fits_twice=True),
    "hlg": Source("4K30 HLG, 10-bit HEVC", "hlg.mp4", "size=3840x2160:rate=30,noise=alls=6:allf=t",
                  "-t 2 -c:v libx265 -preset ultrafast -b:v 25M -g 30 -pix_fmt yuv420p10le "
                  "-color_primaries bt2020 -color_trc arib-std-b67 -colorspace bt2020nc",
                  f"scale=1280:720,{TONE_MAP}", "1.4 times decoding"),
}


class ReportPiece(ctypes.Structure):
    _fields_ = [("offset", ctypes.c_uint32), ("total", ctypes.c_uint32),
                ("text", ctypes.c_char * 4088)]


CSCAM_REPORT = abi.request(abi.BOTH, 192, ReportPiece)


class Running(Process):
    """A process that the daemon has started."""

    def __init__(self, pid):
        self.pid = pid


@dataclass
class Cost:
    seconds: float
    cpu: float
    frames: int
    drops: int
    memory: int
    first_frame: float

    per_frame = property(lambda self: self.cpu / max(self.frames, 1))


@dataclass
class Subject:
    """Running processes whose cost is measured. `counts()` gives the frames and drops so far."""
    processes: list
    counts: Callable
    first_frame: float

    def sample(self):
        frames, drops = self.counts()
        cpu = sum(process.cpu_seconds() for process in self.processes)
        return time.monotonic(), cpu, frames, drops

    def cost_since(self, before):
        spent = [late - early for early, late in zip(before, self.sample())]
        return Cost(*spent, sum(process.memory() for process in self.processes), self.first_frame)


def measure(subjects, wait, seconds):
    """`wait(seconds)` lets time pass."""
    wait(WARM_UP)
    before = [subject.sample() for subject in subjects]
    wait(seconds)
    return [subject.cost_since(sample) for subject, sample in zip(subjects, before)]


def start_decoding(source, path, wait, *pace):
    def counts():
        def reports():
            return re.findall(r"^frame=(\d+)\n", program.stdout, re.MULTILINE)

        # The count is exact only at the moment when it is printed.
        known = len(reports())
        while not (fresh := reports()[known:]):
            assert program.poll() is None, program.stderr
            wait(0.01)
        return int(fresh[-1]), 0

    start = time.monotonic()
    run(*FFMPEG, "-i", path, "-frames", 1, "-f", "null", "-")
    first_frame = time.monotonic() - start
    program = Program(*FFMPEG, "-progress", "pipe:1", *pace, *source.looped, "-i", path,
                      "-f", "null", "-")
    return Subject([program], counts, first_frame)


def decoding_alone(source, path, seconds, *pace):
    try:
        return measure([start_decoding(source, path, time.sleep, *pace)], time.sleep, seconds)[0]
    finally:
        end_all()


def through_a_camera(source, path, seconds, *options, command=()):
    """The producer is the camera's own source, or else `command` with the input node after it.
    Returns its cost, followed by that of decoding if the two can run together."""
    def read_for(duration):
        end = time.monotonic() + duration
        while time.monotonic() < end:
            reader.ioctl(abi.QBUF, reader.ioctl(abi.DQBUF, reader.buffer()))

    def counts():
        # Starting `cscam status` takes so long that the count would not match the CPU time.
        piece = reader.ioctl(CSCAM_REPORT, ReportPiece())
        producer = json.loads(piece.text[:piece.total])["producer"]
        return producer["frames"], producer["drops"]

    camera = Camera("--placeholder", "black", *options).wait_until_ready()
    start = time.monotonic()
    reader = camera.reader(READER)
    try:
        if command:
            start = time.monotonic()
            Program(*command, camera.input)
        reader.capture_until(lambda frame: pictures.luma(frame.data, READER).max() > 32)
        first_frame = time.monotonic() - start
        producer = Running(camera.status()["producer"]["pid"])
        subjects = [Subject([camera.process, producer], counts, first_frame)]
        if source.fits_twice:
            subjects.append(start_decoding(source, path, read_for, "-re"))
        return measure(subjects, read_for, seconds)
    finally:
        end_all(but=[camera.process])
        reader.close()
        assert camera.stop() == 0, camera.log


def compare(source, path, seconds):
    def report(what, cost, beside=None):
        ratio = cost.per_frame / (beside or decoding).per_frame
        print(f"  {what:<30}{100 * cost.cpu / cost.seconds:7.1f} %{1000 * cost.per_frame:9.2f}"
              f"{ratio:8.2f}{cost.frames / cost.seconds:7.1f}"
              f"{cost.drops:7}{cost.memory / 1e6:6.0f}{1000 * cost.first_frame:7.0f} ms",
              flush=True)
        if beside:
            report("  decoding at the same time", beside)
        return cost

    def report_camera(what, *options, command=()):
        return report(what, *through_a_camera(source, path, seconds, *options, command=command))

    print(f"{source.title}, {path.stat().st_size / 1e6:.1f} MB. The goal: {source.goal}.")
    print(f"  {'':<30}{'of a core':>9}{'ms/frame':>9}{'ratio':>8}{'fps':>7}{'drops':>7}{'MB':>6}"
          f"{'1st frame':>10}")
    decoding = decoding_alone(source, path, seconds, "-re")
    report("decoding alone", decoding)
    if not source.is_photo:
        report("decoding alone, at full speed", decoding_alone(source, path, seconds / 2))
    if report_camera("cscam", "--source", path).drops:
        # Dropped frames cost something too, so only this row compares like with like.
        report_camera("cscam --every-frame", "--source", path, "--every-frame")
    report_camera("ffmpeg into the input node", command=(
        *FFMPEG, "-re", *source.looped, "-i", path, "-vf", source.filters, "-pix_fmt", "yuyv422",
        "-f", "v4l2"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=12, help="of each row (default: 12)")
    parser.add_argument("--case", action="append", choices=SOURCES, help="default: all")
    parser.add_argument("--media", type=Path, help="a folder in which to keep the three files")
    options = parser.parse_args()
    if obstacle := machine.obstacle_to_mounting():
        print(f"SKIPPED {obstacle}")
        return 77
    if not (media.has_encoder("libx264") and media.has_encoder("libx265")):
        print("SKIPPED this FFmpeg lacks libx264 or libx265")
        return 77
    machine.isolate()
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}, Linux {os.uname().release}")
    with contextlib.ExitStack() as stack:
        folder = options.media
        if not folder:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            folder.chmod(0o755)
        for name in options.case or SOURCES:
            compare(SOURCES[name], SOURCES[name].make(folder.resolve()), options.seconds)
    return 0


if __name__ == "__main__":
    sys.exit(main())
