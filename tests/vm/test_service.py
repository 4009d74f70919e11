"""The unit and the udev rule under a real systemd, logind and udev."""

import grp
import os
import pwd
import re
import signal
from pathlib import Path

import pytest

from harness import abi
from harness.client import Device, error_of
from harness.formats import Format
from harness.machine import traces
from harness.media import alive, facts_of
from harness.pictures import number_of, numbered
from harness.processes import Child, run, wait_for
from harness.service import install

pytestmark = pytest.mark.systemd

UNIT = "cscam@desk"
CAPTURE, TWIN = "/dev/video10", "/dev/video10.d/cuse"
SMALL = Format("YUYV", 128, 96)
VIDEO = grp.getgrnam("video").gr_gid
AT_THE_SEAT = pwd.getpwnam("games").pw_uid
MEMBER, STRANGER = 1501, 1502

PRODUCER = """#!/bin/sh
v4l2-ctl -d "$CSCAM_INPUT" --set-fmt-video-out=width=128,height=96,pixelformat=YUYV
while cat /run/frame; do sleep 0.2; done >"$CSCAM_INPUT"
"""


@pytest.fixture(scope="module", autouse=True)
def installed():
    install()
    Path("/etc/cscam/produce").write_text(PRODUCER)
    Path("/etc/cscam/desk.conf").write_text("name = Desk\nexec = sh produce\n")
    Path("/etc/cscam/typo.conf").write_text("name = Typo\nnode = muse\n")
    Path("/run/frame").write_bytes(numbered(SMALL, 42))
    Path("/etc/pam.d/seat").write_text(
        "account required pam_permit.so\nauth required pam_permit.so\n"
        "session required pam_systemd.so\n")


def show(name, unit=UNIT):
    return run("systemctl", "show", "--value", "-p", name, unit).stdout.strip()


def refusals(user, groups=()):
    def try_to_open(_):
        return [error_of(lambda: Device(path).close()) for path in (CAPTURE, TWIN)]

    return Child(try_to_open, user=user, groups=groups).result()


def captures(user, groups=()):
    def capture(_):
        # For this the daemon must read another user's /proc/TID/syscall.
        assert Path(CAPTURE).is_char_device()
        with Device(CAPTURE) as device:
            device.set_format(SMALL)
            device.start().capture_until(lambda frame: number_of(frame.data, SMALL) == 42)
            # This passes a pointer, which the daemon follows into another user's memory.
            device.extended_controls(abi.G_EXT_CTRLS, {abi.BRIGHTNESS: 0})
            return device.capability.card

    return Child(capture, user=user, groups=groups).result() == b"Desk"


def test_a_camera_as_a_service():
    run("systemctl", "start", UNIT)
    daemon = int(show("MainPID"))
    assert os.readlink(f"/proc/{daemon}/ns/mnt") == os.readlink("/proc/1/ns/mnt")
    facts = facts_of(daemon)
    assert facts["Seccomp"] == ["2"] and int(facts["CapEff"][0], 16).bit_count() == 8
    assert captures(MEMBER, [VIDEO])
    assert refusals(STRANGER) == refusals(AT_THE_SEAT) == ["EACCES", "EACCES"]

    run("systemd-run", "--unit=desk-login", f"--uid={AT_THE_SEAT}", "-p", "PAMName=seat",
        "-p", "TTYPath=/dev/tty1", "-p", "StandardInput=tty", "sleep", "600")
    wait_for(lambda: refusals(AT_THE_SEAT) == [None, None], "the user at the seat to be admitted")
    assert captures(AT_THE_SEAT)
    assert refusals(STRANGER) == ["EACCES", "EACCES"]

    os.kill(daemon, signal.SIGKILL)
    wait_for(lambda: show("NRestarts") == "1" and show("ActiveState") == "active", "the restart")
    assert captures(MEMBER, [VIDEO])
    wait_for(lambda: refusals(AT_THE_SEAT) == [None, None], "the new nodes to admit that user")
    run("busybox", "chvt", 2)
    wait_for(lambda: refusals(AT_THE_SEAT) == ["EACCES", "EACCES"], "the seat to change hands")

    fed = show("WatchdogTimestampMonotonic")
    wait_for(lambda: show("WatchdogTimestampMonotonic") != fed, "the watchdog to be fed")

    assert captures(MEMBER, [VIDEO])
    members = Path(f"/sys/fs/cgroup{show('ControlGroup')}/cgroup.procs").read_text().split()
    run("systemctl", "stop", UNIT)
    assert show("Result") == "success"
    assert traces() == [] and not any(map(alive, members))


def test_the_camera_survives_a_source_that_runs_out_of_memory():
    Path("/etc/cscam/greedy.conf").write_text("device = 30\nexec = exec tail /dev/zero\n")
    unit = "cscam@greedy"
    run("systemctl", "set-property", "--runtime", unit, "MemoryMax=48M")
    run("systemctl", "start", unit)
    daemon = show("MainPID", unit)
    events = Path(f"/sys/fs/cgroup{show('ControlGroup', unit)}/memory.events")
    with Device("/dev/video30") as device:
        device.set_format(SMALL)
        device.start()
        # By the second kill, systemd has long known of the first.
        wait_for(lambda: int(re.search(r"oom_kill (\d+)", events.read_text())[1]) >= 2,
                 "the source to be killed twice")
        device.capture()
    assert (show("ActiveState", unit), show("MainPID", unit)) == ("active", daemon)
    run("systemctl", "stop", unit)


def test_a_mistake_in_the_config_is_not_retried():
    run("systemctl", "start", "cscam@typo", status=1)
    assert (show("ExecMainStatus", "cscam@typo"), show("ActiveState", "cscam@typo")) == (
        "2", "failed")
