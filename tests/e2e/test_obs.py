"""OBS's "Start Virtual Camera", with no module loaded."""

import re
import shutil
from pathlib import Path

import pytest

from harness import card, machine, pipewire, viewers
from harness.private import USER
from harness.processes import PATIENCE, Program, run, wait_for

pytest_plugins = "harness.media"

OBS = ("obs", "--startvirtualcam", "--multi")
STAND_INS = machine.BUILD / "cuse_device/sandbox/v4l2loopback"


def obs_environment(folder, size):
    """For an OBS that shows the card, and has its default colour settings."""
    if Path("/sys/module/v4l2loopback").exists():
        pytest.skip("v4l2loopback is loaded, so OBS would not look for it")
    viewers.configure_obs(folder, {"id": "image_source",
                                   "settings": {"file": str(card.png(folder))}}, size)
    return {"DISPLAY": viewers.start_screen(folder), "HOME": str(folder),
            "XDG_CONFIG_HOME": str(folder)}


def check_once_shown(obs, look):
    """Until OBS has started, the camera shows bars. Then it is black until OBS has its image."""
    def shown():
        assert obs.poll() is None, obs.stdout[-3000:] + obs.stderr[-3000:]
        return card.error(look()) < 40

    wait_for(lambda: "Virtual camera started" in obs.stdout or obs.poll() is not None, "OBS",
             4 * PATIENCE)
    wait_for(shown, "OBS's picture")
    card.check(look())


@pytest.mark.needs(*pipewire.PROGRAMS, "obs", "Xvfb", "chromium", "gdbus")
@pytest.mark.time_limit(240)
def test_an_ordinary_users_obs_reaches_a_chromium_outside_its_run(desk):
    with pipewire.session_in(desk.home) as session:
        desk.env.update({**session.env, **obs_environment(desk.home, (640, 360))})
        run("chown", "-R", USER, desk.home / "obs-studio")
        obs = desk.start("cscam", "run", "--like-v4l2loopback", "--host-cameras", "--pipewire",
                         "--", *OBS)
        wait_for(session.cameras, "the node")
        with session.chromium() as page:
            page.ask("open")
            check_once_shown(obs, page.picture)
        assert "cscam:" not in obs.stderr


@pytest.mark.needs("obs", "Xvfb")
@pytest.mark.time_limit(180)
def test_obs_feeds_a_preload_node(desk):
    desk.env.update(obs_environment(desk.home, (854, 480)))
    run("chown", "-R", USER, desk.home / "obs-studio")
    obs = desk.start("cscam", "run", "--like-v4l2loopback", "--node", "preload", "--", "sh", "-c",
                     'ffmpeg -nostdin -v error -f v4l2 -i /dev/video0 -r 2 -s 320x180 -update 1 '
                     '-atomic_writing 1 seen.png & exec "$@"', "sh", *OBS)
    wait_for((desk.home / "seen.png").exists, "ffmpeg")
    check_once_shown(obs, lambda: card.read(desk.home / "seen.png"))


@pytest.mark.needs("obs", "Xvfb")
@pytest.mark.time_limit(180)
def test_the_command_that_serve_prints_makes_obs_feed_its_camera(folder, serve):
    camera = serve("--like-v4l2loopback")
    command = wait_for(lambda: re.search(r"From OBS: +(.*) obs\n", camera.process.stdout), "it")[1]
    obs = Program("sh", "-c", f'{command} exec "$@"', "sh", *OBS,
                  env=obs_environment(folder, (640, 360)))
    check_once_shown(obs, lambda: viewers.ffmpeg(camera, folder, (640, 360)))


def test_the_stand_ins_are_in_path_only_under_the_option(desk):
    script = "modinfo v4l2loopback && pkexec modprobe v4l2loopback exclusive_caps=1"
    assert "cscam" in desk.shell(script, "--like-v4l2loopback")
    assert desk.shell("echo $PATH") == desk.env["PATH"] + "\n"


@pytest.mark.parametrize("command", [
    ("modinfo", "snd"), ("modinfo",), ("modinfo", "v4l2loopback", "snd"),
    ("modinfo", "v4l2loopback "), ("pkexec", "modprobe", "snd"),
    ("pkexec", "modprobe v4l2loopback"), ("pkexec", "modprobe", "-r", "v4l2loopback"),
    ("pkexec", "a b", "*", "")])
def test_the_stand_ins_pass_every_other_use_on(tmp_path, command):
    """The real program is a mock, and PATH has two copies of the stand-ins, one of them twice."""
    mock = tmp_path / "real programs" / command[0]
    mock.parent.mkdir()
    mock.write_text("#!/bin/sh\nfor word; do echo \"[$word]\"; done\nexit 7\n")
    mock.chmod(0o755)
    path = f"{STAND_INS}:{shutil.copytree(STAND_INS, tmp_path / 'copy')}:{STAND_INS}"
    passed = run("env", f"PATH={path}:{mock.parent}", *command, status=7)
    assert passed.stdout == "".join(f"[{word}]\n" for word in command[1:])
    assert "not found" in run("env", f"PATH={path}", *command, status=127).stderr
