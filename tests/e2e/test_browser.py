"""getUserMedia in headless Chromium and Firefox, on a page served from localhost."""

import http.server
import json
import queue
import shutil
import threading
import time
from pathlib import Path

import numpy
import pytest

from harness import pictures
from harness.formats import Format
from harness.processes import Program, wait_for

COLOURS = numpy.array([(200, 40, 40), (40, 200, 40), (40, 40, 200), (220, 180, 30), (30, 160, 170),
                       (10, 10, 10), (128, 128, 128), (245, 245, 245)], numpy.uint8)
RGB = Format("RGB3", 640, 360)
# BT.709 at full range, which comes out wrong if anyone ignores the labels.
SOURCE = Format("NV12", 640, 360, ycbcr="709", quantization="full-range")


def chromium(profile):
    # The tests run as root, for whom Chromium has no sandbox.
    return ("chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-quic",
            "--no-first-run", "--disable-background-networking", "--disable-component-update",
            "--disable-sync", "--use-fake-ui-for-media-stream", f"--user-data-dir={profile}")


def firefox(profile):
    (profile / "user.js").write_text('user_pref("media.navigator.permission.disabled", true);\n')
    return "firefox-esr", "--headless", "--no-remote", "--profile", profile


class Page(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.answer(Path(__file__).with_name("browser.html").read_text())

    def do_POST(self):
        self.server.results.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.answer(self.server.commands.get())

    def answer(self, text):
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


class Browser(http.server.ThreadingHTTPServer):
    def __init__(self, command, profile):
        super().__init__(("127.0.0.1", 0), Page)
        self.commands, self.results = queue.Queue(), queue.Queue()
        threading.Thread(target=self.serve_forever, daemon=True).start()
        self.program = Program(*command(profile), f"http://localhost:{self.server_port}/",
                               env={"HOME": str(profile)})
        self.results.get(timeout=90)

    def ask(self, command):
        self.commands.put(command)
        result = self.results.get(timeout=30)
        assert "error" not in result, f"{result}\n{self.program.stderr[-3000:]}"
        return result

    def __exit__(self, *_):
        self.program.kill()
        self.shutdown()
        self.server_close()


@pytest.fixture
def browser(tmp_path_factory):
    def start(command=chromium):
        profile = tmp_path_factory.mktemp("profile")
        if not shutil.which(command(profile)[0]):
            pytest.skip(f"{command.__name__} is not installed")
        return Browser(command, profile)

    return start


def play(camera):
    picture = numpy.tile(COLOURS.repeat(80, axis=0), (360, 1, 1)).tobytes()
    return camera.play(SOURCE, pictures.convert(picture, RGB, SOURCE), 15)


def shows_colours(page):
    return abs(numpy.array(page.ask("look")) - COLOURS).max() <= 4


@pytest.mark.time_limit(180)
def test_the_camera_is_listed_once_before_during_and_after_a_producer(serve, browser):
    def listed():
        with browser() as page:
            return [label.startswith("Desk cam") for label in page.ask("list")]

    camera = serve("--name", "Desk cam")
    assert listed() == [True]
    producer = play(camera)
    assert listed() == [True]
    producer.kill()
    assert listed() == [True]


@pytest.mark.time_limit(180)
def test_the_producers_colours_show_and_come_back_after_an_outage(camera, browser):
    producer = play(camera)
    with browser() as page:
        assert page.ask("open") == [640, 360]
        assert shows_colours(page), page.ask("look")
        producer.kill()
        # Chromium gives up on a camera after 10 s without a frame.
        time.sleep(15)
        bars = numpy.array(page.ask("look"))
        assert numpy.median(numpy.minimum(bars, abs(bars - 191))) <= 4 and bars.max() > 180
        wait_for(lambda: page.ask("look") != bars.tolist(), "the bars to move")
        play(camera)
        wait_for(lambda: shows_colours(page), "live video")


@pytest.mark.time_limit(180)
def test_firefox_lists_the_camera_once_and_shows_the_producers_colours(serve, browser):
    play(serve("--name", "Desk cam"))
    with browser(firefox) as page:
        assert page.ask("open") == [640, 360]
        assert page.ask("list") == ["Desk cam"]
        assert shows_colours(page), page.ask("look")
