"""vivid's frames, passed through the camera, against vivid's own rendering."""

import ctypes

import numpy
import pytest

import vivid
from harness.formats import Format
from harness.pictures import array, difference
from harness.relay import pass_frame

WIDTH, HEIGHT = 64, 64
ALPHA = 0xaa
# The formats with more than one bit of alpha.
TRANSLUCENT = "AR12 RA12 AB12 GA12 AR24 RA24 AB24 BA24 YUV4 AYUV VUYA YUVA".split()
# vivid truncates, so each of its samples can be a code off. This is what that makes in R'G'B'.
TOLERANCE = 3.3
COARSE = {"Y444": 16 * TOLERANCE, "YUVO": 8 * TOLERANCE, "YUVP": 8 * TOLERANCE,
          "HSV3": 255 / 30, "HSV4": 255 / 30}
GREYS = ("GREY", "Y10", "Y12", "Y16", "Y16-BE")


@pytest.fixture(scope="module")
def device():
    with vivid.loaded() as device:
        yield device


@pytest.fixture
def convert(serve):
    camera = serve("--planes", "multi")

    def through_camera(data, source, target):
        with (camera.producer(source, queued=True) as producer,
              camera.reader(target.but(csc=True), 1) as reader):
            assert producer.format.strides == source.strides
            return pass_frame(producer, reader, data).data

    return through_camera


def middles(data):
    """The middle of each of the pattern's 8 x 8 cells."""
    return array(data).reshape(HEIGHT, WIDTH, -1)[4::8, 4::8].astype(float)


def labelled(fourcc, colorspace, xfer, **others):
    return Format(fourcc, WIDTH, HEIGHT, "none", colorspace, xfer, csc=True, **others)


def test_all_93_layouts_read_as_vivid_wrote_them(device, convert):
    device.set_control(vivid.TEST_PATTERN, vivid.COLOR_SQUARES)
    device.set_control(vivid.ALPHA_COMPONENT, ALPHA)
    # vivid's grey has BT.709's weights in every colorspace.
    colours = middles(vivid.grab(device, labelled("RGB3", "rec709", "709"))[1])
    assert len(numpy.unique(colours.reshape(-1, 3), axis=0)) == 8
    grey = numpy.dstack([colours @ [0.2126, 0.7152, 0.0722]] * 3)
    rgba = labelled("AB24", "rec709", "709")
    fourccs, wrong = device.pixel_formats(), {}
    assert len(fourccs) == 93
    for fourcc in fourccs:
        least = device.try_format(Format(fourcc, WIDTH, HEIGHT)).strides
        padded = tuple(stride + 8 * (plane + 1) for plane, stride in enumerate(least))
        # Unless it is named, vivid forgets its hue range after a format of another kind.
        encoding = "180" if fourcc.startswith("HSV") else "709"
        request = labelled(fourcc, "rec709", "709", ycbcr=encoding, strides=padded)
        format, frame = vivid.grab(device, request)
        ours = middles(convert(frame, format, rgba))
        tolerance = COARSE.get(fourcc, TOLERANCE)
        error = abs(ours[..., :3] - (grey if fourcc in GREYS else colours)).max()
        if error > tolerance or (ours[..., 3] != (ALPHA if fourcc in TRANSLUCENT else 255)).any():
            wrong[fourcc] = error, ours[0, 0, 3]
    assert not wrong


def test_the_csc_colorbar_agrees_in_every_colorspace_and_transfer_function(device, convert):
    device.set_control(vivid.TEST_PATTERN, vivid.CSC_COLORBAR)
    source, bars = vivid.grab(device, labelled("RGB3", "srgb", "srgb"))
    assert middles(bars)[0, 5].tolist() == [191, 50, 50]
    wrong = {}
    for colorspace in "smpte170m smpte240m rec709 470m 470bg srgb oprgb bt2020 dcip3".split():
        for xfer in "709 srgb oprgb smpte240m none dcip3 smpte2084".split():
            target, theirs = vivid.grab(device, labelled("RGB3", colorspace, xfer))
            assert target.labels[:2] == (colorspace, xfer)
            # We round where vivid truncates.
            errors = middles(convert(bars, source, target)) - middles(theirs)
            if abs(errors).max() > 1:
                wrong[colorspace, xfer] = errors.min(), errors.max()
    assert not wrong


def test_the_csc_colorbar_agrees_in_every_encoding_and_range(device, convert):
    device.set_control(vivid.TEST_PATTERN, vivid.CSC_COLORBAR)
    source, bars = vivid.grab(device, labelled("RGB3", "srgb", "srgb"))
    requests = [("NV24", encoding, quantization)
                for encoding in "601 709 bt2020 bt2020c smpte240m".split()
                for quantization in ("lim-range", "full-range")]
    requests += [("NV24", "xv601", "lim-range"), ("NV24", "xv709", "lim-range"),
                 ("RGB3", "default", "lim-range"),
                 ("HSV3", "180", "full-range"), ("HSV3", "256", "full-range")]
    wrong = {}
    for fourcc, encoding, quantization in requests:
        target = labelled(fourcc, "bt2020", "709", ycbcr=encoding, quantization=quantization)
        theirs = vivid.grab(device, target)[1]
        errors = difference(convert(bars, source, target), theirs)
        # vivid truncates at each of its steps.
        if errors.max() > 2:
            wrong[fourcc, encoding, quantization] = errors.max()
    assert not wrong


@pytest.mark.parametrize("fourcc", ["YU12", "NM12"])
def test_sequential_fields_lie_as_vivid_lays_them(device, convert, fourcc):
    vivid.select_input(device, vivid.S_VIDEO)
    # In a 625-line picture vivid draws a random line.
    device.ioctl(vivid.S_STD, ctypes.c_uint64(vivid.NTSC))
    try:
        for pattern in (vivid.ALTERNATING_LINES, vivid.COLOR_SQUARES):
            device.set_control(vivid.TEST_PATTERN, pattern)
            request = Format(fourcc, 32, 480, "interlaced")
            woven_format, woven = vivid.grab(device, request)
            for field in ("seq_tb", "seq_bt"):
                format, frame = vivid.grab(device, request.but(field=field))
                assert frame != woven
                assert convert(frame, format, woven_format) == woven
    finally:
        vivid.select_input(device, vivid.HDMI)
