"""--pipewire, against a real PipeWire and WirePlumber that belong to an ordinary user."""

import re
import shlex
import signal

import pytest

from harness import card, machine, media, pipewire
from harness.processes import run, wait_for

needs_pipewire = pytest.mark.needs(*pipewire.PROGRAMS)


@pytest.fixture
def session(desk):
    with pipewire.session_in(desk.home) as made:
        # On preload nodes, the user's commands must not be inside the tests' own run.
        desk.env.update(made.env, CSCAM_PRELOAD="")
        yield made


def serve_as_user(desk, *options):
    daemon = desk.start("cscam", "serve", "--pipewire", *options)
    wait_for(lambda: daemon.stdout or daemon.poll() is not None, "the camera")
    assert "is in PipeWire" in daemon.stdout, daemon.stderr
    return daemon


def offer_of(node):
    (offer,) = node["params"]["EnumFormat"]
    return (offer["format"], offer["size"]["width"], offer["size"]["height"],
            offer["framerate"]["num"] / offer["framerate"]["denom"])


def has_feeder(desk):
    return "cscam-feed" in desk.processes().values()


@needs_pipewire
@pytest.mark.parametrize("node", [pytest.param("fuse", marks=pytest.mark.privileged("FUSE")),
                                  "preload"])
def test_a_run_shows_its_source_to_the_session_until_it_ends(desk, session, node):
    held = desk.hold("--pipewire", "--node", node, card.mp4(desk.home))
    assert offer_of(session.cameras()["cscam"]) == ("RGBA", 1280, 720, 15)
    card.check(session.picture())
    held.process.kill()
    wait_for(lambda: not session.cameras(), "the node to go")
    assert held.process.stderr == ""


@needs_pipewire
def test_the_source_runs_only_while_a_consumer_streams(desk, session):
    daemon = serve_as_user(desk, card.mp4(desk.home))
    assert "cscam" in session.cameras() and "the source has started" not in daemon.stderr
    first = session.consume("fakesink")
    wait_for(lambda: has_feeder(desk), "the source")
    card.check(session.picture())
    # A consumer that cannot take RGBA must not disturb the others.
    session.consume("video/x-raw,format=YUY2", "!", "fakesink").finish(None)
    assert "warning" not in daemon.stderr
    assert first.poll() is None and has_feeder(desk)
    first.kill()
    wait_for(lambda: not has_feeder(desk), "the source to stop")
    card.check(session.picture())
    daemon.signal(signal.SIGTERM)
    daemon.finish()


@needs_pipewire
def test_frames_arrive_whole_and_in_order(desk, session):
    width, height, count = 320, 180, 20
    clip = media.encode(desk.home / "count.nut",
                        b"".join(bytes([level]) * (3 * width * height) for level in range(250)),
                        "rgb24", f"{width}x{height}", "-c:v", "png")
    serve_as_user(desk, clip)
    session.consume("filesink", "location=frames", frames=count).finish()
    data, size = (desk.home / "frames").read_bytes(), 4 * width * height
    levels = list(data[::size])
    assert data == b"".join(bytes([level] * 3 + [255]) * (size // 4) for level in levels)
    assert len(levels) == count and levels == sorted(levels) and levels[0] < levels[-1]


@needs_pipewire
def test_the_node_returns_after_a_restart_of_pipewire_and_after_an_unplug(desk, session):
    daemon = serve_as_user(desk, "--id", "door", card.png(desk.home))
    consumer = session.consume("fakesink", name="cscam.door")
    wait_for(lambda: has_feeder(desk), "the source")
    session.kill_pipewire()
    consumer.kill()
    wait_for(lambda: "still trying" in daemon.stderr, "the warning")
    session.start_pipewire()
    wait_for(lambda: "the camera is back" in daemon.stderr, "the node")
    card.check(session.picture("cscam.door"))

    desk.start("cscam", "simulate", "unplugged", "--to", "door").finish()
    wait_for(lambda: not session.cameras(), "the node to go")
    desk.start("cscam", "simulate", "normal", "--to", "door").finish()
    wait_for(session.cameras, "the node")
    card.check(session.picture("cscam.door"))
    assert daemon.stderr.count("warning") == 1


@needs_pipewire
def test_each_node_has_its_name_and_one_size_that_suits_a_call(desk, session):
    def still(width, height):
        return media.encode(desk.home / f"{width}.png", bytes(width * height), "gray",
                            f"{width}x{height}")

    name = 'Bob\'s "%s" {caméra}'
    cases = {name: ((), (1280, 720)), "photo": ((still(3000, 4000),), (1080, 1440)),
             "code": ((still(29, 29),), (720, 720)), "odd": ((still(641, 481),), (640, 480)),
             "modes": (("--modes", "3840x2160@5,640x480"), (3840, 2160))}
    for label, (options, _) in cases.items():
        serve_as_user(desk, "--name", label, *options)
    assert {node["props"]["node.description"]: offer_of(node)[1:3]
            for node in session.cameras().values()} == {
        label: size for label, (_, size) in cases.items()}


@needs_pipewire
def test_the_user_units_command_makes_a_camera_that_can_be_directed(desk, session):
    unit = (machine.BUILD / "systemd/cscam-pipewire@.service").read_text()
    command = re.search(r"^ExecStart=\S+ (.*)", unit, re.MULTILINE)[1]
    (desk.home / "cscam").mkdir()
    (desk.home / "cscam/desk.conf").write_text("name = Desk\n")
    daemon = desk.start("cscam", *shlex.split(command.replace("%i", "desk").replace("%E", ".")))
    wait_for(lambda: "--to desk" in daemon.stdout, "the camera")
    desk.start("cscam", "show", card.png(desk.home), "--to", "desk").finish()
    card.check(session.picture("cscam.desk"))
    diagnosis = desk.start("cscam", "doctor").finish().stdout
    assert re.search(r"^PipeWire +yes", diagnosis, re.MULTILINE)
    assert diagnosis.endswith(("cscam serve --pipewire clip.mp4\n", "serve --usb clip.mp4\n"))


@pytest.mark.needs(*pipewire.PROGRAMS, "chromium", "gdbus")
@pytest.mark.time_limit(180)
def test_chromium_gets_the_card_through_the_portal(desk, session):
    """WebRTC cannot ask for a fractional rate, such as NTSC's."""
    desk.hold("--pipewire", "--name", "Desk", "--modes", "640x360@30000/1001", card.png(desk.home))
    with session.chromium() as page:
        page.ask("open")
        assert page.ask("list") == ["Desk"]
        card.check(page.picture())
        assert page.ask("open", 320, 180, 10) == [320, 180]
        card.check(page.picture())


@pytest.mark.parametrize("environment, words", [
    (("-u", "XDG_RUNTIME_DIR"), "XDG_RUNTIME_DIR is not set"),
    (("XDG_RUNTIME_DIR=.",), "PipeWire is not running; start it with"),
    (("PIPEWIRE_CONFIG_DIR=/nowhere",), "cannot load its modules")])
def test_without_pipewire_the_command_does_not_start(desk, environment, words):
    """Where only the library is installed, it fails before it looks for the daemon."""
    pipewire.require_bridge()
    refused = desk.start("env", *environment, "cscam", "run", "--pipewire", "--", "echo",
                         "started").finish(1)
    assert refused.stdout == "" and refused.stderr.count("\n") == 1
    assert words in refused.stderr or "cannot load its modules" in refused.stderr


def test_it_is_only_for_cameras():
    assert "--pipewire is for a camera" in run(machine.CSCAM, "serve", "--kind", "converter",
                                               "--pipewire", status=2).stderr
