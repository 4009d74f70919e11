"""--usb behind the kernel's vhci-hcd and uvcvideo."""

import itertools
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import pytest

from harness import abi, apps, card, machine, usb
from harness.client import Device, error_of
from harness.formats import Format
from harness.pictures import number_of, numbered
from harness.processes import PATIENCE, run, wait_for
from harness.relay import pass_number

# What v4l2-compliance says of any webcam under this driver.
THE_DRIVERS = (
    # The kernel and v4l2-compliance 1.22 spell NV12's name differently.
    "fmtdesc.description mismatch",
    # A handle that has freed its buffers has no "privileges", and gets EBUSY.
    "node->streamon(q.g_type()) != EINVAL",
    "Could not set fmt2",
)


@pytest.fixture(autouse=True)
def nothing_stays_plugged_in():
    yield
    wait_for(lambda: not usb.plugged(), "the webcams to go")


def test_real_clients_get_the_cards_colours(serve, tmp_path):
    camera = serve("--usb", "--formats", "YUYV,MJPG", "--max-size", "320x240")
    node, = usb.nodes_of(camera)
    camera.play(usb.SOURCE, usb.card_frame(), rate=5)
    seen = tmp_path / "seen"

    for name, options in {"raw": (), "jpeg": ("-input_format", "mjpeg")}.items():
        run(*apps.FFMPEG, "-f", "v4l2", *options, "-i", node, "-frames:v", 1, f"{seen}.png")
        card.check(card.read(f"{seen}.png"), 6 if name == "jpeg" else 4)

    run("gst-launch-1.0", "-q", "v4l2src", f"device={node}", "io-mode=dmabuf", "num-buffers=1", "!",
        "video/x-raw,format=NV12,width=320,height=240", "!", "filesink", f"location={seen}")
    usb.check_card(seen.read_bytes(), "NV12")

    # Programs that have nothing but themselves and /dev.
    with Device(node) as device:
        device.set_format(Format("YUYV", *usb.SIZE))
    program = apps.build_32_bit(Path(__file__).with_name("capture32.c"), node, tmp_path)
    alone = ["bwrap", "--unshare-all", "--dev-bind", "/dev", "/dev", "--ro-bind", program, "/app"]
    for command in ([program], [*alone, "/app"]):
        usb.check_card(subprocess.check_output(command, timeout=PATIENCE))


@pytest.mark.time_limit(120)
def test_fifty_restarts_in_changing_formats_tear_no_frame(serve):
    camera = serve("--usb")
    source = Format("YUYV", 320, 240)
    frames = [numbered(source, number) for number in range(1, 65)]
    camera.play(source, lambda number: frames[number % 64], rate=15)
    modes = itertools.product([(160, 120), (640, 480), (320, 240)], ["YUYV", "NV12"])
    with Device(*usb.nodes_of(camera)) as device:
        for turn, (size, layout) in zip(range(50), itertools.cycle(modes)):
            format = device.set_format(Format(layout, *size))
            assert (format.pixelformat, format.width, format.height) == (layout, *size)
            device.start(3)
            for sequence in range(1 + turn % 3):
                frame = device.capture()
                # The buffers for these were queued before the stream began.
                assert frame.sequence == sequence
                assert len(frame.data) == format.size and number_of(frame.data, format)
            device.stop()


def test_it_stays_plugged_in_when_streams_stop_in_mid_frame(serve):
    """When vhci-hcd's sending thread lags, it cancels transfers that it has yet to send."""
    camera = serve("--usb")
    sender, = usb.senders()
    os.sched_setscheduler(sender, os.SCHED_IDLE, os.sched_param(0))
    source = Format("YUYV", 640, 480)
    frame = numbered(source, 9)
    camera.play(source, frame, rate=60)
    with Device(*usb.nodes_of(camera)) as device:
        device.set_format(source)
        device.set_rate(60)
        device.allocate(2)
        for turn in range(150):
            device.queue(0)
            device.queue(1)
            device.stream_on()
            assert number_of(device.capture().data, source) == 9
            time.sleep(turn % 10 * 0.002)
            device.stream_off()
    assert "unplugged" not in camera.log


def test_labels_rate_controls_and_demand_follow_the_app(serve):
    camera = serve("--usb", "--exec", "sleep 600")
    with Device(*usb.nodes_of(camera)) as device:
        assert device.pixel_formats() == ["YUYV", "NV12"]
        assert device.set_format(Format("YUYV", 160, 120)).labels[:3] == ("srgb", "srgb", "601")
        assert device.set_rate(5) == 5
        assert "started" not in camera.log and not camera.status()["readers"]

        own = camera.open()
        device.set_control(abi.BRIGHTNESS, -40)
        assert own.get_control(abi.BRIGHTNESS) == -40
        own.set_control(abi.BRIGHTNESS, 0)
        assert device.get_control(abi.BRIGHTNESS) == 0

        device.start()
        wait_for(lambda: "source has started" in camera.log, "the source")
        pass_number(camera.producer(Format("YUYV", 160, 120)), device, 7)
        stamps = [device.capture().timestamp for _ in range(8)]
        assert stamps[-1] - stamps[2] > 0.7
        device.stop()
        wait_for(lambda: "source has stopped" in camera.log, "the source to stop")


def test_v4l2_compliance_finds_only_the_drivers_own_faults(serve):
    camera = serve("--usb", "--formats", "MJPG", "--max-size", "320x240")
    # It asks for the highest rate and has two buffers. Emulated, it is sometimes too late for the
    # placeholder's 60 fps, and the driver drops a frame. Below 4 fps frames would repeat at 60.
    camera.play(usb.SOURCE, usb.card_frame(), rate=6, declare=True)
    report, _, _ = apps.compliance(*usb.nodes_of(camera), "-s5")
    findings = re.findall(r"(?:fail|warn): .*", report)
    assert [line for line in findings if not any(known in line for known in THE_DRIVERS)] == []


def identities():
    return [tuple((folder / fact).read_text().strip() for fact in ("product", "serial", "idVendor"))
            for folder in usb.plugged()]


def test_two_webcams_stream_at_once_go_with_a_crash_and_keep_their_identity(serve):
    options = "--usb=2", "--name", "Caméra du bureau, côté est"
    camera = serve(*options)
    before = identities()
    assert [name for name, _, _ in before] == ["Caméra du bureau, côté (USB)",
                                               "Caméra du bureau, côt (USB 2)"]
    assert len({serial for _, serial, _ in before}) == 2 and before[0][2] == "1d6b"
    first, second = map(Device, usb.nodes_of(camera))
    with first, second:
        for device in (first, second):
            device.set_format(Format("NV12", 160, 120))
            device.start().capture()
        camera.stop(signal.SIGKILL)
        wait_for(lambda: not usb.plugged(), "the webcams to go")
        assert error_of(first.capture) == "ENODEV"
    serve(*options, "--device", 30)
    assert identities() == before


def test_a_simulated_unplugging_takes_the_webcam_away_until_the_camera_is_normal(serve):
    camera = serve("--usb", "--modes", "160x120@15")
    with Device(*usb.nodes_of(camera)) as device:
        device.start().capture()
        assert (device.format.width, device.get_rate()) == (160, 15)
        run(machine.CSCAM, "simulate", "unplugged", "--to", camera.input)
        wait_for(lambda: not usb.plugged(), "the webcam to go")
        assert error_of(device.capture) == "ENODEV"
    run(machine.CSCAM, "simulate", "normal", "--to", camera.input)
    with Device(*wait_for(usb.streaming_nodes, "the webcam to come back")) as device:
        device.start().capture()


def test_high_speed_serves_when_no_faster_port_is_free_and_a_full_controller_is_named(serve):
    """Hundreds of ports cannot be filled, so the lists of them are covered by a short one."""
    Path("/run/ports").write_text("hs  0000 004 000 00000000 000000 0-0\n")
    with usb.first_controller_alone("/run/ports"):
        camera = serve("--usb=2")
    assert re.search(r'"cscam \(USB 2\)" is not plugged in: .*no free port', camera.log)
    folder, = wait_for(usb.plugged, "the webcam")
    assert (folder / "speed").read_text() == "480\n"
    node = wait_for(lambda: sorted(folder.glob("*/video4linux/video*")), "its node")[0]
    with Device(f"/dev/{node.name}") as device:
        device.set_format(Format("YUYV", 320, 240))
        pass_number(camera.producer(), device.start(), 3)


def test_it_outlasts_the_transfer_counter_and_comes_back_when_dropped(serve):
    """With one controller, as Ubuntu has, and a limit that a few frames reach."""
    def webcam():
        return wait_for(lambda: next(iter(usb.streaming_nodes()), None), "a webcam")

    def speed():
        interface = Path("/sys/class/video4linux", Path(webcam()).name, "device").resolve()
        return int((interface.parent / "speed").read_text())

    def stream_until_unplugged():
        with Device(webcam()) as device:
            device.set_format(Format("YUYV", 640, 480))
            device.start().capture()
            wait_for(lambda: error_of(lambda: device.queue(device.dequeue().index)), "the limit")

    def start():
        return serve("--usb", "--formats", "YUYV", "--max-size", "640x480",
                     env={"CSCAM_USB_COUNTER_LIMIT": "600"})

    run("modprobe", "vhci_hcd")
    # Earlier tests have raised the counters. cscam must also cope with the unbound controller.
    Path("/sys/bus/platform/drivers/vhci_hcd/unbind").write_text(usb.CONTROLLER.name)
    camera = start()
    with usb.first_controller_alone():
        assert speed() == 5000
        stream_until_unplugged()
        wait_for(lambda: "is replugged" in camera.log, "the move to the other hub")
        assert speed() == 480

        camera.stop()
        camera = start()
        assert "is replugged" in camera.log and speed() == 480
        stream_until_unplugged()
        wait_for(lambda: "restarting" in camera.log, "the controller's restart")
        assert speed() == 5000

    port = re.search(r"^ss +(\d+) 006", (usb.CONTROLLER / "status").read_text(), re.M)[1]
    (usb.CONTROLLER / "detach").write_text(str(int(port)))
    wait_for(lambda: "the kernel has dropped it" in camera.log, "the warning")
    with Device(webcam()) as device:
        device.set_format(Format("YUYV", 160, 120))
        device.start().capture()


def test_without_the_modules_the_other_nodes_go_on(serve):
    run("rmmod", "vhci_hcd", status=None)
    with machine.emptied("/lib/modules"):
        camera = serve("--usb")
        assert re.search(r"USB +no .*vhci_hcd.*\n.*\n.*linux-modules-extra",
                         run(machine.CSCAM, "doctor").stdout)
    assert re.search("cannot load the module vhci_hcd.*linux-modules-extra", camera.log)
    camera.reader().capture()
