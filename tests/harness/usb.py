"""USB webcams in the virtual machine, and a card for them to show."""

import contextlib
import re
from pathlib import Path

import numpy

from . import card, pictures
from .formats import Format, webcam
from .machine import MS_BIND, mount, text_or_nothing
from .media import facts_of
from .processes import run

CONTROLLER = Path("/sys/devices/platform/vhci_hcd.0")
SIZE = 320, 240
# The card as a file would give it: BT.709, which comes out wrong unless it is converted.
SOURCE = Format("YU12", *SIZE, "none", "rec709", "709", "709", "lim-range")


def nodes_of(camera):
    line = re.search(r"As USB:.*", camera.process.stdout)
    assert line, camera.log
    return re.findall(r"/dev/video\d+", line[0])


def plugged():
    """Each webcam's folder in sysfs."""
    return sorted(folder for folder in Path("/sys/bus/usb/devices").glob("*")
                  if text_or_nothing(folder / "idProduct") == "0102\n")


def streaming_nodes():
    """Each webcam's first node, once the kernel has made it."""
    folders = Path("/sys/class/video4linux").glob("video*")
    return [f"/dev/{folder.name}" for folder in folders
            if "vhci_hcd" in str(folder.resolve()) and text_or_nothing(folder / "index") == "0\n"
            and Path("/dev", folder.name).exists()]


@contextlib.contextmanager
def first_controller_alone(status=None):
    """Hides the ports of the others. The file `status` takes the place of its own list."""
    run("modprobe", "vhci_hcd")
    covers = {file: "/dev/null" for file in CONTROLLER.glob("status.*")}
    if status:
        covers[CONTROLLER / "status"] = status
    for file, cover in covers.items():
        mount(cover, file, "", MS_BIND)
    try:
        yield
    finally:
        # A restart of the controller removes its files, and what was mounted on them.
        run("umount", *covers, status=None)


def senders():
    """The ids of the kernel's threads that send commands, one to each webcam."""
    pids = (int(folder.name) for folder in Path("/proc").glob("[0-9]*"))
    return [pid for pid in pids if facts_of(pid).get("Name") == ["vhci_tx"]]


def card_frame():
    rgb = Format("RGB3", *SIZE, "none", "rec709", "709", quantization="full-range")
    return pictures.convert(card.pixels(*SIZE).tobytes(), rgb, SOURCE)


def check_card(data, pixelformat="YUYV"):
    """Takes a raw frame for a webcam's, as apps do."""
    rgb = pictures.convert(data, webcam(pixelformat, *SIZE), Format("RGB3", *SIZE))
    card.check(numpy.frombuffer(rgb, numpy.uint8).reshape(*SIZE[::-1], 3))
