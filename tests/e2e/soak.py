"""Runs one camera for a long time while readers and producers come, go and are killed.

It fails on a torn frame, or if the daemon's memory, descriptors or threads, or the kernel's inodes
or page cache, grow from the first third of the run to the last.
"""

import argparse
import os
import random
import statistics
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness import machine, pictures  # noqa: E402
from harness.camera import Camera  # noqa: E402
from harness.formats import Format  # noqa: E402
from harness.processes import Child, end_all, wait_for  # noqa: E402

ROUNDS = 30
# How much each figure may rise, since allocators keep some of what is freed.
SLACK = {"memory KiB": 2048, "descriptors": 0, "threads": 4, "page cache KiB": 0, "inodes": 200}


def any_format(chance):
    width = chance.choice([256, 320, 640])
    return Format(chance.choice(["YUYV", "UYVY", "YU12", "NV12", "RGB3", "XR24", "GREY"]),
                  width, width * 9 // 16, csc=True,
                  quantization=chance.choice(["lim-range", "full-range"]))


class Soak:
    def __init__(self, seed):
        self.chance = random.Random(seed)
        self.camera = Camera().wait_until_ready()
        self.reader = self.camera.reader(Format("YUYV", 320, 180), buffers=8)
        self.timestamp = self.live_frames = self.clients = 0

    def produce(self, parent):
        producer = self.camera.producer(any_format(self.chance), self.chance.random() < 0.5)
        while not parent.has_sent():
            data = pictures.numbered(producer.format, self.chance.getrandbits(pictures.BITS))
            # In two writes, so that a kill often lands within a frame.
            for piece in [data] if producer.buffers else [data[:5000], data[5000:]]:
                producer.send(piece)
                time.sleep(1 / 60)

    def read(self, parent):
        reader = self.camera.reader(any_format(self.chance), self.chance.randint(1, 6))
        while not parent.has_sent():
            pictures.number_of(reader.capture().data, reader.format)

    def watch(self, seconds):
        """The one reader who stays throughout."""
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            frame = self.reader.capture()
            assert frame.timestamp > self.timestamp and frame.bytesused == self.reader.format.sizes
            self.timestamp = frame.timestamp
            self.live_frames += pictures.number_of(frame.data, self.reader.format) is not None

    def dismiss(self, child):
        if child.has_sent() or self.chance.random() < 0.5:
            if not child.has_sent():
                child.send()
            child.result()
        assert child.kill() in (0, -9)

    def churn(self, seconds):
        roles, present = [self.produce, self.read, self.read, self.read], {}
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            seat = self.chance.randrange(len(roles))
            if seat in present:
                self.dismiss(present.pop(seat))
            if self.chance.random() < 0.8:
                present[seat] = Child(roles[seat])
                self.clients += 1
            os.stat(self.camera.capture)
            self.watch(self.chance.uniform(0.05, 0.5))
        for child in present.values():
            self.dismiss(child)
        end_all(but=[self.camera.process])

    def figures(self):
        """With all but the lasting reader gone, so that they compare."""
        wait_for(lambda: self.camera.status()["handles"] == 2, "the clients' handles to close")
        self.watch(1)
        daemon = self.camera.process
        return dict(zip(SLACK, (daemon.memory() // 1024, daemon.count("fd"), daemon.count("task"),
                                self.reader.cached() // 1024, machine.fuse_inodes())))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if obstacle := machine.obstacle_to_mounting():
        sys.exit(obstacle)
    machine.isolate()
    soak, history, start = Soak(options.seed), [], time.monotonic()
    print(*(f"{name:>15}" for name in ("seconds", "clients", "live frames", *SLACK)))
    for round in range(1, ROUNDS + 1):
        soak.churn(max(1, start + options.minutes * 60 * round / ROUNDS - time.monotonic()))
        history.append(soak.figures())
        row = (int(time.monotonic() - start), soak.clients, soak.live_frames, *history[-1].values())
        print(*(f"{figure:>15}" for figure in row), flush=True)
    soak.reader.close()
    assert soak.camera.stop() == 0 and not machine.traces(), soak.camera.log
    assert soak.live_frames > soak.clients, "hardly a frame came through"
    for name, slack in SLACK.items():
        early, late = (statistics.median(figures[name] for figures in third)
                       for third in (history[:ROUNDS // 3], history[-ROUNDS // 3:]))
        assert late <= early + slack, f"{name} grew from {early} to {late}"
    print("No frame was torn, and nothing grew.")


if __name__ == "__main__":
    main()
