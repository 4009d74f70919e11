"""v4l2-compliance on FUSE nodes of a machine without CUSE."""

import os
import time

import pytest

from harness import apps, machine, pictures
from harness.formats import webcam
from harness.processes import Child


@pytest.fixture
def describe(private_nodes):
    """Supplies the sysfs entry by which v4l-utils tell what kind of node a path is."""
    with machine.emptied("/sys/dev/char") as folder:
        def write(node):
            number = os.stat(node).st_rdev
            entry = folder / f"{os.major(number)}:{os.minor(number)}"
            entry.mkdir()
            (entry / "uevent").write_text(f"DEVNAME={os.path.basename(node)}\n")
            return node

        yield write


@pytest.mark.time_limit(200)
@pytest.mark.parametrize("planes", ["single", "multi"])
@pytest.mark.parametrize("node", ["capture", "input"])
def test_no_failure_and_no_warning(serve, describe, node, planes):
    camera = serve("--planes", planes)
    report, failures, warnings = apps.compliance(describe(getattr(camera, node)), "-s10")
    assert (failures, warnings) == (0, 0)
    assert "test MMAP (select): OK\n" in report


@pytest.mark.time_limit(200)
def test_no_failure_with_a_producer(camera, describe):
    source = webcam("YU12", 1366, 768, colorspace="rec709", xfer="709", ycbcr="709")

    def delivered():
        return [reader["frames"] for reader in camera.status()["readers"]]

    def paced_producer(parent):
        """It never has two frames on their way, so that none may be dropped."""
        producer = camera.producer(source)
        producer.set_rate(30)
        frame = pictures.numbered(source, 1)
        producer.send(frame)
        parent.send()
        counted = []
        while True:
            now = delivered()
            time.sleep(1 / 20)
            if any(now) and now != counted:
                counted = delivered()
                producer.send(frame)

    Child(paced_producer).receive()
    report, failures, warnings = apps.compliance(describe(camera.capture), "-s10")
    assert (failures, warnings) == (0, 0)
    assert "test MMAP (select): OK\n" in report and camera.status()["producer"]["frames"] >= 20
