"""Recognising apps through /proc. test_apps.py shows what the rows are for."""

import mmap
import os
import shutil
import sys

import pytest

from harness import machine
from harness.processes import Child, Program, run, wait_for

READER = f"""
import sys, time
sys.path.insert(0, {str(machine.TOP / "tests")!r})
from harness.client import Device
reader = Device(sys.argv[1]).start()
time.sleep(60)
"""
PR_SET_NAME = 15


def quirk_in_use(camera):
    return wait_for(lambda: camera.status()["readers"], "the reader")[0]["quirk"]


def in_child(camera, disguise):
    def app(parent):
        kept = disguise()
        camera.reader()
        parent.receive()
        return kept

    Child(app)
    return quirk_in_use(camera)


def rename_thread():
    machine.libc.prctl(PR_SET_NAME, b"V4L2CaptureThread")


def test_an_app_is_known_by_its_thread_and_status_says_so(camera):
    assert in_child(camera, rename_thread) == "chromium"
    assert "intent: look, quirk: chromium" in run(machine.CSCAM, "status").stdout


def test_no_quirks_turns_recognition_off(serve):
    assert in_child(serve("--no-quirks"), rename_thread) is None


@pytest.mark.parametrize("program, argument, quirk", [
    ("obs", "-", "obs"), ("jobs", "obs", None),
    ("slack", "--utility-sub-type=video_capture.mojom.VideoCaptureService", "chromium")])
def test_an_app_is_known_by_its_program_or_arguments(camera, tmp_path, program, argument, quirk):
    Program(shutil.copy(sys.executable, tmp_path / program), "-c", READER, camera.capture, argument)
    assert quirk_in_use(camera) == quirk


@pytest.mark.parametrize("others, quirk", [(0, "gstreamer"), (10000, None)])
def test_an_app_is_known_by_a_library_within_the_first_mebibyte_of_its_map(camera, tmp_path,
                                                                           others, quirk):
    def map_file(name, count):
        (tmp_path / name).write_bytes(b"x")
        descriptor = os.open(tmp_path / name, os.O_RDONLY)
        for _ in range(count):
            machine.libc.mmap(None, 1, mmap.PROT_READ, mmap.MAP_SHARED, descriptor, 0)

    def load():
        # Holes among older mappings are filled first, so that these come in the order of time.
        map_file("filler", 1000)
        map_file("libgstvideo4linux2.so", 1)
        map_file("x" * 200, others)

    assert in_child(camera, load) == quirk
