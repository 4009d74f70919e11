"""Run it with: cscam run -- python3 -m pytest"""

import os
import subprocess

import cv2
import numpy
import pytest


def cscam(*words):
    subprocess.run(["cscam", *words], check=True)


@pytest.fixture(autouse=True)
def fresh_camera():
    yield
    cscam("show", "--reset")


@pytest.fixture
def clip(tmp_path):
    """A lossless file, and its frames. Each frame shows its number."""
    path, frames = str(tmp_path / "clip.avi"), []
    writer = cv2.VideoWriter(path, cv2.VideoWriter_fourcc(*"FFV1"), 30, (640, 480))
    for number in range(20):
        frame = numpy.full((480, 640, 3), (200, 10 * number, 40), numpy.uint8)
        cv2.putText(frame, str(number), (200, 300), cv2.FONT_HERSHEY_SIMPLEX, 6, (255,) * 3, 12)
        writer.write(frame)
        frames.append(frame)
    writer.release()
    return path, frames


def frames_of_camera():
    """The code under test: OpenCV's usual loop, which knows nothing of cscam."""
    # Without CAP_V4L2, OpenCV first tries the path with GStreamer, and can hang there.
    camera = cv2.VideoCapture(os.environ["CSCAM_DEVICE"], cv2.CAP_V4L2)
    try:
        while True:
            ok, frame = camera.read()
            if not ok:
                return
            yield frame
    finally:
        camera.release()


def test_it_gets_every_frame_of_the_clip_exactly(clip):
    path, frames = clip
    cscam("show", "--every-frame", "--once", path)
    numpy.testing.assert_array_equal(list(frames_of_camera()), frames)


def test_it_stops_when_the_camera_is_unplugged():
    frames = frames_of_camera()
    next(frames)
    cscam("simulate", "unplugged")
    assert list(frames) == []
