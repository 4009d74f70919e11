"""getUserMedia in headless Chromium and Firefox, on a page served from localhost."""

import time

import numpy
import pytest

from harness import pictures
from harness.browsers import Browser, chromium, firefox
from harness.formats import Format
from harness.processes import wait_for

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
