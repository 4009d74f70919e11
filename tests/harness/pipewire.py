"""A desktop session of the test's own: D-Bus, PipeWire, WirePlumber and the portal."""

import contextlib
import json
import os
import re
from pathlib import Path

from . import browsers, card, installed, machine
from .private import AS_USER, USER
from .processes import Program, run, wait_for

PROGRAMS = ("pipewire", "wireplumber", "pw-dump", "dbus-daemon")
CAMERA_PORTAL = ("--session", "--dest", "org.freedesktop.portal.Desktop", "--object-path",
                 "/org/freedesktop/portal/desktop")

# The portal offers cameras only if the desktop has a backend that could ask the user. This one is
# never called, because `allow_cameras` stores the answer first.
BACKEND = """[portal]
DBusName=org.freedesktop.impl.portal.desktop.test
Interfaces=org.freedesktop.impl.portal.Access;
UseIn=test
"""

# WirePlumber must leave the machine's hardware alone. Version 0.4 reads Lua, and 0.5 the last file.
NO_HARDWARE = {
    "bluetooth.lua.d/89-test.lua": "bluez_monitor.enable = function() end",
    "main.lua.d/89-test.lua": "for _, monitor in pairs {alsa_monitor, v4l2_monitor, "
                              "libcamera_monitor} do monitor.enable = function() end end",
    "wireplumber.conf.d/89-test.conf": "wireplumber.profiles = {main = {"
                                       "hardware.audio = disabled, "
                                       "hardware.bluetooth = disabled, "
                                       "hardware.video-capture = disabled}}"}


@contextlib.contextmanager
def session_in(home):
    """D-Bus admits only users who have an account, so the tests' own mounts get one."""
    require_bridge()
    if not AS_USER:
        yield Session(home)
        return
    accounts = Path(home, "passwd")
    accounts.write_text(Path("/etc/passwd").read_text() + f"test:x:{USER}:{USER}::{home}:/bin/sh\n")
    machine.mount(accounts, "/etc/passwd", flags=machine.MS_BIND)
    try:
        yield Session(home)
    finally:
        machine.checked(machine.libc.umount2(b"/etc/passwd", machine.MNT_DETACH))


def require_bridge():
    if "built without libpipewire" in run(machine.CSCAM, "doctor", status=None).stdout:
        installed.lack("cscam was built without libpipewire")


def require_all():
    require_bridge()
    for name in PROGRAMS:
        installed.program(name)


class Session:
    """It runs as the ordinary user of private.py. Clients find it by `env`."""

    def __init__(self, home):
        self.home, self.folder = Path(home), Path(home) / "runtime"
        self.folder.mkdir(mode=0o700)
        os.chown(self.folder, USER, -1)
        self.env = {"HOME": str(home), "XDG_RUNTIME_DIR": str(self.folder),
                    "DBUS_SESSION_BUS_ADDRESS": f"unix:path={self.folder}/bus",
                    "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={self.folder}/no-system-bus",
                    **{f"XDG_{kind}_HOME": f"{home}/{kind.lower()}"
                       for kind in ("CACHE", "CONFIG", "DATA", "STATE")}}
        for name, text in NO_HARDWARE.items():
            file = self.folder / "config/wireplumber" / name
            file.parent.mkdir(parents=True)
            file.write_text(text + "\n")
        self._bus = self.start("dbus-daemon", f"--config-file={self._bus_config()}",
                               "--print-address")
        wait_for(lambda: self._bus.stdout, "the bus")
        self.start_pipewire()

    def _bus_config(self):
        """It starts no service, so every process of the session is the test's own."""
        (self.folder / "bus.conf").write_text(f"""<busconfig><type>session</type>
            <listen>unix:path={self.folder}/bus</listen>
            <policy context="default"><allow user="*"/><allow own="*"/>
            <allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>""")
        return self.folder / "bus.conf"

    def start(self, *command, env=None):
        return Program(*AS_USER, *command, env={**self.env, **(env or {})}, cwd=self.home)

    def start_pipewire(self):
        self._daemons = [self.start("pipewire")]
        wait_for(lambda: self.start("pw-dump").wait() == 0, "PipeWire")
        self._daemons.append(manager := self.start(
            "wireplumber", env={"XDG_CONFIG_HOME": f"{self.folder}/config"}))

        def managed():
            assert manager.poll() is None, manager.stderr
            return "WirePlumber" in self.start("pw-dump").finish().stdout

        wait_for(managed, "WirePlumber")

    def kill_pipewire(self):
        for daemon in self._daemons:
            daemon.kill()

    def objects(self):
        """pw-dump prints a further list for each change that happens while it runs, before or
        after the whole one."""
        lists = re.split(r"(?<=^\])", self.start("pw-dump").finish().stdout, flags=re.MULTILINE)
        return max((json.loads(text) for text in lists if text.strip()), key=len)

    def cameras(self):
        """The `info` of each camera node, by its name."""
        nodes = [entry["info"] for entry in self.objects()
                 if entry.get("type", "").endswith("Node")]
        return {node["props"]["node.name"]: node for node in nodes
                if node["props"].get("media.role") == "Camera"}

    def consume(self, *pipeline, name="cscam", frames=-1):
        """WirePlumber links pipewiresrc only if its caps say that it wants video."""
        return self.start("gst-launch-1.0", "-q", "pipewiresrc", f"target-object={name}",
                          f"num-buffers={frames}", "!", "video/x-raw", "!", *pipeline)

    def picture(self, name="cscam"):
        """The first frame that pipewiresrc gets."""
        self.consume("videoconvert", "!", "pngenc", "!", "filesink", "location=seen.png", name=name,
                     frames=1).finish()
        return card.read(self.home / "seen.png")

    def _start_portal(self):
        (self.folder / "test.portal").write_text(BACKEND)
        (self.folder / "portals.conf").write_text("[preferred]\ndefault=test\n")
        self.start(libexec("xdg-permission-store"))
        self.allow_cameras()
        self.start(libexec("xdg-desktop-portal"),
                   env={"XDG_DESKTOP_PORTAL_DIR": str(self.folder), "XDG_CURRENT_DESKTOP": "test"})
        wait_for(lambda: "true" in self.start(
            "gdbus", "call", *CAMERA_PORTAL, "--method", "org.freedesktop.DBus.Properties.Get",
            "org.freedesktop.portal.Camera", "IsCameraPresent").finish(None).stdout,
            "the portal to find a camera")

    def allow_cameras(self):
        store = "org.freedesktop.impl.portal.PermissionStore"
        self.start("gdbus", "wait", "--session", store).finish()
        self.start("gdbus", "call", "--session", "--dest", store, "--object-path",
                   "/" + store.replace(".", "/"), "--method", f"{store}.SetPermission", "devices",
                   "true", "camera", "''", "['yes']").finish()

    @contextlib.contextmanager
    def chromium(self):
        """A `Browser` that can reach no /dev/videoN, so its cameras are the portal's."""
        def command(profile):
            return (*AS_USER, "env", *(f"{name}={value}" for name, value in self.env.items()),
                    *browsers.chromium(profile), "--no-sandbox",
                    "--enable-features=WebRtcPipeWireCamera")

        self._start_portal()
        with browsers.Browser(command, self.home) as page:
            # The portal hides every node from a new client, and WirePlumber then shows it the
            # cameras. Chromium does not wait for that, so its first list may be empty.
            wait_for(lambda: page.ask("list"), "WirePlumber to show Chromium the cameras")
            yield page


def libexec(name):
    for folder in ("/usr/libexec", "/usr/lib"):
        if (path := Path(folder, name)).is_file():
            return path
    installed.lack(f"{name} is not installed")
