"""The tests' own client against a real driver, so that it can be trusted against ours."""

import pytest

from harness import abi
from harness.client import Device
from harness.formats import Format
from harness.pictures import luma
from harness.processes import run


@pytest.mark.parametrize("planes, pixelformat", [(1, "YUYV"), (2, "NM12")])
def test_the_client_captures_from_vivid(planes, pixelformat):
    run("modprobe", "vivid", "node_types=1", "vid_cap_nr=50", f"multiplanar={planes}")
    try:
        for memory in (abi.MMAP, abi.USERPTR):
            with Device("/dev/video50") as device:
                format = device.set_format(Format(pixelformat, 640, 360))
                frame = device.start(4, memory).capture()
                assert frame.bytesused == format.sizes and len(format.sizes) == planes
                # 75 % bars, from white to black.
                assert luma(frame.data, format)[-1, [10, -10]] == pytest.approx([180, 16], abs=1)
    finally:
        run("rmmod", "vivid")
