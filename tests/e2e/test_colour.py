"""Labels are true, and SET_CSC really converts."""

import pytest

from harness import apps, pictures
from harness.formats import Format, webcam
from harness.processes import Child, Program, run, wait_for
from harness.relay import check_frame, pass_frame

HD = Format("NV12", colorspace="rec709", xfer="709", ycbcr="709", quantization="lim-range")
HDR = Format("P010", colorspace="bt2020", xfer="smpte2084", ycbcr="bt2020",
             quantization="lim-range")


def connect(camera, source, request):
    """A producer, and a reader who negotiates once the camera is receiving from it."""
    producer = camera.producer(source)
    producer.send(pictures.make(source))
    return producer, camera.reader(request)


def labels_of_a_new_process(camera):
    return Child(lambda parent: camera.open().set_format(Format("NV12")).labels).result()


@pytest.mark.cuse_too
def test_set_csc_with_all_default_changes_no_byte(camera):
    producer, reader = connect(camera, HD, Format("NV12", csc=True))
    sent, received = check_frame(producer, reader, "noise")
    assert reader.format.labels == HD.labels and received == sent


@pytest.mark.parametrize("asked", [
    {"quantization": "full-range"},
    {"ycbcr": "601"},
    pytest.param({"colorspace": "bt2020", "xfer": "smpte2084"}, marks=pytest.mark.cuse_too),
    {"xfer": "srgb"},
    {"ycbcr": "xv601"},
    {"colorspace": "bt2020", "ycbcr": "bt2020c"},
], ids=lambda asked: "-".join(asked.values()))
def test_set_csc_changes_what_it_names_and_nothing_else(camera, asked):
    producer, reader = connect(camera, HD, Format("NV12", csc=True, **asked))
    assert reader.format.labels == HD.but(**asked).labels
    sent, received = check_frame(producer, reader, "noise")
    assert pictures.difference(sent, received).max() > 4


@pytest.mark.parametrize("asked, encoding, quantization", [
    (Format("RGB3", quantization="lim-range"), None, "lim-range"),
    (Format("RGB3"), None, "full-range"),
    (Format("HSV3", ycbcr="256"), "256", "full-range"),
    (Format("HSV4", ycbcr="180", quantization="lim-range"), "180", "full-range"),
    (Format("Y16", quantization="lim-range"), None, "lim-range"),
], ids=["limited-rgb", "rgb", "hsv256", "hsv180", "limited-grey"])
def test_set_csc_across_colour_models(camera, asked, encoding, quantization):
    producer, reader = connect(camera, HD, asked.but(csc=True))
    assert reader.format.quantization == quantization and encoding in (None, reader.format.ycbcr)
    check_frame(producer, reader)


def test_premultiplied_alpha_both_ways(camera):
    straight, premultiplied = bytes([128, 192, 255, 128]), bytes([64, 96, 128, 128])
    format = Format("AB24", 16, 16)
    for flag, sent, expected in ((False, straight, premultiplied), (True, premultiplied, straight)):
        with (camera.producer(format.but(premultiplied=flag)) as producer,
              camera.reader(format.but(premultiplied=not flag)) as reader):
            assert reader.format.premultiplied != flag
            received = pass_frame(producer, reader, sent * 256).data
            assert pictures.difference(received, expected * 256).max() <= 1


@pytest.mark.parametrize("options, source, labels", [
    ((), HD, ("rec709", "709", "601", "lim-range")),
    ((), HDR, webcam().labels),
    (("--default-colour", "source"), HDR, HDR.labels),
    (("--default-colour", "quantization=full-range"), HD, ("rec709", "709", "601", "full-range")),
    (("--implicit-csc",), HD, ("rec709", "709", "smpte240m", "lim-range")),
], ids=["hd", "hdr", "source", "spec", "implicit"])
def test_without_set_csc_the_camera_chooses(serve, options, source, labels):
    camera = serve(*options)
    producer, reader = connect(camera, source, Format("NV12", ycbcr="smpte240m"))
    assert reader.format.labels == labels
    check_frame(producer, reader, "smooth", "--look")


def test_labels_hold_while_producers_come_and_go(camera):
    reader = camera.reader(Format("YUYV", csc=True, quantization="full-range"))
    for source in (HD, HDR, Format("RGB3", colorspace="oprgb")):
        with camera.producer(source) as producer:
            check_frame(producer, reader, "smooth", "--look")
            assert reader.get_format() == reader.format


def test_a_request_stands_for_ffmpeg_if_its_maker_never_streamed(camera, tmp_path):
    camera.play(HD, pictures.make(HD))
    with camera.open() as setter:
        format = setter.set_format(Format("YU12", csc=True, colorspace="bt2020",
                                          quantization="full-range"))
    wait_for(lambda: camera.status()["handles"] <= 2, "the close to arrive")
    run(*apps.ffmpeg_reader(camera.capture, None, 1, tmp_path / "out"))
    pictures.check((tmp_path / "out").read_bytes(), format, pictures.make(HD), HD)


def test_a_streamers_request_does_not_reach_the_next_reader(camera):
    with camera.reader(Format("NV12", csc=True, quantization="full-range")) as reader:
        reader.capture()
        assert labels_of_a_new_process(camera) == webcam().labels
    assert labels_of_a_new_process(camera) == webcam().labels


def test_input_colour_labels_the_frames_of_ffmpeg(serve, tmp_path):
    camera = serve("--input-colour", "bt709,full")
    source = HD.but(quantization="full-range")
    (tmp_path / "clip").write_bytes(pictures.make(source))
    ffmpeg = Program(*apps.ffmpeg_writer(tmp_path / "clip", source, camera.input))
    camera.wait_for_frames_from(ffmpeg)
    reader = camera.reader(Format("NV12"))
    pictures.check(reader.capture().data, reader.format, pictures.make(source), source)
