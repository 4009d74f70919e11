"""A kernel driver's camera as the source."""

from pathlib import Path

import pytest

from harness.client import Device
from harness.formats import Format
from harness.media import sources
from harness.pictures import check, luma
from harness.processes import end_all, run, wait_for

VIVID = "/dev/video50"
DRIVER = Path("/sys/bus/platform/drivers/vivid")
OSD_TEXT_MODE, COLORSPACE, QUANTIZATION = 0xf0f001, 0xf0f019, 0xf0f01c


@pytest.fixture
def vivid():
    run("modprobe", "vivid", "node_types=1", "vid_cap_nr=50", "multiplanar=2")
    yield
    end_all()
    run("rmmod", "vivid")


def set_up_vivid(pixelformat, controls):
    """Returns its format and frame. Only then may the source's user open it."""
    with Device(VIVID) as device:
        for control, value in {OSD_TEXT_MODE: 2, **controls}.items():
            device.set_control(control, value)
        format = device.set_format(Format(pixelformat, 320, 180))
        picture = device.start(2).capture().data
    Path(VIVID).chmod(0o666)
    return format, picture


def test_vivid_is_shared_with_its_labels_and_survives_unplugging(vivid, serve):
    format, picture = set_up_vivid("NV12", {COLORSPACE: 1, QUANTIZATION: 1})
    assert (format.colorspace, format.quantization) == ("rec709", "full-range")
    camera = serve("--source", VIVID, "--placeholder", "black")
    reader = camera.reader(format.but(csc=True, xfer="709", ycbcr="709"), rate=5)
    reader.capture_until(lambda frame: frame.data == picture)
    feeder = sources(camera)

    (DRIVER / "unbind").write_text("vivid.0")
    reader.capture_until(lambda frame: not luma(frame.data, format).any())
    wait_for(lambda: "waiting for it" in camera.log, "the complaint")

    # It comes back in other colours, and with a data_offset before each frame.
    (DRIVER / "bind").write_text("vivid.0")
    later, picture = set_up_vivid("YUYV", {})
    frame = reader.capture_until(lambda frame: luma(frame.data, format).any())
    check(frame.data, reader.format, picture[-2 * 320 * 180:], later)
    assert sources(camera) == feeder
