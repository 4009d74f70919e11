"""v4l2-compliance on FUSE nodes of a machine without CUSE, or on preload nodes."""

import os

import pytest

from harness import apps, machine, pictures
from harness.formats import webcam


@pytest.fixture
def describe(private_nodes):
    """Supplies the sysfs entry by which v4l-utils tell what kind of node a path is."""
    if machine.uses_preload():
        yield str
        return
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


@pytest.mark.slow
@pytest.mark.time_limit(200)
def test_no_failure_with_a_producer(camera, describe):
    source = webcam("YU12", 1366, 768, colorspace="rec709", xfer="709", ycbcr="709")
    # The tool has two buffers. At this rate it must stall for a third of a second to lose a frame,
    # and frames still come too often for the camera to repeat one.
    camera.play(source, pictures.numbered(source, 1), rate=6, declare=True)
    report, failures, warnings = apps.compliance(describe(camera.capture), "-s10")
    assert (failures, warnings) == (0, 0)
    assert "test MMAP (select): OK\n" in report
