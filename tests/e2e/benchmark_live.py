"""Measures how soon a live source shows, and how far behind its sender it stays.

Each frame has its number in its picture. `cscam feed` and a reader of the camera get the same
stream, in turn, as `ffmpeg -fflags nobuffer -flags low_delay` and a reader of its output do.
"""

import argparse
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness import machine  # noqa: E402
from harness.camera import Camera  # noqa: E402
from harness.formats import Format  # noqa: E402
from harness.pictures import number_of  # noqa: E402
from harness.processes import Program, end_all  # noqa: E402
from harness.senders import H264, JPEG, Sender, rtsp_server, wait_until_bound  # noqa: E402

HD = Format("YU12", 1280, 720)
TS = (*H264, "-f", "mpegts")


def send(*options, rate=30):
    return Sender(*options, rate=rate, format=HD)


# Each starts a sender and calls `receive` with its address, in the order that the protocol needs.
def h264_on_a_pipe(pipe, receive):
    return receive(pipe), send(*H264, "-f", "h264", pipe)


def jpeg_on_a_pipe(pipe, receive):
    return receive(pipe), send(*JPEG, "-f", "mjpeg", pipe, rate=15)


def udp(pipe, receive):
    frames = receive("udp://127.0.0.1:5000")
    wait_until_bound(5000)
    return frames, send(*TS, "udp://127.0.0.1:5000")


def tcp(pipe, receive):
    frames = receive("tcp://127.0.0.1:5000?listen=1")
    wait_until_bound(5000, "tcp")
    return frames, send(*TS, "tcp://127.0.0.1:5000")


def rtsp(pipe, receive):
    if (server := rtsp_server(8554, 5004)).poll() is not None:
        raise FileNotFoundError(server.stderr.splitlines()[-1])
    sender = send(*H264, "-f", "rtp", "rtp://127.0.0.1:5004")
    return receive("rtsp://127.0.0.1:8554/camera"), sender


def through_cscam(folder):
    camera = Camera().wait_until_ready()
    reader = camera.reader(HD)

    def frames():
        try:
            while True:
                yield reader.capture().data
        finally:
            camera.close()

    def receive(source):
        Program(machine.CSCAM, "feed", source, "--to", camera.input)
        return frames()

    return receive


def through_ffmpeg(folder):
    os.mkfifo(output := folder / "output")

    def frames():
        with open(output, "rb") as pipe:
            while frame := pipe.read(HD.width * HD.height * 3 // 2):
                yield frame

    def receive(source):
        Program("ffmpeg", "-v", "error", "-y", "-fflags", "nobuffer", "-flags", "low_delay", "-i",
                source, "-fps_mode", "passthrough", "-pix_fmt", "yuv420p", "-f", "rawvideo", output)
        return frames()

    return receive


def measure(stream, receiver, seconds):
    """The time from the sender's start to the first picture, and the delays of the frames that come
    from 1 s after that one."""
    with tempfile.TemporaryDirectory() as name:
        os.mkfifo(pipe := Path(name, "pipe"))
        try:
            frames, sender = stream(pipe, receiver(Path(name)))
            start, first, delays, last = time.monotonic(), None, [], None
            for frame in frames:
                now, number = time.monotonic(), number_of(frame, HD)
                if number != last and number in sender.sent:
                    first, last = first or now, number
                    if now > first + 1:
                        delays.append(now - sender.sent[number])
                if now > (first or start + 30) + 1 + seconds:
                    break
            frames.close()
        finally:
            end_all()
    if len(delays) < 2:
        raise RuntimeError(f"{stream.__name__} gave no frames {receiver.__name__}")
    return first - start, delays


def main():
    streams = {stream.__name__: stream
               for stream in (h264_on_a_pipe, jpeg_on_a_pipe, udp, tcp, rtsp)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=10, help="of each stream (default: 10)")
    parser.add_argument("--case", action="append", choices=streams, help="default: all")
    options = parser.parse_args()
    if obstacle := machine.obstacle_to_mounting():
        print(f"SKIPPED {obstacle}")
        return 77
    machine.isolate()
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}, Linux {os.uname().release}")
    print("1280x720. Goals: the first picture in 1500 ms, and then under 300 ms behind")
    print(f"{'ms':<32}{'cscam':>8}{'ffmpeg':>8}{'ratio':>8}")
    for name in options.case or streams:
        print(name.replace("_", " "))
        try:
            both = [measure(streams[name], receiver, options.seconds)
                    for receiver in (through_cscam, through_ffmpeg)]
        except FileNotFoundError as error:
            print(f"  SKIPPED {error}")
            continue
        rows = {"first picture": [first for first, _ in both],
                "behind, median": [statistics.median(delays) for _, delays in both],
                "behind, 99 %": [statistics.quantiles(delays, n=100)[98] for _, delays in both]}
        for what, (ours, theirs) in rows.items():
            print(f"  {what:<30}{1000 * ours:>8.0f}{1000 * theirs:>8.0f}{ours / theirs:>8.2f}",
                  flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
