"""Picture controls and events."""

import math
import os
import select

import pytest

from harness import abi, pictures
from harness.client import error_of
from harness.formats import Format, webcam
from harness.processes import Child
from harness.relay import check_frame, pass_frame, pass_number

DEFAULTS = {abi.BRIGHTNESS: 0, abi.CONTRAST: 128, abi.SATURATION: 128, abi.HUE: 0, abi.HFLIP: 0,
            abi.VFLIP: 0}


@pytest.mark.parametrize("control, value, options", [
    (abi.BRIGHTNESS, 40, ("--brightness", 40 / 255)),
    (abi.CONTRAST, 64, ("--contrast", 0.5)),
    (abi.SATURATION, 192, ("--saturation", 1.5)),
    (abi.HUE, -60, ("--hue", math.radians(-60))),
    (abi.HFLIP, 1, ("--hflip",)),
    (abi.VFLIP, 1, ("--vflip",)),
], ids=["brightness", "contrast", "saturation", "hue", "hflip", "vflip"])
def test_a_control_changes_the_picture_and_its_default_no_byte(camera, control, value, options):
    producer, reader = camera.producer(webcam()), camera.reader(webcam())
    Child(lambda parent: camera.open().set_control(control, value)).result()
    assert reader.get_control(control) == value
    sent, received = check_frame(producer, reader, "noise", *options)
    assert received != sent
    reader.set_control(control, DEFAULTS[control])
    assert pass_frame(producer, reader, sent).data == sent


@pytest.mark.cuse_too
def test_extended_controls_are_set_together_or_not_at_all(camera):
    producer, reader = camera.producer(webcam()), camera.reader(Format("RGB3"))
    unknown = abi.BRIGHTNESS + 0x50
    assert error_of(reader.extended_controls, abi.S_EXT_CTRLS, {abi.HUE: 9, unknown: 1}) == "EINVAL"
    assert reader.extended_controls(abi.G_EXT_CTRLS, dict.fromkeys(DEFAULTS, -1)) == DEFAULTS
    reply = reader.extended_controls(abi.S_EXT_CTRLS, {abi.SATURATION: -5, abi.VFLIP: 1})
    assert reply == {abi.SATURATION: 0, abi.VFLIP: 1}
    check_frame(producer, reader, "noise", "--saturation", 0, "--vflip")


@pytest.mark.cuse_too
def test_a_control_event_wakes_other_processes_but_not_its_cause(camera):
    def listener(parent):
        device = camera.open()
        device.subscribe(abi.EVENT_CTRL, abi.HUE)
        parent.send()
        event = device.next_event()
        return event.type, event.id, event.u.value

    device, child = camera.open(flags=os.O_RDWR | os.O_NONBLOCK), Child(listener)
    device.subscribe(abi.EVENT_CTRL, abi.HUE)
    child.receive()
    child.wait_until_blocked("poll")
    device.set_control(abi.CONTRAST, 7)
    device.set_control(abi.HUE, 33)
    assert child.result() == (abi.EVENT_CTRL, abi.HUE, 33)
    assert error_of(device.ioctl, abi.DQEVENT, abi.Event()) == "ENOENT"


@pytest.mark.cuse_too
def test_a_new_source_size_is_an_event_and_the_stream_goes_on(camera):
    reader = camera.reader(Format("YUYV", 320, 180))
    reader.subscribe(abi.EVENT_SOURCE_CHANGE)
    for number, (width, changed) in enumerate([(640, True), (640, False), (960, True)]):
        with camera.producer(Format("NV12", width, width * 9 // 16)) as producer:
            pass_number(producer, reader, number)
        assert bool(reader.poll(select.POLLPRI, 0) & select.POLLPRI) == changed
        if changed:
            event = reader.next_event()
            assert (event.type, event.u.changes) == (abi.EVENT_SOURCE_CHANGE, 1)


def test_controls_apply_to_the_placeholder_too(camera):
    camera.open().set_control(abi.SATURATION, 0)
    frame = pictures.array(camera.reader(webcam()).capture().data)
    assert set(frame[1::2]) == {128} and len(set(frame[0::2])) >= 8
