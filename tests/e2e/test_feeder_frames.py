"""What the feeder makes of files: labels, geometry and samples. No camera is needed to see it."""

import struct

import numpy
import pytest

from harness.media import encode, ffmpeg, first_frame, tagged
from harness.pictures import array
from harness.processes import run

LOSSLESS = "-c:v", "ffv1"


def noise(count, limit=256, kind=numpy.uint8):
    return numpy.random.default_rng(1).integers(0, limit, count).astype(kind)


def tags(*names):
    return "-vf", tagged(*names), "-color_range", names[-1]


@pytest.mark.parametrize("size, options, labels", [
    ("64x48", tags("bt709", "bt709", "bt709", "pc"), "rec709 709 709 full-range"),
    ("64x48", tags("bt709", "iec61966-2-1", "smpte170m", "tv"), "srgb srgb 601 lim-range"),
    ("64x48", tags("bt2020", "smpte2084", "bt2020c", "tv"), "bt2020 smpte2084 bt2020c lim-range"),
    ("64x48", tags("bt470m", "iec61966-2-4", "bt709", "tv"), "470m 709 xv709 lim-range"),
    ("720x480", (), "smpte170m 709 601 lim-range"),
    ("720x576", (), "470bg 709 601 lim-range"),
    ("1280x534", (), "rec709 709 709 lim-range"),
])
def test_tags_become_labels_and_the_samples_stay(tmp_path, size, options, labels):
    width, height = map(int, size.split("x"))
    frame = noise(width * height * 3 // 2).tobytes()
    spec, data = first_frame(
        encode(tmp_path / "a.mkv", frame, "yuv420p", size, *LOSSLESS, *options))
    assert [spec[key] for key in ("colorspace", "xfer", "ycbcr", "quantization")] == labels.split()
    assert (spec["pixelformat"], data) == ("YU12", frame)


def test_ten_bits_stay_ten(tmp_path):
    samples = noise(64 * 48 * 3 // 2, 1024, "<u2")
    spec, data = first_frame(
        encode(tmp_path / "a.mkv", samples.tobytes(), "yuv420p10le", "64x48", *LOSSLESS))
    luma, blue, red = numpy.split(samples << 6, [64 * 48, 64 * 60])
    assert spec["pixelformat"] == "P010"
    assert data == luma.tobytes() + numpy.stack([blue, red], axis=1).tobytes()


@pytest.mark.parametrize("layout, bits, lengths, pixelformat, order", [
    ("yuv422p10le", 10, (2, 1, 1), "Y210", (0, 1, 0, 2)),
    ("yuv422p12le", 12, (2, 1, 1), "Y212", (0, 1, 0, 2)),
    ("yuv422p16le", 16, (2, 1, 1), "Y216", (0, 1, 0, 2)),
    ("yuv444p10le", 10, (1, 1, 1), "Y312", (0, 1, 2)),
    ("yuv444p12le", 12, (1, 1, 1), "Y312", (0, 1, 2)),
    ("gbrp10le", 10, (1, 1, 1), "RGB6", (2, 0, 1)),
    ("gbrp12le", 12, (1, 1, 1), "RGB6", (2, 0, 1)),
    ("gbrp16le", 16, (1, 1, 1), "RGB6", (2, 0, 1)),
])
def test_deep_samples_lose_nothing(tmp_path, layout, bits, lengths, pixelformat, order):
    groups = 64 * 48 // lengths[0]
    samples = noise(groups * sum(lengths), 1 << bits, "<u2")
    spec, data = first_frame(
        encode(tmp_path / "a.mkv", samples.tobytes(), layout, "64x48", *LOSSLESS))
    assert spec["pixelformat"] == pixelformat
    words = numpy.frombuffer(data, "<u2").reshape(groups, len(order)) >> 16 - bits
    planes = [words[:, numpy.equal(order, plane)].ravel() for plane in range(3)]
    assert (numpy.concatenate(planes) == samples).all()


def test_a_png_keeps_its_alpha_and_is_black_where_it_is_clear(tmp_path):
    rgba = noise(31 * 17 * 4).reshape(-1, 4)
    rgba[:50, 3] = 0
    spec, data = first_frame(encode(tmp_path / "a.png", rgba.tobytes(), "rgba", "31x17"))
    assert (spec["pixelformat"], spec["colorspace"], spec["width"]) == ("AR24", "srgb", "31")
    assert data == (rgba[:, [2, 1, 0, 3]] * (rgba[:, 3:] > 0)).tobytes()


# Six grey blocks that no turn or mirror maps onto each other.
BLOCKS = numpy.array([[0, 50, 100], [150, 200, 255]], numpy.uint8)
PICTURE = BLOCKS.repeat(16, axis=0).repeat(16, axis=1)


def blocks_of(spec, data):
    width, height = int(spec["width"]), int(spec["height"])
    return array(data)[:width * height].reshape(height, width)[8::16, 8::16].astype(int)


def test_a_jpeg_of_odd_size_is_full_range_and_not_stretched(tmp_path):
    spec, data = first_frame(encode(tmp_path / "a.jpg", PICTURE[:31, :47].tobytes(), "gray",
                                    "47x31", "-pix_fmt", "yuvj420p"))
    assert [spec[key] for key in ("width", "height", "colorspace", "ycbcr", "quantization")] == [
        "47", "31", "srgb", "601", "full-range"]
    assert abs(blocks_of(spec, data) - BLOCKS).max() <= 1


@pytest.mark.parametrize("orientation, upright", [
    (2, BLOCKS[:, ::-1]), (3, BLOCKS[::-1, ::-1]), (5, BLOCKS.T), (6, numpy.rot90(BLOCKS, -1)),
    (8, numpy.rot90(BLOCKS))])
def test_a_photograph_is_turned_as_its_exif_says(tmp_path, orientation, upright):
    path = encode(tmp_path / "a.jpg", PICTURE.tobytes(), "gray", "48x32", "-pix_fmt", "yuvj420p")
    exif = b"Exif\0\0II*\0" + struct.pack("<IHHHIII", 8, 1, 0x112, 3, 1, orientation, 0)
    path.write_bytes(b"\xff\xd8\xff\xe1" + struct.pack(">H", len(exif) + 2) + exif
                     + path.read_bytes()[2:])
    assert abs(blocks_of(*first_frame(path)) - upright).max() <= 1


def test_a_rotated_video_stands_as_ffmpeg_shows_it(tmp_path):
    plain = encode(tmp_path / "a.mp4", PICTURE.tobytes(), "gray", "48x32", "-pix_fmt", "yuv420p")
    if "-display_rotation" in run("ffmpeg", "-h", "long").stdout:
        ffmpeg("-display_rotation", 90, "-i", plain, "-c", "copy", tmp_path / "turned.mp4")
    else:
        ffmpeg("-i", plain, "-c", "copy", "-metadata:s:v", "rotate=90", tmp_path / "turned.mp4")
    ffmpeg("-i", tmp_path / "turned.mp4", "-f", "rawvideo", tmp_path / "shown")
    spec, data = first_frame(tmp_path / "turned.mp4")
    assert (spec["width"], spec["height"], data) == ("32", "48", (tmp_path / "shown").read_bytes())


def test_wide_pixels_become_square(tmp_path):
    spec, data = first_frame(encode(tmp_path / "a.mkv", PICTURE.tobytes(), "gray", "48x32",
                                    *LOSSLESS, "-vf", "setsar=2"))
    assert (spec["width"], spec["height"]) == ("96", "32")
    assert (blocks_of(spec, data) == BLOCKS.repeat(2, axis=1)).all()


@pytest.mark.parametrize("order, field", [("tff", "interlaced_tb"), ("bff", "interlaced_bt")])
def test_the_field_order_is_carried_over(tmp_path, order, field):
    frame = noise(64 * 48 * 3 // 2).tobytes()
    spec, data = first_frame(encode(tmp_path / "a.mkv", frame, "yuv420p", "64x48", *LOSSLESS,
                                    "-vf", f"setfield={order}"))
    assert (spec["field"], data) == (field, frame)
