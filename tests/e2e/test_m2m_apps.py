"""Real clients of memory-to-memory nodes, inside `cscam run`."""

import pytest

from harness import apps, card, pictures
from harness.formats import Format
from harness.processes import run

SOURCE = Format("YUYV", 320, 240, "none", "rec709", "709", "709", "lim-range")
KINDS = ["converter", "jpeg-encoder", "jpeg-decoder"]


@pytest.mark.time_limit(200)
@pytest.mark.parametrize("planes", ["single", "multi"])
@pytest.mark.parametrize("kind", KINDS)
def test_v4l2_compliance_has_no_failure_and_no_warning(desk, kind, planes):
    held = desk.hold("--kind", kind, "--planes", planes)
    report, failures, warnings = held.call(lambda: apps.compliance(held.capture, "-s10"))
    # Version 1.22 fails any codec that has no media controller beside it. Later ones ask only if
    # there is one, and go on to check the commands.
    unfair = report.startswith("v4l2-compliance 1.22") and "function != MEDIA_ENT_F_PROC" in report
    assert (failures, warnings) == (int(unfair), 0), report
    assert "test MMAP (select): OK\n" in report


@pytest.mark.parametrize("kind, source, target", [
    ("converter", SOURCE.spec, "width=320,height=240,pixelformat=NV12"),
    ("converter", SOURCE.spec, "width=640,height=360,pixelformat=RGB3"),
    ("converter", SOURCE.spec, SOURCE.but(colorspace="bt2020", quantization="full-range").spec),
    ("jpeg-encoder", SOURCE.spec, "pixelformat=MJPG"),
    ("jpeg-decoder", "pixelformat=MJPG", "pixelformat=YU12"),
], ids=["repack", "scale", "colours", "encode", "decode"])
def test_v4l2_ctl_gives_the_bytes_of_cscam_convert(desk, kind, source, target):
    source, target = (spec.replace(",premul-alpha=0", "") for spec in (source, target))
    # It takes a file of compressed frames for one buffer.
    count = 1 if kind == "jpeg-decoder" else 7
    (desk.home / "in").write_bytes(b"".join(pictures.make(SOURCE, seed=n) for n in range(count)))
    if kind == "jpeg-decoder":
        desk.shell(f"cscam convert in - --from {SOURCE.spec} --to mjpeg >coded; mv coded in")
    desk.shell(f"cscam convert in expected --from {source} --to {target}; "
               f"v4l2-ctl --set-fmt-video-out={source} --set-fmt-video={target} --stream-mmap "
               "--stream-out-mmap --stream-from=in --stream-to=got", "--kind", kind)
    assert (desk.home / "got").read_bytes() == (desk.home / "expected").read_bytes()


def through_gstreamer(desk, kind, pipeline):
    desk.shell(f"gst-launch-1.0 -q {pipeline} ! multifilesink location=seen%02d", "--kind", kind)
    files = sorted(desk.home.glob("seen*"))
    seen = [card.read(file) for file in files]
    for file in files:
        file.unlink()
    return seen


def decoded(desk):
    """Fifteen frames of the card in BT.709, as a video file gives them."""
    run(*apps.FFMPEG, "-i", card.mp4(desk.home), "-f", "rawvideo", desk.home / "card.yuv")
    return ("filesrc location=card.yuv ! rawvideoparse format=i420 width=1280 height=720 "
            "colorimetry=bt709")


@pytest.mark.parametrize("caps", [
    "format=RGB,width=640,height=360", "format=BGRx,width=480,height=360,pixel-aspect-ratio=4/3",
    "format=NV12,colorimetry=bt601 ! videoconvert ! video/x-raw,format=ARGB64",
], ids=["scaled", "stretched", "relabelled"])
def test_v4l2convert_shows_the_card(desk, caps):
    seen = through_gstreamer(desk, "converter", f"{decoded(desk)} ! v4l2convert ! "
                             f"video/x-raw,{caps} ! videoconvert ! pngenc")
    assert len(seen) == 15
    card.check(seen[0])
    assert abs(seen[-1][0, 0].astype(int) - card.COLOURS[0, 0]).max() <= 4


def test_v4l2jpegenc_shows_the_card_and_v4l2jpegdec_follows_a_change_of_size(desk):
    seen = through_gstreamer(desk, "jpeg-encoder", f"{decoded(desk)} ! v4l2jpegenc")
    assert len(seen) == 15
    card.check(seen[0], 6)

    for number, size in enumerate(["1280x720"] * 3 + ["640x360"] * 3):
        run(*apps.FFMPEG, "-i", desk.home / "card.png", "-s", size, "-q:v", 1, "-pix_fmt",
            "yuvj420p", desk.home / f"{number}.jpg")
    seen = through_gstreamer(desk, "jpeg-decoder", "multifilesrc location=%d.jpg "
                             "caps=image/jpeg,framerate=30/1 ! v4l2jpegdec ! "
                             "videoconvert ! pngenc")
    assert [picture.shape[1] for picture in seen] == [1280] * 3 + [640] * 3
    for picture in seen:
        card.check(picture, 6)
