"""The unit and the udev rule, in a guest that runs systemd."""

import functools
import re
import shutil
from pathlib import Path

from .machine import BUILD, CSCAM, TOP
from .processes import run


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
