"""--fit and --background, of a camera and of one source, against the reference."""

import numpy
import pytest
from PIL import Image

from harness import pictures
from harness.formats import Format
from harness.machine import CSCAM
from harness.processes import Program

pytest_plugins = "harness.media"

WIDE = Format("AB24", 320, 180)
ORANGE = "fa8214"


@pytest.fixture
def image(folder):
    """A picture that is partly transparent all over."""
    Image.frombytes("RGBA", (320, 180), pictures.make(WIDE)).save(folder / "a.png")
    return folder / "a.png"


def check_readers(camera, *options):
    for request in Format("YUYV", 320, 240), Format("RGB3", 90, 160), Format("NV12", 640, 180):
        with camera.reader(request) as reader:
            pictures.check(reader.capture().data, reader.format, pictures.make(WIDE), WIDE,
                           "--look", "--transparent", *options)


@pytest.mark.parametrize("role", ["--source", "--placeholder"])
@pytest.mark.parametrize("options, reference", [
    ((), ()),
    (("--background", "#" + ORANGE), ("--background", ORANGE)),
    (("--fit", "cover", "--background", "white"), ("--cover", "--background", "ffffff"))])
def test_a_camera_presents_its_picture(serve, image, role, options, reference):
    check_readers(serve(role, image, *options), *reference)


def test_they_apply_to_any_producer(serve):
    camera, source = serve("--fit", "cover"), Format("YU12", 320, 180)
    camera.play(source, pictures.make(source))
    reader = camera.reader(Format("YUYV", 240, 240))
    pictures.check(reader.capture().data, reader.format, pictures.make(source), source, "--look",
                   "--cover")


def test_a_source_overrides_the_camera_for_its_own_frames_only(serve, image):
    camera = serve("--fit", "cover", "--background", "blue")
    for options, reference in [(("--fit", "contain"), ("--background", "0000ff")),
                               (("--background", ORANGE), ("--cover", "--background", ORANGE)),
                               ((), ("--cover", "--background", "0000ff"))]:
        feeder = Program(CSCAM, "feed", image, "--to", camera.input, *options)
        camera.wait_for_frames_from(feeder)
        check_readers(camera, *reference)
        feeder.signal(15)
        feeder.wait()


def test_a_reader_of_jpeg_gets_the_background(serve, image, folder):
    reader = serve(image, "--background", ORANGE).reader(Format("MJPG", 320, 240))
    (folder / "frame.jpg").write_bytes(reader.capture().data)
    bar = numpy.asarray(Image.open(folder / "frame.jpg"))[:16].astype(int)
    assert abs(bar - list(bytes.fromhex(ORANGE))).max() <= 2
