"""getUserMedia in headless Chromium and Firefox, on a page served from localhost."""

import time

import numpy
import pytest

from harness import machine, media, pictures
from harness.browsers import Browser, chromium, firefox
from harness.formats import Format
from harness.processes import run, wait_for

pytest_plugins = "harness.media"

COLOURS = numpy.array([(200, 40, 40), (40, 200, 40), (40, 40, 200), (220, 180, 30), (30, 160, 170),
                       (10, 10, 10), (128, 128, 128), (245, 245, 245)], numpy.uint8)
RGB = Format("RGB3", 640, 360)
# BT.709 at full range, which comes out wrong if anyone ignores the labels.
SOURCE = Format("NV12", 640, 360, ycbcr="709", quantization="full-range")


@pytest.fixture
def browser(tmp_path_factory):
    def start(command=chromium):
        return Browser(command, tmp_path_factory.mktemp("profile"))

    return start


def play(camera):
    picture = numpy.tile(COLOURS.repeat(80, axis=0), (360, 1, 1)).tobytes()
    return camera.play(SOURCE, pictures.convert(picture, RGB, SOURCE), 15)


def look(page):
    """The middle of each eighth."""
    return page.picture()[90, 20::40].astype(int)


def shows_colours(page):
    return abs(look(page) - COLOURS).max() <= 4


@pytest.mark.time_limit(180)
@pytest.mark.needs("chromium")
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
@pytest.mark.needs("chromium")
def test_the_producers_colours_show_and_come_back_after_an_outage(camera, browser):
    producer = play(camera)
    with browser() as page:
        assert page.ask("open", 640, 360) == [640, 360]
        assert shows_colours(page), look(page)
        producer.kill()
        # Chromium gives up on a camera after 10 s without a frame.
        time.sleep(15)
        bars = page.picture()
        assert pictures.shows_bars(bars), bars[0].tolist()
        wait_for(lambda: (page.picture() != bars).any(), "the bars to move")
        play(camera)
        wait_for(lambda: shows_colours(page), "live video")


@pytest.mark.time_limit(180)
@pytest.mark.needs("firefox")
def test_firefox_lists_the_camera_once_and_shows_the_producers_colours(serve, browser):
    play(serve("--name", "Desk cam"))
    with browser(firefox) as page:
        assert page.ask("open", 640, 360) == [640, 360]
        assert page.ask("list") == ["Desk cam"]
        assert shows_colours(page), look(page)


@pytest.mark.time_limit(180)
@pytest.mark.parametrize("command", [pytest.param(each, marks=pytest.mark.needs(each.__name__))
                                     for each in (chromium, firefox)])
def test_default_constraints_get_the_shape_of_the_picture_and_no_bars(serve, browser, folder,
                                                                      command):
    def white(width, height):
        path = folder / f"{width}x{height}.pgm"
        path.write_bytes(b"P5 %d %d 255\n" % (width, height) + b"\xff" * (width * height))
        return path

    camera = serve(white(1280, 720))
    with browser(command) as page:
        for index, size in enumerate([(1280, 720), (720, 1280), (300, 300), (1600, 1200)]):
            if index > 0:
                page.ask("close")
                wait_for(lambda: not camera.status()["readers"], "the stream to stop")
                run(machine.CSCAM, "show", white(*size))
            width, height = page.ask("open")
            # Firefox remembers the sizes that it saw first, and crops later pictures to them.
            if command is chromium or index == 0:
                assert width / height == pytest.approx(size[0] / size[1], rel=0.01)
            assert page.picture().min() > 245


@pytest.mark.time_limit(180)
@pytest.mark.needs("chromium")
def test_chromium_gets_an_exact_size_a_portrait_and_60_fps(serve, browser, folder):
    serve(media.encode(folder / "portrait.nut", bytes(720 * 1280 * 2), "gray", "720x1280",
                       "-c", "copy", rate=60))
    with browser() as page:
        assert page.ask("open", 720, 1280, {"min": 60}) == [720, 1280]
        assert page.ask("settings")["frameRate"] == 60
        assert page.ask("open", {"exact": 640}, {"exact": 480}) == [640, 480]
