"""Frames through a camera, paced by their arrival, so that a slow machine changes nothing."""

import time

from . import pictures
from .formats import webcam
from .processes import PATIENCE


def pass_frame(producer, reader, data):
    """What a reader gets for a frame, whatever was on its way to it before."""
    producer.send(data)
    sent = time.monotonic()
    return reader.capture_until(lambda frame: frame.timestamp > sent,
                                each_time=lambda: producer.send(data))


def check_frame(producer, reader, kind="smooth", *options):
    """Asserts that a picture arrives as the labels on both sides say. Returns both frames."""
    data = pictures.make(producer.format, kind)
    received = pass_frame(producer, reader, data).data
    pictures.check(received, reader.format, data, producer.format, *options)
    return data, received


def pass_number(producer, reader, number):
    """Sends a numbered frame until the reader has it."""
    data = pictures.numbered(producer.format, number)
    return reader.capture_until(
        lambda frame: pictures.number_of(frame.data, reader.format) == number,
        each_time=lambda: producer.send(data))


class Witness:
    """A producer and a reader who must not notice what others do: every frame sent arrives, in
    order and intact, and `sequence` has no gap."""

    FORMAT = webcam()

    def __init__(self, camera):
        self.producer = camera.producer(self.FORMAT)
        self.reader = camera.reader(self.FORMAT, buffers=32)
        self.number = 0
        # Only once: a second copy, still on its way, could be overtaken by the next frame.
        self.producer.send(pictures.numbered(self.FORMAT, 0))
        self.last = self.reader.capture_until(
            lambda frame: pictures.number_of(frame.data, self.FORMAT) == 0)

    def step(self, count=1):
        for _ in range(count):
            self.number += 1
            data = pictures.numbered(self.FORMAT, self.number % 65536)
            self.producer.send(data)
            self.reader.capture_until(lambda frame: self._is(frame, data))

    def _is(self, frame, data):
        last, self.last = self.last, frame
        assert frame.sequence == last.sequence + 1 and frame.timestamp > last.timestamp
        # After a pause of our own making the last frame repeats.
        assert frame.data in (data, last.data)
        return frame.data == data

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, "the other client did not get on"
            self.step()
            time.sleep(0.002)

    def hear(self, child):
        """Keeps streaming until `child` sends something, and returns that."""
        self.until(child.has_sent)
        return child.receive()
