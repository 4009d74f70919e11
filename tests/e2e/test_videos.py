"""Videos as people have them, judged by the frames that a reader gets."""

import numpy
import pytest

from harness import card
from harness.formats import Format
from harness.media import encode, ffmpeg, picture_of, tagged
from harness.pictures import array, luma

pytest_plugins = "harness.media"

LOSSLESS = "-c:v", "ffv1"
HDR = ["smpte2084", "arib-std-b67"]


def greys(serve, folder, transfer, lights, peak=None):
    """What is shown of these lights, where 1 is white."""
    light = numpy.broadcast_to(numpy.repeat(lights, 64)[None, :, None], (64, 64 * len(lights), 3))
    path = card.hdr(folder, transfer, light, peak)
    return picture_of(serve("--source", path).rgb_reader())[32, 32::64, 1].astype(int)


@pytest.mark.parametrize("transfer", HDR)
def test_hdr_looks_like_its_sdr_original(serve, folder, transfer):
    card.check(picture_of(serve("--source", card.hdr(folder, transfer)).rgb_reader()))


@pytest.mark.parametrize("transfer", HDR)
def test_ffmpeg_sees_hdr_as_its_sdr_original(serve, folder, transfer):
    camera = serve("--source", card.hdr(folder, transfer))
    ffmpeg("-f", "v4l2", "-i", camera.capture, "-frames:v", 1, folder / "seen.png")
    card.check(card.read(folder / "seen.png"))


@pytest.mark.parametrize("transfer", HDR)
def test_highlights_stay_apart(serve, folder, transfer):
    codes = numpy.array([30, 85, 160, 200])
    seen = greys(serve, folder, transfer, [*card.linear(codes), 1, 400 / 203, 1000 / 203])
    assert (abs(seen[:4] - codes) <= 4).all(), seen
    assert (numpy.diff(seen[3:]) >= 8).all() and seen[-1] >= 254, seen


def test_the_stated_peak_becomes_white(serve, folder):
    lights = numpy.array([400, 1000, 4000]) / 203
    assert greys(serve, folder, "smpte2084", lights, peak=400).min() >= 254
    seen = greys(serve, folder, "smpte2084", lights, peak=4000)
    assert (numpy.diff(seen) >= 4).all() and seen[-1] >= 254, seen


def test_a_reader_that_asks_for_pq_gets_the_files_own(serve, folder):
    path = card.hdr(folder, "smpte2084")
    ffmpeg("-i", path, "-frames:v", 1, "-pix_fmt", "p010le", "-f", "rawvideo", folder / "own")
    reader = serve("--source", path).reader(
        Format("P010", 256, 144, "none", "bt2020", "smpte2084", "bt2020", "lim-range", csc=True))
    assert reader.capture().data == (folder / "own").read_bytes()


def test_display_p3_is_converted(serve, folder):
    path = encode(folder / "a.mkv", bytes((90, 146, 82)) * 64 * 64, "rgb24", "64x64", *LOSSLESS,
                  "-vf", "scale=out_color_matrix=bt709:flags=accurate_rnd,format=yuv420p,"
                  + tagged("smpte432", "bt709", "bt709", "tv"))
    seen = picture_of(serve("--source", path).rgb_reader())
    assert abs(seen.astype(int) - (70, 148, 73)).max() <= 3


@pytest.mark.parametrize("transfer", HDR)
def test_hdr_in_display_p3_gets_no_warning(serve, folder, transfer):
    camera = serve("--source", card.hdr(folder, transfer, primaries="smpte432"))
    # V4L2's P3 has another white, which moves only saturated colours.
    assert abs(card.seen(picture_of(camera.rgb_reader())) - card.COLOURS)[0].max() <= 2
    assert "warning" not in camera.log


@pytest.mark.parametrize("code", [0, 3])
def test_reserved_tags_count_as_none(serve, folder, code):
    ffmpeg("-i", card.mp4(folder), "-c", "copy", "-movflags", "-write_colr", "-bsf:v",
           f"h264_metadata=colour_primaries={code}:transfer_characteristics={code}",
           folder / "a.mp4")
    camera = serve("--source", folder / "a.mp4")
    card.check(picture_of(camera.rgb_reader()))
    assert "warning" not in camera.log


@pytest.mark.parametrize("codec", ["libvpx", "libvpx-vp9"])
@pytest.mark.parametrize("matrix, extent", [("bt709", "tv"), ("bt709", "pc"), ("smpte170m", "pc")])
def test_tags_that_only_webm_has_count(serve, folder, codec, matrix, extent):
    ffmpeg("-i", card.png(folder), "-vf",
           f"scale=320:180:out_color_matrix={matrix}:out_range={extent}:flags=accurate_rnd,"
           "format=yuv420p", "-f", "rawvideo", folder / "planes")
    encode(folder / "a.ivf", (folder / "planes").read_bytes() * 2, "yuv420p", "320x180", "-c:v",
           codec, "-qmin", 0, "-qmax", 1, "-crf", 1)
    ffmpeg("-i", folder / "a.ivf", "-c", "copy", "-color_primaries", "bt709", "-color_trc", "bt709",
           "-colorspace", matrix, "-color_range", extent, folder / "a.webm")
    card.check(picture_of(serve("--source", folder / "a.webm").rgb_reader()))


@pytest.mark.parametrize("siting, place", [("left", 0), ("center", 0.5)])
def test_chroma_lies_where_the_file_says(serve, folder, siting, place):
    def red_difference(column):
        return 128 + 6 * (column - 16)

    sited = "-chroma_sample_location", siting
    planes = [numpy.full((16, 32), 128), numpy.full((8, 16), 128),
              numpy.tile(red_difference(2 * numpy.arange(16) + place), (8, 1))]
    path = encode(folder / "a.mkv", b"".join(bytes(plane.astype("u1")) for plane in planes),
                  "yuv420p", "32x16", *LOSSLESS, *sited, "-color_range", "pc", "-vf",
                  tagged("bt709", "bt709", "smpte170m", "pc"), given=sited)
    red = picture_of(serve("--source", path).rgb_reader())[8, 4:28, 0]
    # Half a pixel is 4 codes.
    assert abs((red - (128 + 1.402 * (red_difference(numpy.arange(4, 28)) - 128))).mean()) <= 0.5


@pytest.mark.parametrize("order, field", [("tff", "interlaced_tb"), ("bff", "interlaced_bt")])
def test_interlaced_video_keeps_its_detail_and_its_fields(serve, folder, order, field):
    """The left half has still lines. On the right each field is lighter than the one before."""
    frames = numpy.full((8, 96, 64), 128, numpy.uint8)
    frames[:, 0:64:2, :32], frames[:, 1:64:2, :32] = 100, 140
    for index in range(16):
        frames[index // 2, (index + (order == "bff")) % 2:64:2, 32:] = 20 + 14 * index
    path = encode(folder / "a.mkv", frames.tobytes(), "yuv420p", "64x64", *LOSSLESS, "-vf",
                  f"setfield={order}", rate=10)
    camera = serve("--source", path)

    with camera.reader(Format("YU12", 64, 64)) as reader:
        lines = luma(reader.capture_until(lambda frame: 60 < frame.data[2100] < 180).data,
                     reader.format).astype(int)
    assert abs(numpy.diff(lines[8:56, 8])).min() >= 36
    assert numpy.ptp(lines[8:56, 56]) <= 2

    reader = camera.reader(Format("YU12", 64, 64, field))
    assert (frames.reshape(8, -1) == array(reader.capture().data)).all(axis=1).any()
