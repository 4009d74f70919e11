"""Layouts and JPEG, held against ffmpeg's reading of them."""

import subprocess

import numpy
import pytest

from harness.machine import CSCAM
from harness.pictures import array
from harness.processes import PATIENCE

# ffmpeg's name: the fourccs with that layout, and the bits in its coarsest component.
LAYOUTS = {
    "yuyv422": ("YUYV", 8), "uyvy422": ("UYVY", 8), "yvyu422": ("YVYU", 8),
    "yuv420p": ("YU12 YM12", 8), "yuv422p": ("422P YM16", 8), "yuv444p": ("YM24", 8),
    "yuv411p": ("411P", 8), "yuv410p": ("YUV9", 8), "p010le": ("P010", 8),
    "nv12": ("NV12 NM12", 8), "nv21": ("NV21 NM21", 8), "nv24": ("NV24", 8), "nv42": ("NV42", 8),
    "rgb24": ("RGB3", 8), "bgr24": ("BGR3", 8),
    "bgr0": ("XR24 BGR4", 8), "rgb0": ("XB24", 8), "0rgb": ("BX24 RGB4", 8), "0bgr": ("RX24", 8),
    "bgra": ("AR24", 8), "rgba": ("AB24", 8), "argb": ("BA24", 8), "abgr": ("RA24", 8),
    "rgb565le": ("RGBP", 5), "rgb565be": ("RGBR", 5), "bgr555le": ("XB15", 5),
    "rgb555le": ("XR15 RGBO", 5), "rgb555be": ("XR15-BE RGBQ", 5),
    "rgb444le": ("XR12 R444", 4), "bgr444le": ("XB12", 4),
    "gray": ("GREY", 8), "gray10le": ("Y10", 8), "gray12le": ("Y12", 8),
    "gray16le": ("Y16", 8), "gray16be": ("Y16-BE", 8),
    "bayer_bggr8": ("BA81", 8), "bayer_gbrg8": ("GBRG", 8),
    "bayer_grbg8": ("GRBG", 8), "bayer_rggb8": ("RGGB", 8),
    "bayer_bggr16le": ("BYR2", 8), "bayer_gbrg16le": ("GB16", 8),
    "bayer_grbg16le": ("GR16", 8), "bayer_rggb16le": ("RG16", 8),
}

COLOURS = numpy.random.default_rng(1).integers(0, 256, (4, 6, 4), numpy.uint8)
PATCH = 16
PICTURE = COLOURS.repeat(PATCH, 0).repeat(PATCH, 1)
SIZE = "96x64"


def output_of(command, data):
    return subprocess.run(command, input=data, stdout=subprocess.PIPE, check=True,
                          timeout=PATIENCE).stdout


def cscam(data, source, target):
    return output_of([CSCAM, "convert", "-", "-", "--from", source, "--to", target], data)


def ffmpeg(data, source, target):
    return output_of(["ffmpeg", "-v", "error", "-xerror", *source.split(), "-i", "-", "-sws_flags",
                      "neighbor+accurate_rnd+full_chroma_int", *target.split(), "-"], data)


def raw(name, size=SIZE):
    return f"-f rawvideo -pix_fmt {name} -s {size}"


def worst_error(data, expected, shape=PICTURE.shape):
    """At the middle of each patch, where the way of filtering chroma makes no difference."""
    middles = array(data).reshape(shape)[PATCH // 2::PATCH, PATCH // 2::PATCH]
    return numpy.abs(middles.astype(float) - expected).max()


def opaque(colours):
    return numpy.dstack([colours[..., :3], numpy.full(colours.shape[:2], 255)])


@pytest.mark.parametrize("name", LAYOUTS)
def test_ffmpeg_reads_a_layout_as_we_do(name):
    fourccs, bits = LAYOUTS[name]
    expected = COLOURS if sorted(name) == sorted("rgba") else opaque(COLOURS)
    if name.startswith("gray"):
        expected = opaque(numpy.dstack([COLOURS[..., :3] @ [0.299, 0.587, 0.114]] * 3))
    # ffmpeg widens some samples by a plain shift.
    tolerance = 3 if bits == 8 else 1.5 * 2 ** (8 - bits)
    frame = cscam(PICTURE.tobytes(), f"{SIZE},AB24", name)
    assert worst_error(ffmpeg(frame, raw(name), raw("rgba")), expected) <= tolerance
    for fourcc in fourccs.split():
        assert cscam(PICTURE.tobytes(), f"{SIZE},AB24", fourcc) == frame
        assert worst_error(cscam(frame, f"{SIZE},{fourcc}", "AB24"), expected) <= tolerance


@pytest.mark.parametrize("width, height", [(96, 64), (94, 61), (93, 61)])
def test_mjpeg_goes_both_ways_with_ffmpeg(width, height):
    picture, size = PICTURE[:height, :width], f"{width}x{height}"
    ours = cscam(picture.tobytes(), f"{size},rgba", "mjpeg")
    assert worst_error(ffmpeg(ours, "-f mjpeg", "-f rawvideo -pix_fmt rgba"), opaque(COLOURS),
                       picture.shape) <= 4
    for name in ("yuvj420p", "yuvj422p", "yuvj444p"):
        theirs = ffmpeg(picture.tobytes(), raw("rgba", size), f"-f mjpeg -q:v 1 -pix_fmt {name}")
        assert worst_error(cscam(theirs, "mjpeg", "rgba"), opaque(COLOURS), picture.shape) <= 5
