"""Where the tests run, where the programs are, and keeping the tests to themselves."""

import contextlib
import ctypes
import errno
import fcntl
import functools
import os
import re
import socket
import stat
import struct
import subprocess
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("CSCAM_BUILD", TOP / "build")).resolve()
CSCAM = BUILD / "cuse_device/cli/cscam"
CSCAM_FEED = BUILD / "cuse_device/feed/cscam-feed"
PRELOAD_LIBRARY = BUILD / "cuse_device/preload/libcscam-preload.so"
REFERENCE = Path(os.environ.get("CSCAM_REFERENCE", BUILD / "tests/reference/reference-convert"))

# "host", or as tests/vm/run says: "vm" or "systemd".
KIND = os.environ.get("CSCAM_MACHINE", "host")
# Stretches every time limit.
SLOWNESS = 1 if KIND == "host" else 5
SANITIZED = "CSCAM_SANITIZED" in os.environ

libc = ctypes.CDLL(None, use_errno=True)
CLONE_NEWNS, CLONE_NEWNET = 0x20000, 0x40000000
MS_BIND, MS_REC, MS_PRIVATE, MNT_FORCE, MNT_DETACH = 0x1000, 0x4000, 0x40000, 1, 2


def checked(result):
    if result == -1:
        code = ctypes.get_errno()
        raise OSError(code, os.strerror(code))
    return result


def text_or_nothing(path):
    """For a file of /proc or /sys, whose thread or device may go at any moment. Another test's
    process may have a name that is not UTF-8."""
    try:
        return path.read_text(errors="replace")
    except OSError as error:
        if error.errno not in (errno.ENOENT, errno.ESRCH, errno.ENODEV):
            raise
        return ""


def mount(source, target, kind="", flags=0, options=""):
    checked(libc.mount(os.fsencode(source), os.fsencode(target), kind.encode(),
                       ctypes.c_ulong(flags), options.encode()))


@contextlib.contextmanager
def mounted(source, folder, *how):
    Path(folder).mkdir(exist_ok=True)
    mount(source, folder, *how)
    try:
        yield Path(folder)
    finally:
        checked(libc.umount2(os.fsencode(folder), MNT_DETACH))


def emptied(folder):
    """Lays an empty folder over `folder` for a while."""
    return mounted("tmpfs", folder, "tmpfs", 0, "mode=755")


@contextlib.contextmanager
def public_cscam():
    """A path by which any user can run cscam, even if the checkout is in a private folder."""
    if uses_preload():
        yield CSCAM
        return
    with mounted(BUILD, "/run/build", "", MS_BIND) as build:
        yield build / CSCAM.relative_to(BUILD)


def isolate(extra_devices=("fuse",)):
    """Gives this process and its children an empty /run, a /dev with FUSE but no CUSE and no
    cameras, and a network that is nothing but the loopback interface."""
    checked(libc.unshare(CLONE_NEWNS | CLONE_NEWNET))
    mount("none", "/", flags=MS_REC | MS_PRIVATE)
    devices = {name: os.stat(f"/dev/{name}").st_rdev
               for name in ("null", "zero", "full", "random", "urandom", *extra_devices)}
    for folder in ("/dev", "/run"):
        mount("tmpfs", folder, "tmpfs", options="mode=755")
    for name, number in devices.items():
        os.mknod(f"/dev/{name}", stat.S_IFCHR, number)
        os.chmod(f"/dev/{name}", 0o666)
    for name, kind, options in (("shm", "tmpfs", ""), ("pts", "devpts", "ptmxmode=666")):
        os.mkdir(f"/dev/{name}")
        mount(kind, f"/dev/{name}", kind, options=options)
    links = {"fd": "/proc/self/fd", "stdin": "fd/0", "stdout": "fd/1", "stderr": "fd/2",
             "ptmx": "pts/ptmx"}
    for name, target in links.items():
        os.symlink(target, f"/dev/{name}")
    siocsifflags, iff_up = 0x8914, 1
    with socket.socket() as probe:
        fcntl.ioctl(probe, siocsifflags, struct.pack("16sH22x", b"lo", iff_up))


@functools.cache
def obstacle_to_mounting():
    """Why the tests cannot make FUSE nodes, or None."""
    if os.geteuid() != 0:
        return "mounting needs root"
    if not os.path.exists("/dev/fuse"):
        return "this machine has no /dev/fuse"
    if subprocess.run(["unshare", "--mount", "true"], stderr=subprocess.DEVNULL).returncode != 0:
        return "this machine allows no mounts"
    return None


def uses_preload():
    """Whether the tests' cameras are preload nodes, which they are where they cannot be mounted."""
    return KIND == "host" and obstacle_to_mounting() is not None


def preload_environment():
    """As `cscam run` sets it, with a group that has no camera yet."""
    return {"LD_PRELOAD": str(PRELOAD_LIBRARY), "CSCAM_PRELOAD": os.urandom(8).hex(),
            "CSCAM_HIDE_HOST_CAMERAS": "1", "SYSTEMD_DEVICE_VERIFY_SYSFS": "0",
            "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"}


def mounts():
    return [line.split()[4] for line in Path("/proc/self/mountinfo").read_text().splitlines()]


def abort_mounts():
    """Frees whoever hangs in a camera's mount, which no signal can."""
    for path in mounts():
        if path.startswith("/run/cscam/"):
            libc.umount2(os.fsencode(path), MNT_FORCE | MNT_DETACH)


def fuse_inodes():
    """How many the kernel has, give or take a few slabs."""
    return int(re.search(r"^fuse_inode\s+(\d+)", Path("/proc/slabinfo").read_text(), re.M)[1])


def traces():
    """Every node, mount and lock that any camera has made."""
    paths = [*Path("/dev").glob("video*"), *Path("/run").glob("cscam/*")]
    return sorted({*map(str, paths), *(path for path in mounts() if path.startswith("/run/cscam"))})
