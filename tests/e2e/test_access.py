"""Who may open a camera, and who may ask about it."""

import fcntl
import grp
import os
import signal

import pytest

from harness import machine, pictures
from harness.client import error_of
from harness.processes import Child, run
from harness.relay import Witness

pytestmark = pytest.mark.privileged("other users")

USER = 61234
VIDEO, AUDIO = (grp.getgrnam(name).gr_gid for name in ("video", "audio"))


def try_nodes(camera, groups):
    """What an ordinary user with these supplementary groups gets from opening each node."""
    def visitor(parent):
        return {error_of(camera.open, path, flags) for path in (camera.capture, camera.input)
                for flags in (os.O_RDWR, os.O_RDONLY)}

    return Child(visitor, user=USER, groups=groups).result()


@pytest.mark.cuse_too
@pytest.mark.parametrize("options, admitted, refused", [
    ((), [AUDIO, VIDEO], [AUDIO]),
    (("--group", "audio"), [AUDIO], [VIDEO]),
    (("--mode", "0600"), None, [VIDEO]),
    (("--mode", "0666"), [], None),
], ids=["default", "group", "private", "public"])
def test_mode_and_group_decide(serve, options, admitted, refused):
    camera = serve(*options)
    assert admitted is None or try_nodes(camera, admitted) == {None}
    assert refused is None or try_nodes(camera, refused) == {"EACCES"}


@pytest.mark.cuse_too
@pytest.mark.parametrize("options, outcome", [
    ((), None), (("--group", "video"), "EACCES"), (("--mode", "0660"), "EACCES"),
], ids=["default", "group", "mode"])
def test_the_user_behind_sudo_may_open_it_unless_options_say_who_may(serve, options, outcome):
    assert try_nodes(serve(*options, env={"SUDO_UID": str(USER)}), []) == {outcome}


@pytest.mark.cuse_too
def test_an_ordinary_user_of_the_group_streams(camera):
    def member(parent):
        Witness(camera).step(3)

    Child(member, user=USER, groups=[VIDEO]).result()


@pytest.mark.cuse_too
def test_a_member_cannot_open_the_camera_to_others(camera):
    def member(parent):
        descriptor = camera.open().descriptor
        return (error_of(os.chmod, camera.capture, 0o666), error_of(os.fchmod, descriptor, 0o666),
                error_of(os.chown, camera.capture, USER, USER), error_of(os.unlink, camera.capture),
                error_of(os.unlink, os.path.realpath(camera.capture)))

    assert all(Child(member, user=USER, groups=[VIDEO]).result())
    assert try_nodes(camera, []) == {"EACCES"}


@pytest.mark.cuse_too
def test_status_shows_nothing_to_those_who_may_not_open_the_camera(serve):
    camera = serve("--name", "Bedroom")
    camera.play(Witness.FORMAT, pictures.numbered(Witness.FORMAT, 1))
    with machine.public_cscam() as cscam:
        for form in ((), ("--json",)):
            member, stranger = (
                run("setpriv", f"--reuid={USER}", f"--regid={USER}", f"--groups={group}", cscam,
                    "status", *form, status=None) for group in (VIDEO, AUDIO))
            assert "Bedroom" in member.stdout and "YUYV" in member.stdout
            assert not any(word in stranger.stdout + stranger.stderr
                           for word in ("Bedroom", "YUYV", "pid"))


def test_a_stranger_cannot_keep_a_number_from_being_served(serve):
    def stranger(parent):
        for name in os.listdir("/run/cscam"):
            error_of(lambda: held.append(os.open(f"/run/cscam/{name}", os.O_RDONLY)))
        parent.send()
        parent.receive()
        for descriptor in held:
            error_of(fcntl.flock, descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        parent.send()
        parent.receive()

    camera, held = serve(), []
    child = Child(stranger, user=USER)
    child.receive()
    camera.stop(signal.SIGKILL)
    child.send()
    child.receive()
    Witness(serve("--device", camera.number)).step()
