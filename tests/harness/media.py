"""Media files for sources, and the processes that play them."""

import functools
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy
import pytest

from . import installed
from .machine import CSCAM_FEED, text_or_nothing
from .processes import PATIENCE, run


@pytest.fixture
def folder():
    """Unlike pytest's own, open to the unprivileged user who runs a source."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o777)
        yield Path(name)


@functools.cache
def has_encoder(name):
    """Fedora's FFmpeg, for one, is built without x264 and x265."""
    return f" {name} " in run("ffmpeg", "-encoders").stdout


def check_for_encoder(program):
    """Skips the test if that ffmpeg has failed for lack of one."""
    if missing := re.search(r"Unknown encoder ('.*')", program.stderr):
        installed.lack(f"this FFmpeg has no encoder {missing[1]}")
    return program


def ffmpeg(*arguments):
    program = run("ffmpeg", "-nostdin", "-v", "error", "-y", *arguments, status=None)
    return check_for_encoder(program).finish()


def encode(path, frames, layout, size, *options, rate=30, given=()):
    """Makes a file of raw `frames`, whose `layout` is FFmpeg's name for their pixel format, and
    of which the options `given` say more."""
    raw = path.with_name("frames.raw")
    raw.write_bytes(frames)
    ffmpeg("-f", "rawvideo", "-pix_fmt", layout, "-s", size, "-r", rate, *given, "-i", raw,
           *options, f"file:{path}")
    return path


def tagged(primaries, transfer, matrix, extent):
    """A filter. From FFmpeg 7 on, the options of these names convert the samples as well."""
    return (f"setparams=color_primaries={primaries}:color_trc={transfer}:colorspace={matrix}"
            f":range={extent}")


def first_frame(path):
    """The SPEC, as a dictionary, and the bytes that the feeder makes of a file."""
    answer = subprocess.run([CSCAM_FEED, "still", path], capture_output=True, timeout=PATIENCE)
    assert answer.returncode == 0, answer.stderr
    spec, _, data = answer.stdout.partition(b"\n")
    return dict(pair.split("=") for pair in spec.decode().split(",")), data


def picture_of(reader):
    """The next frame of a reader of RGB3."""
    return numpy.frombuffer(reader.capture().data, numpy.uint8).reshape(
        reader.format.height, reader.format.width, 3)


def sources(camera):
    """The daemon's children that lead a session, as each source does."""
    pids = " ".join(camera.process.of_threads("children")).split()
    return [int(pid) for pid in pids if facts_of(pid).get("NSsid") == [pid]]


def facts_of(pid):
    """Empty if there is no such process."""
    lines = text_or_nothing(Path(f"/proc/{pid}/status")).splitlines()
    return {key: value.split() for key, _, value in (line.partition(":") for line in lines)}


def alive(pid):
    return facts_of(pid).get("State", "Z")[0] != "Z"


@pytest.fixture(scope="session")
def clips():
    """A folder with one second of 64x48 video as clip.ts, clip.mp4 and clip.flv, eight seconds as
    long.ts, and still.webp."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        short = ("-t", 1, "-g", 5)
        ffmpeg("-f", "lavfi", "-i", "smptebars=size=64x48:rate=25:duration=8",
               *short, f"{name}/clip.ts", *short, "-movflags", "faststart", f"{name}/clip.mp4",
               *short, f"{name}/clip.flv", f"{name}/long.ts",
               "-frames", 1, f"{name}/still.webp")
        yield Path(name)


@pytest.fixture
def site(folder, clips):
    """A `folder` that starts with the `clips`."""
    return shutil.copytree(clips, folder, dirs_exist_ok=True)
