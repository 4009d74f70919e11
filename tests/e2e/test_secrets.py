"""Nothing that cscam prints has a URL's password or token in it. tests/system has the many forms
of URL; these are the many ways to the log."""

import signal

import pytest

from harness.machine import CSCAM
from harness.processes import Program, run, wait_for
from harness.servers import playlist

pytest_plugins = ("harness.media", "harness.servers")


def assert_no_secret(text):
    assert "***" in text and "hush" not in text, text


@pytest.mark.parametrize("url", [
    "http://me:hush1#hush2@127.0.0.1:9/a.mp4?password=hush3",
    # FFmpeg takes the middle of this password for the host, and says that it cannot find it.
    "rtsp://me:hush1@hush2/hush3 hush4@127.0.0.1:9/a",
    "rtmp://127.0.0.1:9/live/hush-hush",
    "srt://127.0.0.1:9?connect_timeout=1&passphrase=hush-hush-hush",
    "RTSP://me:hush1@127.0.0.1:9/a",
])
def test_a_source_that_fails(serve, url):
    daemon = Program(CSCAM, "serve", url, "--device", 40)
    wait_for(lambda: daemon.stdout or daemon.poll() is not None, "the camera or a refusal")
    assert "hush" not in daemon.stdout + daemon.stderr
    daemon.signal(signal.SIGTERM)
    daemon.finish(None)
    feed = Program(CSCAM, "feed", url, "--to", serve().input)
    wait_for(lambda: "waiting for it" in feed.stderr or feed.poll() is not None, "the failure")
    assert_no_secret(feed.stderr)


def test_a_source_that_plays_and_a_token_that_only_its_playlist_has(servers, serve, site):
    (site / "a.m3u8").write_text(playlist("clip.ts", key="gone?token=hush3"))
    (site / "b.m3u8").write_text(playlist("clip.ts"))
    address = servers.web(site).address
    camera = serve("--verbose", f"http://me:hush1@{address}/b.m3u8?token=hush2")
    camera.reader()
    wait_for(lambda: "playing" in camera.log, "the source")
    assert_no_secret(camera.log + camera.process.stdout + str(camera.status()))
    assert_no_secret(run(CSCAM, "feed", f"http://{address}/a.m3u8", status=1).stderr)


def test_a_commands_own_lines(serve):
    camera = serve("--exec",
                   "true; url=rtsp://me:hush1@127.0.0.1:9/a ; echo the password ${url#*me:}; "
                   "printf '%1010s%s\\n' '' http://127.0.0.1:9/a?token=hu\\sh-hu\\sh; "
                   "printf 'http://127.0.0.1:9/?a=%01100dhu%s\\n' 0 sh; "
                   "echo finished; exec sleep 60")
    camera.reader()
    wait_for(lambda: "finished" in camera.log, "the command's lines")
    assert "the password ***" in camera.log and "/a?token=***\n" in camera.log
    assert_no_secret(camera.log)


@pytest.mark.parametrize("words", [("{}",), ("serve", "a.mp4", "{}"), ("serve", "--device", "{}"),
                                   ("serve", "--config", "{}"), ("serve", "--source{}")])
def test_a_usage_error(words):
    url = "rtsp://me:hush1 hush2=hush3@127.0.0.1:9/a?key=hush4"
    assert_no_secret(run(CSCAM, *(word.format(url) for word in words), status=2).stderr)


@pytest.mark.parametrize("line", ["{}", "source {}", "mode = {}", "source: '{}'"])
def test_a_config_error(tmp_path, line):
    (tmp_path / "a.conf").write_text(line.format("rtsp://me:hush1 hush2=hush3@127.0.0.1:9/a"))
    assert_no_secret(run(CSCAM, "serve", "--config", tmp_path / "a.conf", status=2).stderr)
