"""Every frame lasts as long as its file says, and a live source never falls behind."""

import http.server
import io
import itertools
import statistics
import threading
import time

import pytest
from PIL import Image

from harness.formats import Format
from harness.media import encode
from harness.pictures import luma, number_of, numbered

pytest_plugins = "harness.media"

SMALL = Format("YU12", 128, 96)


def image(number):
    return Image.fromarray(luma(numbered(SMALL, number), SMALL))


def changes(reader):
    """The numbers that are shown, each with the time at which it came."""
    frames = iter(reader.capture, None)
    for number, run in itertools.groupby(frames, lambda frame: number_of(frame.data, SMALL)):
        yield number, next(run).timestamp


@pytest.mark.parametrize("name", ["a.gif", "a.webp", "a.png"])
def test_an_animations_frames_last_as_it_says_across_the_loop(serve, folder, name):
    durations = [210, 330, 470]
    image(0).save(folder / name, save_all=True, append_images=[image(1), image(2)],
                  duration=durations, loop=0)
    reader = serve("--source", folder / name).reader(SMALL, buffers=32)
    loops = 3
    numbers, times = zip(*itertools.islice(changes(reader), 3 * loops + 1))
    assert numbers == (0, 1, 2) * loops + (0,)
    due = itertools.accumulate(durations * loops, initial=0)
    late = [1000 * shown - planned for shown, planned in zip(times, due)]
    # A busy machine can only delay a frame, so each frame's least delay shows when it was due.
    # The fourth frame is the first of the next loop.
    least = [min(late[frame::3][:loops]) for frame in range(4)]
    assert max(least) - min(least) < 25, late


def test_repeated_timestamps_do_not_slow_a_video(serve, folder):
    path = encode(folder / "a.mkv", b"".join(numbered(SMALL, number) for number in range(40)),
                  "yuv420p", "128x96", "-c:v", "ffv1", "-vf", "setpts='N-mod(N,2)'", "-fps_mode",
                  "passthrough", rate=25)
    shown = itertools.islice(changes(serve("--source", path).reader(SMALL, buffers=32)), 40)
    late = [moment - number / 25 for number, moment in itertools.takewhile(
        lambda change: change[0] < 39, shown)]
    # At two thirds of the speed, every pair of frames would be 40 ms later than the pair before.
    assert statistics.median(after - before for before, after in zip(late, late[2:])) < 0.02, late


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4"])
def test_a_long_still_stretch_is_not_skipped(serve, folder, name):
    path = encode(folder / name, b"".join(numbered(SMALL, number) for number in range(6)),
                  "yuv420p", "128x96", "-vf", "setpts=PTS+gte(N\\,3)*70/TB", "-fps_mode",
                  "vfr", rate=10)
    reader = serve("--source", path).reader(SMALL)
    start = reader.capture_until(lambda frame: number_of(frame.data, SMALL) == 2).timestamp
    while (frame := reader.capture()).timestamp < start + 2:
        assert number_of(frame.data, SMALL) == 2


@pytest.mark.parametrize("multipart", [True, False])
def test_live_mjpeg_is_shown_as_it_arrives(serve, multipart):
    rate, sent = 60, {}

    class NetworkCamera(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            if multipart:
                self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=next")
            self.end_headers()
            start = time.monotonic()
            for number in itertools.count():
                image(number).convert("RGB").save(jpeg := io.BytesIO(), "JPEG")
                part = b"--next\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%b\r\n"
                time.sleep(max(0, start + number / rate - time.monotonic()))
                sent[number] = time.monotonic()
                try:
                    self.wfile.write(part % (jpeg.tell(), jpeg.getvalue()) if multipart
                                     else jpeg.getvalue())
                except OSError:
                    return

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), NetworkCamera) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        try:
            reader = serve("--source", f"http://127.0.0.1:{server.server_port}/video").reader(SMALL)
            # At FFmpeg's 25 fps these would be over four seconds late.
            late = [shown - sent[number] for number, shown in itertools.islice(
                itertools.dropwhile(lambda change: (change[0] or 0) < 3 * rate, changes(reader)),
                10)]
            assert min(late) < 0.5
        finally:
            server.shutdown()
