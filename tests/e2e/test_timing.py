"""The faults that take real time to show. Each test is named after the fault."""

import statistics
import time
from fractions import Fraction

import pytest

from harness import pictures
from harness.formats import webcam
from harness.processes import Child

SMALL = webcam("YUYV", 64, 16)


def numbers(number):
    return pictures.numbered(SMALL, number)


@pytest.mark.slow
def test_delay_grows_with_every_outage(camera):
    reader = camera.reader(SMALL, buffers=32)
    last = 0
    for live in (True, False, True):
        producer = live and camera.play(SMALL, numbers)
        start, delays, kinds = time.monotonic(), [], []
        while time.monotonic() < start + 10:
            frame = reader.capture()
            delays.append(time.monotonic() - frame.timestamp)
            kinds.append(pictures.number_of(frame.data, SMALL) is not None)
            assert frame.timestamp > last and delays[-1] > 0
            last = frame.timestamp
        assert kinds[-100:] == [live] * 100
        # The least delay is the camera's; the rest is this machine's load.
        assert min(delays[-100:]) < 1 / 30
        if producer:
            producer.kill()


@pytest.mark.slow
def test_wrong_rate_reported(serve):
    def measure(parent):
        reader = camera.reader(SMALL, buffers=32)
        frames = [reader.capture() for _ in range(int(9 * rate))]
        span = len(frames) // 2
        # By the frames' own numbers: while the machine stalls a producer, the camera repeats a
        # frame. The producer then catches up in a burst, of which only the newest is delivered.
        seen = [(pictures.number_of(frame.data, SMALL), frame.timestamp) for frame in frames]
        return reader.get_rate(), statistics.median(
            (last - first) / (end - start)
            for (first, start), (last, end) in zip(seen, seen[span:]) if first is not None)

    cases = [(serve(), rate, declared) for declared in (True, False)
             for rate in (Fraction(15), Fraction(30000, 1001), Fraction(60))]
    readers = []
    for camera, rate, declared in cases:
        camera.play(SMALL, numbers, rate, declared)
        readers.append(Child(measure))
    for reader, (_, rate, declared) in zip(readers, cases):
        reported, arriving = reader.result()
        assert arriving == pytest.approx(rate, rel=0.02)
        # A rate that the producer did not state is measured, which may confuse 30 with 29.97.
        assert reported == (rate if declared else pytest.approx(rate, rel=0.002))
