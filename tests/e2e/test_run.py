"""`cscam run`: the command's cameras, the rest of its environment, and the cleanup afterwards."""

import json
import os
import pty
import re
import signal
import socket
import stat
from pathlib import Path

import pytest

from harness import card, machine, media
from harness.private import USER
from harness.processes import PATIENCE, run, wait_for

pytest_plugins = "harness.media"

SNAPSHOT = "ffmpeg -nostdin -v error -y -f v4l2 -i $CSCAM_DEVICE -frames:v 1 "


def test_the_camera_is_video0_and_standard_output_is_the_commands(desk):
    ran = desk.run(card.mp4(desk.home), "--", "sh", "-ec",
                   f"echo $CSCAM_DEVICE $CSCAM_INPUT /dev/video*; {SNAPSHOT} seen.png")
    assert ran.stdout == "/dev/video0 /dev/video1 /dev/video0 /dev/video1\n"
    card.check(card.read(desk.home / "seen.png"))
    assert machine.traces() == []


def test_run_is_silent_when_nothing_is_wrong(desk):
    # Recent versions of ffmpeg may queue a buffer after they have closed the camera, and say so.
    ran = desk.run(card.png(desk.home), "--", "sh", "-ec", f"{SNAPSHOT} seen.png 2>ffmpeg.log")
    wait_for(lambda: not desk.processes(), "the camera to end")
    assert ran.stderr == ""
    assert "playing" in desk.run("--verbose", "card.png", "--", "sh", "-ec",
                                 f"{SNAPSHOT} seen.png").stderr


@pytest.mark.parametrize("options", [[], ["--group", "video"]], ids=["default", "group"])
@pytest.mark.privileged("a namespace")
def test_run_works_for_the_root_of_a_user_namespace(desk, options):
    """The group `video`, the user `nobody` and the user in SUDO_UID are not mapped there."""
    card.png(desk.home)
    desk.start("env", "SUDO_UID=1000", "unshare", "-r", "cscam", "run", "card.png", *options, "--",
               "sh", "-ec", f"v4l2-ctl -D; {SNAPSHOT} seen.png").finish()
    card.check(card.read(desk.home / "seen.png"))


def test_feed_and_status_work_inside(desk):
    printed = desk.shell(f"""
        cscam feed {card.png(desk.home)} &
        until cscam status | grep -A2 cscam-feed | grep -q 'fps, [1-9]'; do sleep 0.1; done
        {SNAPSHOT} seen.png; cscam status --json; kill $!""", "--name", "Mine")
    assert [camera["name"] for camera in json.loads(printed)["cameras"]] == ["Mine"]
    card.check(card.read(desk.home / "seen.png"))


def test_each_config_file_gives_a_camera(desk):
    for name, lines in {"Front": "", "Back": "device = 0\ngroup = video", "Top": ""}.items():
        (desk.home / name).write_text(f"name = {name}\n{lines}\n")
    first, status = desk.shell("echo $CSCAM_DEVICE; cscam status --json", "--config", "Front",
                               "--config", "Back", "--config", "Top").split("\n", 1)
    assert {camera["name"]: camera["capture"] for camera in json.loads(status)["cameras"]} == {
        "Back": "/dev/video0", "Front": "/dev/video2", "Top": "/dev/video4"}
    assert first == "/dev/video2"


@pytest.mark.privileged("a device file")
@pytest.mark.parametrize("place", ["desk", "container"])
def test_the_machines_cameras_are_hidden_but_one_can_be_the_source(request, place, folder):
    # The cameras must end before the desk checks that nothing is left.
    desk, serve = request.getfixturevalue(place), request.getfixturevalue("serve")
    serve("--device", 0, "--mode", "0666", "--name", "Real", "--source", card.png(folder))
    serve("--mode", "0666")
    assert desk.shell(f"echo /dev/video*; {SNAPSHOT} seen.png", "/dev/video0").split() == [
        "/dev/video0", "/dev/video1"]
    card.check(card.read(desk.home / "seen.png"))

    script = ("echo $CSCAM_DEVICE /dev/video*; CSCAM_DEVICE=/dev/video0; "
              f"{SNAPSHOT} real.png")
    assert desk.shell(script, "--host-cameras").split() == [
        f"/dev/video{number}" for number in (2, 0, 1, 10, 11, 2, 3)]
    card.check(card.read(desk.home / "real.png"))


@pytest.mark.privileged("a namespace")
def test_a_nested_run_can_use_the_outer_camera_as_its_source(desk):
    desk.run(card.png(desk.home), "--", "cscam", "run", "/dev/video0", "--", "sh", "-c",
             f"{SNAPSHOT} seen.png")
    card.check(card.read(desk.home / "seen.png"))


@pytest.mark.privileged("a device file")
def test_the_rest_of_the_environment_is_unchanged(desk):
    os.mkdir("/dev/dri")
    os.mknod("/dev/dri/renderD128", stat.S_IFCHR, os.stat("/dev/zero").st_rdev)
    os.chmod("/dev/dri/renderD128", 0o666)
    Path("/run/motd").write_text("hello\n")
    script = """id -u; id -g; pwd; umask; echo $HOME; cat /run/motd; head -c3 /dev/dri/* | od
        grep -E '^(Cap[IPEA]|Sig[BI]|NoNew)' /proc/self/status; ls /proc/self/fd; ulimit -n
        ls /dev /run /sys/class /sys/class/mem/null/ /sys/devices/virtual |
            grep -Ev 'video|^v4l$|udev'
        readlink /proc/self/ns/net /proc/self/ns/pid /proc/self/ns/ipc; script -qc tty /dev/null
        python3 -c 'import socket; socket.socket(socket.AF_UNIX).connect("/run/sound")'"""
    with socket.socket(socket.AF_UNIX) as sound:
        sound.bind("/run/sound")
        os.chmod("/run/sound", 0o666)
        sound.listen()
        outside = desk.start("sh", "-ec", script).finish().stdout
        assert desk.shell(script) == outside and outside.startswith(f"{USER}\n{USER}\n{desk.home}")


@pytest.mark.privileged("a device file")
def test_terminals_can_be_made_where_the_real_ptmx_is_the_only_way(desk):
    os.rename("/dev/ptmx", "/dev/ptmx.link")
    os.mknod("/dev/ptmx", stat.S_IFCHR, os.makedev(5, 2))
    try:
        os.chmod("/dev/ptmx", 0o666)
        os.chmod("/dev/pts/ptmx", 0)
        assert "works" in desk.shell("script -qec 'echo works > $(tty)' /dev/null")
    finally:
        os.chmod("/dev/pts/ptmx", 0o666)
        os.rename("/dev/ptmx.link", "/dev/ptmx")


@pytest.mark.parametrize("command, status, message", [
    (["sh", "-c", "exit 42"], 42, ""),
    (["sh", "-c", "kill -USR1 $$"], -signal.SIGUSR1, ""),
    (["test", "--help", "=", "--help"], 0, ""),
    (["python3", "-c", "import os; os.wait()"], 1, "No child processes"),
    (["no-such-program"], 127, "cannot run no-such-program: No such file"),
    (["/dev/null"], 126, "cannot run /dev/null: Permission denied"),
])
def test_the_exit_status_is_the_commands(desk, command, status, message):
    assert message in desk.run("--", *command, status=status).stderr


def test_a_folder_of_path_that_cannot_be_searched_does_not_hide_a_missing_command(desk):
    (desk.home / "closed").mkdir(mode=0)
    ran = desk.start("env", f"PATH={desk.home}/closed", desk.program, "run", "--", "missing")
    assert "cannot run missing: No such file" in ran.finish(127).stderr


@pytest.mark.parametrize("options, status, message", [
    (["missing.mp4", "--"], 1, "missing.mp4: No such file"),
    (["/dev/video99", "--"], 1, "cannot open /dev/video99: No such file"),
    (["--node", "cuse", "--"], 2, "cannot be private"),
    (["--device", "4", "--config", "/dev/null", "--config", "/dev/null", "--"], 2, "video4"),
    ([], 2, "a command goes after `--`"),
])
def test_a_mistake_keeps_the_command_from_running(desk, options, status, message):
    assert message in desk.run(*options, "touch", "ran", status=status).stderr
    assert not (desk.home / "ran").exists()


def test_a_file_that_is_no_video_stops_the_command_and_a_damaged_one_ends_it(desk):
    (desk.home / "text.mp4").write_text("Not found\n")
    assert "text.mp4" in desk.run("text.mp4", "--", "touch", "ran", status=1).stderr
    assert not (desk.home / "ran").exists()
    (desk.home / "cut.mp4").write_bytes(card.mp4(desk.home).read_bytes()[:200])
    assert "cut.mp4" in desk.run("cut.mp4", "--", "sleep", 60, status=-signal.SIGTERM).stderr


def test_the_first_open_already_knows_the_sources_size(desk):
    media.ffmpeg("-f", "lavfi", "-i", "color=size=700x500", "-frames:v", 1, desk.home / "odd.png")
    assert "700/500" in desk.run("odd.png", "--", "v4l2-ctl", "--get-fmt-video").stdout


def test_a_shell_has_the_terminal_and_job_control(desk):
    ours, theirs = pty.openpty()
    os.fchown(theirs, USER, USER)
    os.set_blocking(ours, False)
    screen = b""

    def type_and_await(keys, pattern):
        def shown():
            nonlocal screen
            try:
                screen += os.read(ours, 4096)
            except BlockingIOError:
                pass
            return re.search(pattern, screen)

        nonlocal screen
        screen = b""
        os.write(ours, keys)
        try:
            wait_for(shown, f"{pattern} on the terminal")
        finally:
            print(screen)

    def type_at_the_reader(key, pattern):
        wait_for(lambda: "cat" in desk.processes().values(), "the reader")
        type_and_await(key, pattern)

    outer = desk.start("setsid", "--ctty", "sh", "-c", "exec bash --norc >&0 2>&0", stdin=theirs)
    type_and_await(b"cscam run -- cat\n", b"run")
    type_at_the_reader(b"\x1a", b"Stopped")
    type_and_await(b"fg\n", b"-- cat\r")
    type_and_await(b"said\n", b"(?s)said.*said")
    type_at_the_reader(b"\x03", b"bash")
    type_and_await(b"echo =$?=; SHELL=sh cscam run\n", rb"(?s)=130=.*/dev/video0.*\$ ")
    # Ctrl-C at the inner shell does not reach the camera.
    type_and_await(b"\x03", rb"\$ ")
    type_and_await(b"tty; cscam status; exit\n",
                   f"(?s){os.ttyname(theirs)}\r.*/dev/video1.*bash".encode())
    os.write(ours, b"exit\n")
    outer.finish()
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_nothing_is_left_after_a_signal(desk, number):
    mounts = machine.mounts()
    ran = desk.start("cscam", "run", card.mp4(desk.home), "--", "ffmpeg", "-nostdin", "-f", "v4l2",
                     "-i", "/dev/video0", "-f", "null", "-")
    wait_for(lambda: "frame=" in ran.stderr, "ffmpeg to stream")
    uses_fuse = "CSCAM_PRELOAD=" not in ran.proc("environ").read_text()
    assert sorted(desk.processes().values()) == (
        ["cscam", "cscam-feed", "ffmpeg"] + ["mount-reaper"] * uses_fuse)
    ran.signal(number)
    # ffmpeg catches the first, and ends with 255.
    ran.finish(255 if number == signal.SIGTERM else -number)
    wait_for(lambda: not desk.processes(), "every process to end")
    assert (machine.mounts(), machine.traces()) == (mounts, [])


def test_nothing_is_left_after_a_kill_during_the_start(desk):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        ran = desk.start("cscam", "run", f"http://127.0.0.1:{silent.getsockname()[1]}/", "--",
                         "true")
        silent.settimeout(PATIENCE)
        with silent.accept()[0]:
            ran.kill()
            wait_for(lambda: not desk.processes(), "every process to end", 5)


def test_several_runs_work_at_once(desk):
    runs = [desk.hold("--name", f"Camera {number}") for number in range(8)]
    assert [held.call(held.status)["name"] for held in runs] == [f"Camera {n}" for n in range(8)]


@pytest.mark.privileged("FUSE")
def test_root_needs_no_user_namespace(private_nodes, tmp_path):
    mounts = machine.mounts()
    printed = run(machine.CSCAM, "run", card.png(tmp_path), "--", "sh", "-ec",
                  f"readlink /proc/self/ns/user; {SNAPSHOT} seen.png", cwd=tmp_path,
                  env={"SUDO_UID": ""}).stdout
    assert printed.strip() == os.readlink("/proc/self/ns/user")
    card.check(card.read(tmp_path / "seen.png"))
    assert (machine.mounts(), machine.traces()) == (mounts, [])


def check_refusal(start, *words):
    """`cscam run` falls back to preload. Only `--node fuse` fails."""
    assert "transport: preload" in start("cscam", "run", "--", "cscam", "status").finish().stdout
    refused = start("cscam", "run", "--node", "fuse", "--", "true").finish(1).stderr
    diagnosis = re.search(r"Private FUSE no .*\n.*\n.*", start("cscam", "doctor").finish().stdout)
    assert all(word in refused and word in diagnosis[0] for word in words)
    # That would run the command, which may be a browser, as root.
    assert "sudo cscam run" not in refused


@pytest.mark.privileged("FUSE")
def test_the_fix_for_a_closed_dev_fuse_is_named(desk):
    os.chmod("/dev/fuse", 0o600)
    try:
        check_refusal(desk.start, "/dev/fuse: Permission denied", "chmod 666 /dev/fuse")
    finally:
        os.chmod("/dev/fuse", 0o666)


def without_namespaces(desk):
    """Starts programs in a user namespace that allows no further ones."""
    return lambda *command: desk.start(
        "unshare", "--map-current-user", "--keep-caps", "sh", "-ec",
        'echo 0 > /proc/sys/user/max_user_namespaces; '
        'exec setpriv --ambient-caps=-all --inh-caps=-all "$@"', "-", *command)


@pytest.mark.privileged("FUSE")
def test_the_fix_for_user_namespaces_that_are_off_is_named(desk):
    check_refusal(without_namespaces(desk), "user namespaces are off", "user.max_user_namespaces")


@pytest.mark.privileged("FUSE")
def test_ubuntus_restriction_is_named(desk):
    """Fakes AppArmor's sysctl, and forbids user namespaces by another means."""
    with machine.emptied("/proc/sys/kernel") as settings:
        (settings / "apparmor_restrict_unprivileged_userns").write_text("1\n")
        check_refusal(without_namespaces(desk), "AppArmor", "unprivileged_userns=0")
