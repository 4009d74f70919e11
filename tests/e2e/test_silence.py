"""A network source that sends nothing for 10 s counts as absent. All the waits here overlap."""

import socket
import time

import pytest

from harness.machine import CSCAM, CSCAM_FEED
from harness.processes import Program, wait_for
from harness.senders import wait_until_bound
from harness.servers import check, datagrams, manifest, playlist, rtp_packets, send_udp

pytest_plugins = ("harness.media", "harness.servers")

LIMIT = 10
# For starting the feeder, playing what it was sent, and ending a call that cannot be interrupted.
MARGIN = 5


class Watch:
    """Notes when each program has last been sent something, and when it ends."""

    def __init__(self):
        self.programs, self.starts, self.ends = {}, {}, {}

    def add(self, name, program):
        """Waits until it has loaded its libraries, so that they do not all do that at once."""
        self.programs[name], self.starts[name] = program, program.started
        wait_for(lambda: self.note_ends() or name in self.ends or program.count("task") > 1, name)

    def note_ends(self):
        for name, program in self.programs.items():
            if program.poll() is not None:
                self.ends.setdefault(name, time.monotonic())
        return False

    def seconds(self):
        deadline = time.monotonic() + LIMIT + MARGIN
        wait_for(lambda: self.note_ends() or len(self.ends) == len(self.programs)
                 or time.monotonic() > deadline, "the sources to end")
        return {name: self.ends.get(name, deadline) - self.starts[name] for name in self.programs}


@pytest.mark.slow
@pytest.mark.privileged("a network of its own")
def test_every_protocol_gives_up_after_ten_seconds_and_no_sooner(servers, serve, site):
    stream, watch = (site / "clip.ts").read_bytes(), Watch()

    def stall_after(data):
        def answer(handler):
            handler.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n" + data)
            servers.ending.wait()
        return answer

    def trickle(handler):
        data = (site / "clip.mp4").read_bytes()
        handler.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n")
        for start in range(4):
            handler.wfile.write(data[100 * start:][:100])
            time.sleep(3)
        handler.wfile.write(data[400:])

    mute = servers.tcp(lambda link, _: servers.ending.wait()).address
    sender = servers.tcp(lambda link, _: link.sendall(stream) or servers.ending.wait()).address
    web = servers.web(site, stalled=stall_after(stream), cut=stall_after(b"RIFF"), slow=trickle).url
    (site / "mute.m3u8").write_text(playlist(*[f"http://{mute}/{n}.ts" for n in range(3)]))
    (site / "mute.mpd").write_text(manifest(f"http://{mute}/a.mp4"))
    (site / "frozen.m3u8").write_text(playlist("clip.ts", live=True))

    healthy = check(f"{web}/slow.mp4")
    playing = {"udp://127.0.0.1:5000": datagrams(stream),
               "rtp://127.0.0.1:5002": rtp_packets(stream),
               f"tcp://{sender}": None, f"{web}/stalled.ts": None, f"{web}/frozen.m3u8": None,
               f"rtsp://{servers.rtsp(stream).address}/": None}
    for url, packets in playing.items():
        watch.add(url, Program(CSCAM, "feed", "--once", url, "--to", serve().input))
        if packets:
            wait_until_bound(port := int(url.rpartition(":")[2]))
            send_udp(packets, port)
    with socket.socket(type=socket.SOCK_DGRAM) as deaf:
        # With no resolv.conf, it is the name server. FFmpeg cannot interrupt a look-up.
        deaf.bind(("127.0.0.1", 53))
        watch.add("name", Program(
            "unshare", "--mount", "sh", "-c", 'mount --bind /dev/null /etc/resolv.conf; exec "$@"',
            "sh", CSCAM_FEED, "check", "http://camera.test/", env={"RES_OPTIONS": "timeout:30"}))
        for url in [*(f"{name}://{mute}/a/b" for name in ("http", "https", "rtsp", "rtmp", "ftp")),
                    f"{web}/cut.webp", f"{web}/mute.m3u8", f"{web}/mute.mpd",
                    "udp://127.0.0.1:5006", "rtp://127.0.0.1:5008", "tcp://127.0.0.1:5010?listen=1",
                    "srt://127.0.0.1:5012?mode=listener",
                    "srt://127.0.0.1:53?connect_timeout=60000"]:
            watch.add(url, Program(CSCAM_FEED, "once", url, "/dev/null"))
        seconds = watch.seconds()

    # FFmpeg may be built without SRT.
    watch.programs = {url: program for url, program in watch.programs.items()
                      if not (url.startswith("srt:") and "Protocol not found" in program.stderr)}
    wrong = {url: (round(seconds[url], 1), program.stderr)
             for url, program in watch.programs.items()
             if not LIMIT - 0.2 < seconds[url] < LIMIT + MARGIN
             or "sent nothing for 10 s" not in program.stderr}
    assert not wrong
    # FFmpeg guesses what RTP carries from one packet, and loses those that came with it.
    assert all("playing" in watch.programs[url].stderr for url in playing if "rtp:" not in url)
    assert "width=64" in healthy.finish().stdout
