"""The kernel's virtual video driver, as someone else's reading of V4L2."""

import contextlib
import ctypes

from harness import abi
from harness.client import Device
from harness.processes import run

# From vivid-ctrls.c.
TEST_PATTERN, TEXT_MODE, COLORSPACE, ALPHA_COMPONENT = 0xf0f000, 0xf0f001, 0xf0f019, 0x980929
CSC_COLORBAR, COLOR_SQUARES, ALTERNATING_LINES = 2, 4, 15
NO_TEXT, SRGB = 2, 2
HDMI, S_VIDEO = 0, 1
S_INPUT = abi.request(abi.BOTH, 39, abi.u32)
S_STD, NTSC = abi.request(abi.IN, 24, ctypes.c_uint64), 0x1000

# With the multi-planar API, vivid starts these planes some way into their buffers.
DATA_OFFSETS = {"YUYV": (128,), "NM16": (128, 0), "NM61": (0, 128)}


@contextlib.contextmanager
def loaded(multi=True):
    """A capture node that scales to any size, and draws nothing over its pattern."""
    run("modprobe", "vivid", "node_types=1", "vid_cap_nr=50", f"multiplanar={1 + multi}",
        "num_inputs=2", "input_types=0xb", "ccs_cap_mode=4")
    try:
        with Device("/dev/video50") as device:
            device.set_control(TEXT_MODE, NO_TEXT)
            yield device
    finally:
        run("rmmod", "vivid")


def select_input(device, index):
    device.ioctl(S_INPUT, abi.u32(index))


def grab(device, request):
    """The format that vivid agreed to, and the planes of a frame, end to end."""
    format = device.set_format(request)
    data = device.start(2).dequeue().data
    device.stop()
    frame = b""
    for size, offset in zip(format.sizes, DATA_OFFSETS.get(format.pixelformat, (0, 0, 0))):
        frame, data = frame + data[offset:size], data[size:]
    return format, frame
