"""`cscam run` with the preload library, mostly in an imitation of a default container."""

import errno
import json
import os
import re
import shutil
import signal
import sys

import pytest

from harness import apps, card, machine, viewers
from harness.processes import run, wait_for

pytest_plugins = "harness.media"

SNAPSHOT = "ffmpeg -nostdin -v error -y -f v4l2 -i $CSCAM_DEVICE -frames:v 1 seen.png"
SIZE = (1280, 720)


def transport(desk, *options):
    return json.loads(desk.shell("cscam status --json", *options))["cameras"][0]["transport"]


def compile_c(folder, name, source, *options):
    (folder / "source.c").write_text(source)
    run("cc", *options, "-o", folder / name, folder / "source.c")
    os.chmod(folder / name, 0o755)
    return folder / name


def start_client(desk, script):
    """Runs Python code that has the harness's V4L2 client. The user may not reach the checkout."""
    shutil.copytree(machine.TOP / "tests/harness", desk.home / "harness")
    imports = "from harness import abi; from harness.client import Device, Mapping, error_of"
    return desk.start("cscam", "run", "--", sys.executable, "-c", imports + script)


def test_it_is_chosen_in_a_container_and_status_and_doctor_say_so(container):
    assert transport(container) == "preload"
    assert "  transport: preload\n  buffers: shared\n" in container.shell("cscam status")
    diagnosis = container.start("cscam", "doctor").finish().stdout
    assert "`cscam run` uses the preload library" in diagnosis


@pytest.mark.privileged("FUSE")
def test_fuse_is_chosen_where_it_works_unless_preload_is_asked_for(desk):
    assert (transport(desk), transport(desk, "--node", "preload")) == ("fuse", "preload")
    assert "`cscam run` uses FUSE." in desk.start("cscam", "doctor").finish().stdout
    # Each kind of run also works inside the other.
    inner = "cscam run --node {} -- sh -c 'echo /dev/video*; cscam status | grep transport'"
    for outer, node in (("preload", "fuse"), ("fuse", "preload"), ("preload", "preload")):
        assert desk.shell(inner.format(node), "--node", outer, "--device", 4).split() == [
            "/dev/video0", "/dev/video1", "transport:", node]


@pytest.mark.time_limit(180)
@pytest.mark.parametrize("viewer", [
    viewers.ffmpeg, viewers.gstreamer, viewers.opencv,
    pytest.param(viewers.in_chromium, marks=pytest.mark.needs("chromium")),
    pytest.param(viewers.in_firefox, marks=pytest.mark.needs("firefox"))])
def test_apps_show_the_card(container, viewer):
    held = container.hold(card.mp4(container.home))
    card.check(held.call(lambda: viewer(held, container.home, SIZE)))
    assert held.process.stderr == ""


def test_set_csc_converts(container):
    container.shell("v4l2-ctl --set-fmt-video=pixelformat=YUYV,ycbcr=709,quantization=full-range "
                    "--stream-mmap --stream-count=1 --stream-to=frame", card.png(container.home))
    # The first patch of the lower row is (204, 51, 51). These are BT.709's formulas.
    luma = 0.2126 * 204 + 0.7874 * 51
    expected = (luma, 128 + (51 - luma) / 1.8556, luma, 128 + (204 - luma) / 1.5748)
    offset = 2 * (540 * 1280 + 160)
    got = (container.home / "frame").read_bytes()[offset:offset + 4]
    assert list(got) == pytest.approx(expected, abs=1)


@pytest.mark.time_limit(200)
@pytest.mark.parametrize("options", [
    [], pytest.param(["--planes", "multi"], marks=pytest.mark.slow),
    pytest.param(["--kind", "converter"], marks=pytest.mark.slow)], ids=str)
def test_v4l2_compliance_passes(container, options):
    held = container.hold(*options)
    for node in {held.capture, held.input}:
        report, failures, warnings = held.call(lambda: apps.compliance(node, "-s10"))
        assert (failures, warnings) == (0, 0) and "test MMAP (epoll): OK\n" in report


def test_the_node_looks_real(container):
    script = """
import glob, os, stat
node = os.open("/dev/video0", os.O_RDWR)
folder = os.open("/dev", os.O_RDONLY | os.O_DIRECTORY)
link, = glob.glob("/dev/v4l/by-id/*-000-*")
seen = [os.stat("/dev/video0"), os.lstat("/dev/video0"), os.fstat(node), os.stat(link),
        os.stat("video0", dir_fd=folder), os.stat("/dev/../dev//./video0")]
assert all(stat.S_ISCHR(each.st_mode) and os.path.samestat(each, seen[0]) for each in seen)
assert os.major(seen[0].st_rdev) == 81 and os.path.realpath(link) == "/dev/video0"
assert os.access("/dev/video0", os.R_OK | os.W_OK) and not os.path.exists("/dev/video2")
assert {"null", "video0", "video1"} <= set(os.listdir(folder))
assert os.listdir(os.path.realpath("/sys/class/video4linux/video0") + "/..") == ["video0", "video1"]
assert open("/sys/class/video4linux/video0/name").read() == "Desk cam\\n"
"""
    container.run("--name", "Desk cam", "--", sys.executable, "-c", script)
    listed = container.shell("ls -l /dev/video*; find /dev -name 'video?' -type c | sort; "
                             "v4l2-ctl --list-devices")
    assert re.match(r"(crw-.* 81, 102. .* /dev/video.\n){2}/dev/video0\n/dev/video1\n"
                    r"cscam \(platform:cscam-000\):\n\t/dev/video0\n", listed)


@pytest.mark.parametrize("place", ["desk", "container"])
def test_udev_lists_it_with_namespaces_and_without(request, place):
    listed = request.getfixturevalue(place).shell("gst-device-monitor-1.0 Video/Source", "--node",
                                                  "preload", "--name", "Desk cam")
    assert re.findall(r"^\s+name +: (.*)", listed, re.MULTILINE) == ["Desk cam"]


@pytest.mark.parametrize("spelling", ["{own}", "{own} {ours}", "{ours} {own}", ":{ours}::{own} "])
def test_the_users_own_library_is_kept(container, spelling):
    own = compile_c(container.home, "own.so", "int getppid(void) { return 4242; }", "-shared")
    ours = shutil.copy(machine.PRELOAD_LIBRARY, container.home)
    listed = spelling.format(own=own, ours=ours)
    ran = container.start("env", f"LD_PRELOAD={listed}", "cscam", "run", card.png(container.home),
                          "--", "sh", "-ec", f"echo $PPID; {SNAPSHOT} 2>ffmpeg.log").finish()
    assert (ran.stdout, ran.stderr) == ("4242\n", "")
    card.check(card.read(container.home / "seen.png"))


def test_the_library_needs_only_libc_and_exports_only_names_of_libc():
    def symbols(file):
        table = run("nm", "--dynamic", "--defined-only", "--without-symbol-versions", file).stdout
        return {line.split()[-1] for line in table.splitlines()}

    dynamic = run("readelf", "--dynamic", machine.PRELOAD_LIBRARY).stdout
    assert [name for name in re.findall(r"NEEDED.*\[(.*)\]", dynamic)
            if not name.startswith("ld-linux")] == ["libc.so.6"]
    libc = re.search(r"libc\.so\.6 => (\S+)", run("ldd", machine.PRELOAD_LIBRARY).stdout)[1]
    assert "ioctl" in symbols(machine.PRELOAD_LIBRARY) <= symbols(libc)


def test_a_copy_of_the_build_folder_works_even_with_a_space_in_its_path(container):
    copy = container.home / "my build"
    for file in (machine.CSCAM, machine.CSCAM_FEED, machine.PRELOAD_LIBRARY,
                 *machine.BUILD.glob("pixel/libcscam-pixel.so.?")):
        target = copy / file.relative_to(machine.BUILD)
        target.parent.mkdir(parents=True)
        shutil.copy(file, target)
    container.start("env", f"LD_LIBRARY_PATH={container.program.parents[1]}/preload",
                    copy / "cuse_device/cli/cscam", "run", card.png(container.home), "--", "sh",
                    "-ec", f"{SNAPSHOT}; grep -q 'my build.*preload' /proc/self/maps").finish()
    card.check(card.read(container.home / "seen.png"))


def test_a_static_command_gets_a_warning_that_names_the_alternative(container):
    program = compile_c(container.home, "static", "int main(void) { return 7; }", "-static")
    script = container.home / "script"
    script.write_text(f"#!/usr/bin/env {program}\n")
    script.chmod(0o755)
    for command in (program, script):
        warning = container.run("--", command, status=7).stderr
        assert f"{program} is linked statically, so it cannot see" in warning
        assert "FUSE" in warning and "--device /dev/fuse" in warning


def test_fuse_can_be_insisted_on_and_serve_cannot_preload(container):
    assert "Operation not permitted" in container.run("--node", "fuse", "--", "true",
                                                      status=1).stderr
    refused = container.start("env", "CSCAM_PRELOAD=", "cscam", "serve", "--node", "preload")
    assert "only `cscam run` can" in refused.finish(2).stderr


@pytest.mark.privileged("other users")
def test_another_user_is_refused(container):
    held = container.hold()
    # The library would refuse another user's daemon first, so this speaks to the socket itself.
    script = """
import os, socket
with socket.socket(socket.AF_UNIX) as node:
    node.connect(f"\\0cscam-1/{os.environ['CSCAM_PRELOAD']}/000")
    print(node.makefile("rb").read().decode())
    node.sendall(bytes(1 << 20))"""
    refused = run("setpriv", "--reuid=1502", "--regid=1502", "--clear-groups", sys.executable, "-c",
                  script, env={"CSCAM_PRELOAD": held.environment["CSCAM_PRELOAD"]},
                  status=1)
    assert re.fullmatch(f"e\0{errno.EACCES}\0x/dev/video0\0[0-9]+\0\n", refused.stdout)
    assert "BrokenPipeError" in refused.stderr
    assert "only the user who started the camera" in held.process.stderr


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_clients_get_enodev_when_the_daemon_ends_and_nothing_is_left(container, number):
    script = """
import os, select
waiting, idle = Device("/dev/video0").start(2), Device("/dev/video0")
for _ in range(2):
    waiting.dequeue()
print("waiting", flush=True)
error = error_of(waiting.dequeue)
# The handles end one after the other.
idle.poll(select.POLLPRI)
print(error, error_of(idle.get_format), error_of(idle.read, 1),
      bool(idle.poll(select.POLLIN) & select.POLLERR), len(waiting.buffers[0][0].read()) > 0)
while os.path.exists("/dev/video0"):
    pass
"""
    command = start_client(container, script)
    wait_for(lambda: command.stdout or command.poll() is not None, "the stream")
    daemon, = (pid for pid, name in container.processes().items() if name == "cscam")
    group = re.search(r"CSCAM_PRELOAD=(\w+)", command.proc("environ").read_text())[1]
    os.kill(daemon, number)
    assert command.finish().stdout == "waiting\nENODEV ENODEV ENODEV True True\n"
    wait_for(lambda: not container.processes(), "every process to end")
    with open("/proc/net/unix") as sockets:
        assert group not in sockets.read()


def test_only_buffers_can_be_mapped(container):
    script = """
reader = Device("/dev/video0").start()
plane = reader.ioctl(abi.QUERYBUF, reader.buffer(0))
offset = plane.m & 0xffffffff
for length, start in ((plane.length, offset), (4096, 0), (4096, offset + 4096), (1 << 24, offset)):
    print(error_of(Mapping, length, reader.descriptor, start))"""
    assert start_client(container, script).finish().stdout.split() == ["None"] + ["EINVAL"] * 3


def test_open_fails_when_the_daemon_has_too_few_descriptors(container):
    script = """
import errno, os
nodes = []
try:
    while True:
        nodes.append(os.open("/dev/video0", os.O_RDWR))
except OSError as error:
    print(errno.errorcode[error.errno], len(nodes) > 10, os.path.exists("/dev/video0"))"""
    ran = container.start("prlimit", "--nofile=100", "cscam", "run", "--", sys.executable, "-c",
                          script)
    assert ran.finish().stdout == "ENFILE True True\n"


@pytest.mark.privileged("other users")
def test_an_id_is_closed_to_the_user_who_runs_the_source(serve):
    serve("--id", "door", env={"SUDO_UID": ""})
    script = """
import socket
with socket.socket(socket.AF_UNIX) as node:
    node.connect("\\0cscam-1/0/id/door/255")
    print(node.recv(1).decode())"""
    for user, first_entry in ((0, "c"), (65534, "e")):
        answer = run("setpriv", f"--reuid={user}", sys.executable, "-c", script).stdout
        assert answer == f"{first_entry}\n"


def test_each_camera_has_its_own_id_and_show_waits_for_it(container):
    name = os.urandom(4).hex()
    for file in "ab":
        (container.home / file).write_text(f"id = {name}{file}\n")
    early = container.start("cscam", "show", card.png(container.home), "--to", f"{name}b")
    held = container.hold("--config", "a", "--config", "b", "--id", name)
    early.finish()
    held.capture = "/dev/video2"
    card.check(held.call(lambda: viewers.ffmpeg(held, container.home, SIZE)))
    container.start("cscam", "simulate", "busy", "--to", name).finish()
    assert "another camera has the id" in container.run("--config", "a", "--config", "a", "--",
                                                        "true", status=1).stderr


@pytest.mark.parametrize("place", ["desk", "container"])
def test_an_id_reaches_one_runs_camera_from_outside(request, place):
    desk = request.getfixturevalue(place)
    name = os.urandom(4).hex()
    other, held = desk.hold("--id", f"other {name}"), desk.hold("--id", name)
    assert held.call(held.status)["id"] == name
    feeder = desk.start("cscam", "feed", card.png(desk.home), "--to", name)
    wait_for(lambda: (held.call(held.status)["producer"] or {}).get("frames")
             or feeder.poll() is not None, "the feeder's first frame")
    assert feeder.poll() is None, feeder.stderr
    card.check(held.call(lambda: viewers.ffmpeg(held, desk.home, SIZE)))
    assert other.call(other.status)["producer"] is None
    assert "another camera has the id" in desk.run("--id", name, "--", "true", status=1).stderr
    missing = desk.start("cscam", "feed", "card.png", "--to", "nobody's").finish(1)
    assert "no running camera with the id 'nobody's'" in missing.stderr
