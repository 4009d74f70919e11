"""Real apps inside `cscam run`, as an ordinary user: they find the camera, and show its picture."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from harness import apps, card, machine, viewers
from harness.browsers import Browser, chromium, firefox
from harness.processes import run

NAME = "Desk cam"

QT = """
from PyQt6.QtGui import QGuiApplication
from PyQt6.QtMultimedia import QMediaDevices
app = QGuiApplication(["-", "-platform", "offscreen"])
print([camera.description() for camera in QMediaDevices.videoInputs()])
"""

# The list in the properties of a Video Capture Device, from OBS's own library and plug-in.
OBS = """
import ctypes, glob, os
from ctypes import byref, c_char_p, c_void_p
obs = ctypes.CDLL("libobs.so.0", ctypes.RTLD_GLOBAL)
for name in ("obs_source_create", "obs_source_properties", "obs_properties_get"):
    getattr(obs, name).restype = c_void_p
obs.obs_property_list_item_name.restype = obs.obs_property_list_item_string.restype = c_char_p
x11 = ctypes.CDLL("libX11.so.6")
x11.XOpenDisplay.restype = c_void_p
obs.obs_set_nix_platform_display(c_void_p(x11.XOpenDisplay(None)))
module = c_void_p()
assert obs.obs_startup(b"en-US", None, None)
plugin, *_ = (path for libraries in (b"/usr/lib/*", b"/usr/lib64", b"/usr/lib")
              for path in glob.glob(libraries + b"/obs-plugins/linux-v4l2.so"))
obs.obs_open_module(byref(module), plugin, b"/usr/share/obs/obs-plugins/linux-v4l2")
assert obs.obs_init_module(module)
source = c_void_p(obs.obs_source_create(b"v4l2_input", b"Camera", None, None))
properties = c_void_p(obs.obs_source_properties(source))
devices = c_void_p(obs.obs_properties_get(properties, b"device_id"))
for index in range(obs.obs_property_list_item_count(devices)):
    print("listed:", obs.obs_property_list_item_string(devices, index).decode(),
          obs.obs_property_list_item_name(devices, index).decode(), flush=True)
os._exit(0)
"""


def test_v4l2_ctl_lists_it(desk):
    listed = desk.shell("v4l2-ctl --list-devices; v4l2-ctl --info", "--name", NAME)
    assert re.search(rf"^{NAME} \(platform:cscam-000\):\n\t/dev/video0\n", listed, re.MULTILINE)
    assert re.search(rf"Card type +: {NAME}\n", listed)


@pytest.mark.time_limit(200)
def test_v4l2_compliance_passes(desk):
    held = desk.hold()
    for node in (held.capture, held.input):
        assert held.call(lambda: apps.compliance(node, "-s10")[1:]) == (0, 0)


def test_gstreamers_monitor_lists_it(desk):
    listed = desk.shell("gst-device-monitor-1.0 Video/Source", "--name", NAME)
    assert re.findall(r"^\s+name +: (.*)", listed, re.MULTILINE) == [NAME]


@pytest.mark.needs(module="PyQt6")
def test_qt_multimedia_lists_it(desk):
    assert desk.run("--name", NAME, "--", sys.executable, "-c", QT).stdout == f"{[NAME]}\n"


@pytest.mark.needs("obs", "Xvfb")
def test_obs_lists_it(desk):
    def resolved(path):
        """Uses another process, because a preload library may hide the camera from this one."""
        return run("realpath", path).stdout

    def list_cameras():
        display = viewers.start_screen(desk.home)
        printed = run(sys.executable, "-c", OBS, env={"DISPLAY": display}).stdout
        # Debian 13's names a camera by its links too.
        return {resolved(path)
                for path in re.findall(rf"^listed: (\S+) {NAME}", printed, re.MULTILINE)}

    held = desk.hold("--name", NAME)
    assert held.call(list_cameras) == held.call(lambda: {resolved("/dev/video0")})


@pytest.mark.privileged("a device file")
def test_it_has_udevs_links_beside_those_of_the_machines_cameras(desk):
    show = "cd /dev/v4l; for link in by-*/*; do echo $link $(readlink $link); done"
    ours = ["by-id/cscam-000-video-index0 ../../video0",
            "by-id/cscam-001-video-index0 ../../video1",
            "by-path/platform-cscam-000-video-index0 ../../video0",
            "by-path/platform-cscam-001-video-index0 ../../video1"]
    Path("/dev/v4l/by-id").mkdir(parents=True)
    try:
        Path("/dev/v4l/by-id/webcam").symlink_to("../../video7")
        assert desk.shell(show).splitlines() == ours
        assert sorted(desk.shell(show, "--host-cameras").splitlines()) == sorted(
            [*ours, "by-id/webcam ../../video7"])
        assert os.listdir("/dev/v4l") == ["by-id"] and os.listdir("/dev/v4l/by-id") == ["webcam"]
    finally:
        shutil.rmtree("/dev/v4l")


@pytest.mark.needs("udevadm")
@pytest.mark.privileged("a mount")
def test_udev_keeps_what_it_knew_and_takes_a_name_as_text(desk):
    with machine.emptied("/run/udev") as udev:
        (udev / "data").mkdir()
        (udev / "data/c1:3").write_text("I:1\nE:KNOWN=before\n")
        printed = desk.shell("udevadm info /dev/null /dev/video0", "--name", "a\nE:FORGED=1")
    assert "E: KNOWN=before\n" in printed and "E: ID_V4L_CAPABILITIES=:capture:\n" in printed
    assert "E: FORGED" not in printed


def is_sandboxed(process):
    try:
        return ("Seccomp:\t2" in machine.text_or_nothing(process / "status")
                and (process / "uid_map").read_text() != ""
                and os.readlink(process / "ns/user") != os.readlink("/proc/self/ns/user"))
    except OSError:
        return False


@pytest.mark.time_limit(180)
@pytest.mark.parametrize("browser", [pytest.param(each, marks=pytest.mark.needs(each.__name__))
                                     for each in (chromium, firefox)])
@pytest.mark.privileged("a namespace")
@pytest.mark.parametrize("node", ["fuse", "preload"])
def test_a_browser_shows_it_with_its_sandbox_on(desk, browser, node):
    def look():
        with Browser(browser, desk.home) as page:
            assert page.ask("open", 1280, 720) == [1280, 720]
            assert [label.startswith(NAME) for label in page.ask("list")] == [True]
            assert any(map(is_sandboxed, Path("/proc").glob("[0-9]*")))
            return page.picture()

    card.check(desk.hold("--name", NAME, "--node", node, card.mp4(desk.home)).call(look))
