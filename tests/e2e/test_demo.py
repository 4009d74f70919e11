"""The steps of scripts/demo, which must notice a wrong value. CI also runs the whole script."""

import shutil

import numpy
import pytest
from PIL import Image

from harness.machine import TOP


@pytest.fixture
def demo(desk):
    def steps(colour, status):
        Image.fromarray(numpy.full((720, 1280, 3), colour, numpy.uint8)).save(desk.home / "a.png")
        # The user may be unable to read the checkout.
        scripts = shutil.copytree(TOP / "scripts", desk.home / "scripts")
        return desk.run("a.png", "--", scripts / "demo", "--inside", status=status, seconds=50)

    return steps


def test_it_prints_each_command_and_its_values(demo, desk):
    printed = demo((205, 51, 51), 0).stdout
    for command in ("ffmpeg", "gst-launch-1.0", "cscam status", "v4l2-ctl"):
        assert f"\n$ {command}" in printed
    assert printed.count("(expected 99 105 196)") == 3 and "(expected 84 110 205)" in printed
    picture = Image.open(desk.home / "camera.png").convert("RGB")
    assert picture.getpixel((640, 360)) == (205, 51, 51)


def test_it_fails_on_a_wrong_value(demo):
    assert "those values are wrong" in demo((205, 57, 51), 1).stderr
