"""A running `cscam serve`, and clients of it."""

import errno
import json
import os
import re
import signal
import time

from . import abi, machine
from .client import Device
from .formats import Format
from .processes import Child, Program, run, wait_for

# An environment in which the daemon shares no buffers.
ON_THE_PAGE_CACHE = {"CSCAM_BUFFERS": "page-cache"}


class Camera:
    """`capture` and `input` are the paths of its nodes. `wrapper` is a command that execs it."""

    def __init__(self, *options, wrapper=(), env=None):
        verbose = ["--verbose"] if os.environ.get("CSCAM_VERBOSE") else []
        self.process = Program(*wrapper, machine.CSCAM, "serve", *options, *verbose, env=env)
        self.memory = abi.USERPTR if "cuse" in options else abi.MMAP
        self.capture = self.input = None
        self._devices, self._ended = [], False

    def wait_until_ready(self):
        def announced():
            if self.process.poll() is not None:
                self._ended = True
                raise AssertionError(f"{self.process} ended:\n{self.log}")
            return re.search(r"/dev/video(\d+)\D", self.process.stdout)

        self.number = int(wait_for(announced, "the camera")[1])
        self.capture, self.input = f"/dev/video{self.number}", f"/dev/video{self.number + 1}"
        return self

    log = property(lambda self: self.process.stderr)

    def stop(self, number=signal.SIGTERM):
        """Returns the exit status."""
        self._ended = True
        self.process.signal(number)
        return self.process.wait()

    def close(self):
        for device in self._devices:
            device.close()
        status = 0 if self._ended else self.stop()
        if self.log:
            print(f"{self.process}:\n{self.log[-8000:]}")
        assert "Sanitizer" not in self.log, self.log
        assert status == 0, "the daemon did not last until it was told to stop"

    def status(self):
        """This camera's entry in `cscam status --json`."""
        cameras = json.loads(run(machine.CSCAM, "status", "--json").stdout)["cameras"]
        return next(entry for entry in cameras if entry["capture"] == self.capture)

    def wait_for_frames_from(self, program):
        def writing():
            assert program.poll() is None, program.stderr
            producer = self.status()["producer"]
            return producer and producer["pid"] == program.pid and producer["frames"]

        wait_for(writing, f"a frame from {program}")
        return program

    def open(self, path=None, flags=os.O_RDWR):
        """A handle, by default of the capture node, that is closed with the test."""
        device = Device(path or self.capture, flags)
        device.memory = self.memory
        self._devices.append(device)
        return device

    def reader(self, request=Format(), buffers=4, rate=None):
        """A handle that streams. The handles of one process share a queue: see `Child`."""
        device = self.open()
        device.set_format(request)
        if rate:
            device.set_rate(rate)
        return device.start(buffers)

    def rgb_reader(self, buffers=4):
        """A reader of RGB3, in the size that the camera offers."""
        offered = self.open().get_format()
        return self.reader(Format("RGB3", offered.width, offered.height), buffers)

    def starved_reader(self):
        """A handle that streams with no buffer queued, so that DQBUF blocks for good."""
        reader = self.reader()
        for _ in reader.buffers:
            reader.dequeue()
        return reader

    def producer(self, request=Format(), queued=False):
        """A handle whose `send` uses write() or the queue. It waits for the last producer to be
        gone, since the kernel tells of a close only after close() has returned."""
        device = self.open(self.input)

        def accepted():
            try:
                return device.set_format(request)
            except OSError as error:
                if error.errno != errno.EBUSY:
                    raise

        wait_for(accepted, "the input node to be free")
        return device.start(2) if queued else device

    def play(self, request, frames, rate=30, declare=False):
        """A process that writes `frames(number)`, or one frame for ever, until it is killed.
        Returns once the first is written."""
        def steady_producer(parent):
            device = self.producer(request)
            if declare:
                device.set_rate(rate)
            start = time.monotonic()
            for number in range(1 << 30):
                device.send(frames(number) if callable(frames) else frames)
                if number == 0:
                    parent.send()
                time.sleep(max(0, start + (number + 1) / rate - time.monotonic()))

        child = Child(steady_producer)
        child.receive()
        return child
