"""Real senders of live video on loopback. Each frame shows its number."""

import contextlib
import itertools
import subprocess
import sys
import threading
import time
from pathlib import Path

from .formats import Format
from .media import check_for_encoder
from .pictures import number_of, numbered
from .processes import PATIENCE, Program, wait_for

SMALL = Format("YU12", 128, 96)
# With more threads a frame has several slices, and GStreamer's relay damages those.
H264 = ("-c:v", "libx264", "-preset", "ultrafast", "-tune", "zerolatency", "-g", 15, "-threads", 1)
JPEG = ("-c:v", "mjpeg", "-pix_fmt", "yuvj420p", "-threads", 1)
SDP = "v=0\nc=IN IP4 127.0.0.1\nm=video {} RTP/AVP 96\na=rtpmap:96 H264/90000\n"


class Sender(Program):
    """An ffmpeg that gets frames in real time, as from a camera, and has the output `options`. They
    are numbered from `first`, and `sent` has the time of each. After `count` frames it stays
    connected and sends nothing."""

    def __init__(self, *options, rate=30, first=0, count=None, format=SMALL):
        super().__init__("ffmpeg", "-v", "error", "-y", "-probesize", 32, "-f", "rawvideo", "-s",
                         f"{format.width}x{format.height}", "-r", rate, "-i", "-", *options[:-1],
                         "-flush_packets", 1, options[-1], stdin=subprocess.PIPE)
        self.first, self.sent = first, {}
        numbers = itertools.islice(itertools.count(first), count)
        threading.Thread(target=self._send, args=(numbers, rate, format), daemon=True).start()

    def _send(self, numbers, rate, format):
        due = time.monotonic()
        with contextlib.suppress(BrokenPipeError), self._popen.stdin as pipe:
            for number in numbers:
                frame = numbered(format, number)
                time.sleep(max(0, due - time.monotonic()))
                self.sent[number] = time.monotonic()
                pipe.write(frame)
                pipe.flush()
                # A camera stores no frames while ffmpeg starts or waits for a connection.
                due = max(due + 1 / rate, time.monotonic() - 0.1)
            self._popen.wait()

    def frames_in(self, reader):
        """Yields the number of each of our frames that the reader gets, and how late it is."""
        last, deadline = None, time.monotonic() + PATIENCE
        while True:
            assert check_for_encoder(self).poll() is None, self.stderr
            assert time.monotonic() < deadline, f"no frame from {self}"
            frame = reader.capture()
            number = number_of(frame.data, reader.format)
            if number != last and number in self.sent:
                last, deadline = number, time.monotonic() + PATIENCE
                yield number, frame.timestamp - self.sent[number]


def wait_until_bound(port, protocol="udp"):
    def sockets():
        return "".join(Path(f"/proc/self/net/{protocol}{six}").read_text() for six in ("", "6"))

    # A socket that has no peer is bound or listening.
    wait_for(lambda: f":{port:04X} 00000000" in sockets(), f"a socket on port {port}")


def rtsp_server(port, rtp_port, protocols="tcp+udp"):
    """GStreamer's RTSP server. Its /camera relays the H.264 that comes to `rtp_port`."""
    server = Program(sys.executable, Path(__file__).with_name("rtsp_server.py"), port, rtp_port,
                     protocols)
    wait_for(lambda: server.stdout or server.poll() is not None, "the RTSP server")
    return server
