"""When a source runs, as whom, and that it never outlives the daemon."""

import grp
import os
import pwd
import signal
import time

import pytest

from harness.formats import Format
from harness.machine import CSCAM, traces
from harness.media import alive, encode, facts_of, sources
from harness.pictures import number_of, numbered
from harness.processes import run, wait_for

pytest_plugins = "harness.media"

SMALL = Format("YU12", 128, 96)
NO_SUDO = {"SUDO_UID": ""}


def source_of(camera):
    return wait_for(lambda: sources(camera), "the source")[0]


def test_exec_starts_at_the_first_streamon_and_stops_after_the_last(serve, folder):
    (folder / "frame").write_bytes(numbered(SMALL, 7))
    camera = serve("--exec", "exec ffmpeg -v error -re -stream_loop -1 -f rawvideo -s 128x96 "
                             f'-i {folder}/frame -f v4l2 "$CSCAM_INPUT"')
    reader = camera.open()
    reader.pixel_formats()
    reader.set_format(SMALL)
    reader.allocate()
    time.sleep(0.5)
    assert not sources(camera)

    reader.start().capture_until(lambda frame: number_of(frame.data, SMALL) == 7)
    source = source_of(camera)
    reader.stop()
    reader.start().capture_until(lambda frame: number_of(frame.data, SMALL) == 7)
    assert sources(camera) == [source]

    left = time.monotonic()
    reader.close()
    wait_for(lambda: not sources(camera), "the source to stop")
    assert time.monotonic() - left >= 3 and not alive(source)
    camera.reader(SMALL).capture_until(lambda frame: number_of(frame.data, SMALL) == 7)


def test_a_failing_source_is_restarted_ever_later(serve, folder):
    starts = folder / "starts"
    starts.touch()
    starts.chmod(0o666)
    camera = serve("--exec", f"date +%s.%N >>{starts}; printf '\\033[2Jno luck' >&2; exit 3")
    reader = camera.reader()
    wait_for(lambda: len(starts.read_text().split()) >= 4, "four starts")
    times = [float(word) for word in starts.read_text().split()]
    assert all(times[run + 1] - times[run] >= 0.25 * 2**run for run in range(3))
    assert "source: \\x1b[2Jno luck\n" in camera.log and "exit status 3" in camera.log
    assert reader.capture().data


@pytest.mark.parametrize("options, environment, user", [
    ((), NO_SUDO, "nobody"),
    ((), {"SUDO_UID": str(pwd.getpwnam("bin").pw_uid)}, "bin"),
    (("--user", "daemon"), NO_SUDO, "daemon"),
    (("--user", "0"), NO_SUDO, "root"),
])
@pytest.mark.privileged("other users")
def test_a_source_inherits_nothing_of_the_daemon(serve, options, environment, user):
    camera = serve("--exec", "exec sleep 60", *options, env={**environment, "SECRET": "1"},
                   wrapper=("sh", "-c", 'trap "" USR1; exec "$@" 7</dev/null', "sh"))
    camera.reader()
    source = source_of(camera)
    wait_for(lambda: facts_of(source)["Name"] == ["sleep"] and facts_of(source)["State"][0] == "S",
             "the command")
    facts, account = facts_of(source), pwd.getpwnam(user)
    assert set(facts["Uid"]) == {str(account.pw_uid)} and set(facts["Gid"]) == {str(account.pw_gid)}
    assert set(map(int, facts["Groups"])) == {*os.getgrouplist(user, account.pw_gid),
                                              grp.getgrnam("video").gr_gid}
    for mask in ("CapInh", "CapPrm", "CapEff", "CapAmb", "SigBlk", "SigIgn"):
        assert int(facts[mask][0], 16) == 0, mask
    assert facts["NoNewPrivs"] == ["1"]
    assert sorted(os.listdir(f"/proc/{source}/fd")) == ["0", "1", "2"]
    with open(f"/proc/{source}/environ") as variables:
        assert "SECRET" not in variables.read()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_stubborn_pipeline_ends_with_the_daemon(serve, number):
    camera = serve("--exec", "trap '' TERM HUP; sleep 60 & echo $!; sleep 60 | sleep 60")
    camera.reader()
    shell = source_of(camera)

    def all_three():
        with open(f"/proc/{shell}/task/{shell}/children") as listing:
            return len(pids := listing.read().split()) == 3 and pids

    pids = [shell, *wait_for(all_three, "the pipeline")]
    assert camera.stop(number) == (0 if number == signal.SIGTERM else -number)
    wait_for(lambda: not any(map(alive, pids)), "the pipeline to end", seconds=10)
    # The next start clears what SIGKILL left.
    serve()


@pytest.mark.privileged("other users")
def test_what_the_user_cannot_read_is_reported_at_start(private_nodes, folder):
    private = encode(folder / "private.png", bytes(16), "gray", "4x4")
    private.chmod(0o600)
    before = traces()
    for options, causes in [
        (("--source", folder / "gone.mp4"), ("gone.mp4: No such file",)),
        (("--source", private), ("private.png: Permission denied", "as user nobody")),
        (("--placeholder", private), ("private.png: Permission denied", "as user nobody")),
        (("--placeholder", "stripes"), ("not bars, black, hold or an image",)),
        (("--source", "/dev/video7"), ("/dev/video7: No such file",)),
        (("--exec", "true", "--user", "no one"), ("there is no user 'no one'",)),
    ]:
        message = run(CSCAM, "serve", *options, status=1, env=NO_SUDO).stderr
        assert all(cause in message for cause in causes), message
    assert traces() == before


def test_the_daemon_does_not_load_ffmpegs_libraries(camera):
    maps = camera.process.proc("maps").read_text()
    assert "libfuse3" in maps and "libav" not in maps


@pytest.mark.parametrize("options", [("--group", "root"), ("--mode", "0640")])
@pytest.mark.privileged("other users")
def test_a_source_that_could_not_open_the_input_is_reported_at_start(private_nodes, options):
    refused = run(CSCAM, "serve", "--exec", "true", *options, status=1)
    assert "--group" in refused.stderr and traces() == []
