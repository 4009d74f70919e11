"""--usb under the service's restrictions, with udev, PipeWire and suspends."""

import re
from pathlib import Path

import pytest

from harness import abi, usb
from harness.client import Device, error_of
from harness.processes import Child, Program, run, wait_for
from harness.service import install, suspend

pytestmark = pytest.mark.systemd


@pytest.fixture
def link():
    """The webcam's stable name, with the card playing."""
    install()
    Path("/run/card").write_bytes(usb.card_frame())
    Path("/etc/cscam/plugged.conf").write_text(
        "name = Plugged\nusb = yes\nmax-size = 320x240\n"
        "exec = v4l2-ctl -d $CSCAM_INPUT --set-fmt-video-out=width=320,height=240,"
        "pixelformat=YU12,colorspace=rec709,xfer=709,ycbcr=709 && "
        "while cat /run/card; do sleep 0.2; done >$CSCAM_INPUT\n")
    run("systemctl", "start", "cscam@plugged")
    yield wait_for(lambda: list(Path("/dev/v4l/by-id").glob("*Plugged*index0")), "the link")[0]
    run("systemctl", "stop", "cscam@plugged")
    # The kernel frees the port first, and removes its device a moment later.
    wait_for(lambda: not usb.plugged(), "the webcam to go")


@pytest.mark.time_limit(90)
def test_udev_tags_it_and_pipewire_shows_the_card(link, tmp_path):
    facts = run("udevadm", "info", link).stdout
    assert "ID_V4L_CAPABILITIES=:capture:" in facts and re.search("TAGS=.*:uaccess:", facts)

    session = {"XDG_RUNTIME_DIR": str(tmp_path), "HOME": str(tmp_path),
               "DBUS_SESSION_BUS_ADDRESS": f"unix:path={tmp_path}/bus"}
    Program("dbus-daemon", "--session", f"--address={session['DBUS_SESSION_BUS_ADDRESS']}")
    Program("pipewire", env=session)
    wait_for(lambda: (tmp_path / "pipewire-0").exists() and (tmp_path / "bus").exists(), "PipeWire")
    Program("wireplumber", env=session)
    name = wait_for(lambda: re.search(r'"(v4l2_input\.[^"]*vhci[^"]*)"',
                                      run("pw-dump", env=session).stdout), "its node")[1]
    run("gst-launch-1.0", "-q", "pipewiresrc", f"target-object={name}", "num-buffers=1", "!",
        "video/x-raw,format=YUY2,width=320,height=240", "!", "filesink",
        f"location={tmp_path}/seen", env=session)
    usb.check_card((tmp_path / "seen").read_bytes())


@pytest.mark.time_limit(90)
def test_it_lets_the_machine_sleep_while_it_streams_and_comes_back(link):
    def reader(parent):
        device = Device(link).start()
        usb.check_card(device.capture().data)
        parent.send()
        flagged = []

        def take():
            frame = device.dequeue()
            flagged.append(bool(frame.flags & abi.BUF_FLAG_ERROR))
            device.queue(frame.index)

        while not error_of(take):
            pass
        # As the webcam goes, the driver hands back the buffers that it still has, as errors.
        assert flagged == sorted(flagged)

    # vhci-hcd refuses to sleep while anything is plugged in. The guest's root would not outlive a
    # sleep that went as far as the drivers, so a hook looks at the ports just before it instead.
    hook = Path("/lib/systemd/system-sleep/ports")
    hook.parent.mkdir(exist_ok=True)
    hook.write_text(f'#!/bin/sh\n[ "$1" = post ] || cat {usb.CONTROLLER}/status* >/run/ports\n')
    hook.chmod(0o755)
    for _ in range(2):
        watcher = Child(reader)
        watcher.receive()
        Path("/run/ports").write_text("")
        suspend()
        free = "004"
        assert set(re.findall(r"^[hs]s +\d+ (\d+)", Path("/run/ports").read_text(), re.M)) == {free}
        watcher.result()
        wait_for(link.exists, "the webcam to come back")
