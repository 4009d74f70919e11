"""`cscam status` and `--verbose`."""

import json
import os

import pytest

from harness import machine, pictures
from harness.client import error_of
from harness.formats import Format, webcam
from harness.processes import Child, run, wait_for
from harness.relay import Witness

PR_SET_NAME = 15


def test_no_camera(private_nodes):
    assert json.loads(run(machine.CSCAM, "status", "--json").stdout) == {"cameras": []}
    program = run(machine.CSCAM, "status")
    assert "no camera" in (program.stdout + program.stderr).lower()


@pytest.mark.cuse_too
def test_status_tells_who_does_what(serve):
    camera, idle = serve("--name", "Busy"), serve("--name", "Idle")
    source = webcam("YU12", 160, 120)
    producer = camera.play(source, pictures.numbered(source, 1), 10, declare=True)
    reader = camera.reader(Format("NV12", 320, 240, csc=True, quantization="full-range"), 32)
    for _ in range(12):
        reader.capture()

    status = camera.status()
    assert (status["name"], status["input"]) == ("Busy", camera.input)
    assert status["producer"].items() >= {"pid": producer.pid, "pixelformat": "YU12", "width": 160,
                                          "quantization": "lim-range", "corrupt": 0}.items()
    (entry,) = status["readers"]
    assert entry.items() >= {"pid": os.getpid(), "pixelformat": "NV12", "height": 240,
                             "colorspace": "srgb", "quantization": "full-range"}.items()
    assert entry["frames"] >= 12 and entry["ms_per_frame"] > 0
    assert entry["rate"] == pytest.approx(10, rel=0.2)
    assert any("scale" in stage for stage in entry["stages"])
    assert (idle.status()["producer"], idle.status()["readers"]) == (None, [])

    text = run(machine.CSCAM, "status").stdout
    for words in ("Busy", "Idle", idle.capture, f"pid {producer.pid}", "NV12 320x240",
                  "full-range", "dropped", *entry["stages"]):
        assert words in text


def test_drops_are_counted_and_readers_of_one_format_share_a_conversion(camera):
    def reader_process(parent):
        reader = camera.reader(Format("NV12"), buffers=parent.receive())
        parent.send()
        while len(reader.buffers) > 1:
            reader.capture()
        parent.receive()

    witness, children = Witness(camera), [Child(reader_process) for _ in range(4)]
    for child, buffers in zip(children, (1, 8, 8, 8)):
        child.send(buffers)
        witness.hear(child)

    def entries():
        found = {entry["pid"]: entry for entry in camera.status()["readers"]}
        return [found[child.pid] for child in children]

    witness.until(lambda: min(entry["frames"] for entry in entries()[1:]) >= 30)
    stuck, *others = entries()
    assert stuck["frames"] == 1 and stuck["drops"] >= 25
    assert 30 <= others[0]["conversions"] <= witness.last.sequence + 1
    assert sum(entry["frames"] for entry in others) > 2 * others[0]["conversions"]


def test_names_stay_text(serve):
    camera = serve("--name", 'a"b\\c {} %s')

    def oddly_named(parent):
        machine.libc.prctl(PR_SET_NAME, b'\x1b[2J"\n\xff{}')
        camera.reader()
        parent.send()
        parent.receive()

    Child(oddly_named).receive()
    assert camera.status()["name"] == 'a"b\\c {} %s'
    assert camera.status()["readers"][0]["process"].startswith('\x1b[2J"')
    assert "\x1b" not in run(machine.CSCAM, "status").stdout + camera.log


def test_verbose_gives_the_reason_for_each_refusal_and_adjustment(serve):
    camera = serve("--verbose")
    reader = camera.reader(Format("NV12", 321, 240))
    assert error_of(reader.set_format, Format()) == "EBUSY"
    wait_for(lambda: "buffers are allocated" in camera.log, "the refusal")
    assert all(words in camera.log for words in ("QUERYCAP", "STREAMON", "subsampling"))
