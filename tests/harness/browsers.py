"""Headless Chromium and Firefox on browser.html, served from localhost."""

import base64
import http.server
import json
import os
import queue
import threading
from pathlib import Path

import numpy

from . import installed
from .processes import Program, run

PAGE = Path(__file__).with_name("browser.html").read_text()


def chromium(profile):
    # It has no sandbox for root, nor without user namespaces.
    has_sandbox = os.geteuid() != 0 and run("unshare", "--user", "true", status=None).poll() == 0
    sandbox = [] if has_sandbox else ["--no-sandbox"]
    return (installed.program("chromium"), "--headless", *sandbox, "--disable-gpu",
            "--disable-quic", "--no-first-run", "--disable-background-networking",
            "--disable-component-update", "--disable-sync", "--use-fake-ui-for-media-stream",
            f"--user-data-dir={profile}")


def firefox(profile):
    (profile / "user.js").write_text('user_pref("media.navigator.permission.disabled", true);\n')
    return installed.program("firefox"), "--headless", "--no-remote", "--profile", profile


class Page(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.answer(PAGE)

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

    def picture(self):
        """The next frame, as the page draws it: 320x180 R'G'B'."""
        pixels = numpy.frombuffer(base64.b64decode(self.ask("look")), numpy.uint8)
        return pixels.reshape(180, 320, 4)[..., :3]

    def ask(self, *command):
        self.commands.put(json.dumps(command))
        result = self.results.get(timeout=30)
        assert "error" not in result, f"{result}\n{self.program.stderr[-3000:]}"
        return result

    def __exit__(self, *_):
        self.program.kill()
        self.shutdown()
        self.server_close()
