"""The unit and the udev rule, in a guest that runs systemd."""

import functools
import re
import shutil
from pathlib import Path

from .machine import BUILD, CSCAM, TOP
from .processes import run, wait_for


@functools.cache
def install():
    unit = Path(shutil.copy(BUILD / "systemd/cscam@.service", "/etc/systemd/system"))
    program = Path(re.search(r"ExecStart=(\S+)", unit.read_text())[1])
    program.unlink(missing_ok=True)
    program.symlink_to(CSCAM)
    shutil.copy(TOP / "systemd/70-cscam.rules", "/etc/udev/rules.d")
    Path("/etc/cscam").mkdir(exist_ok=True)
    # A user's own service manager takes long to start, and has no part in access to devices.
    Path("/etc/systemd/system/user@.service").symlink_to("/dev/null")
    run("udevadm", "control", "--reload")
    run("systemctl", "start", "systemd-logind")


def suspend():
    """`systemctl suspend`, which must succeed. The kernel freezes every task, then thaws them."""
    def count(outcome):
        return int(Path("/sys/power/suspend_stats", outcome).read_text())

    Path("/sys/power/pm_test").write_text("freezer")
    Path("/sys/module/suspend/parameters/pm_test_delay").write_text("0")
    wait_for(lambda: "cscam" in run("systemd-inhibit", "--list").stdout and
             not run("systemctl", "list-jobs", "--no-legend").stdout.strip(),
             "the camera to be ready for a suspend")
    before = count("success")
    run("dmesg", "--clear")
    run("systemctl", "suspend")
    wait_for(lambda: count("success") > before or count("fail"), "the suspend")
    assert count("fail") == 0, run("dmesg").stdout[:20000]
