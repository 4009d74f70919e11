"""Stills as people have them, judged by the first frame that a reader of R'G'B' gets."""

import functools
import io

import numpy
import pytest
from PIL import Image, ImageOps

from harness import card, installed, photos
from harness.formats import Format
from harness.media import encode, ffmpeg, picture_of
from harness.processes import run, wait_for

pytest_plugins = "harness.media"

CARD = card.pixels(256, 144)
GREEN, GREEN_IN_P3 = (70, 148, 73), (90, 146, 82)


@pytest.fixture
def shown(serve):
    return lambda path: picture_of(serve("--source", path).rgb_reader())


def save(path, pixels, **options):
    Image.fromarray(numpy.asarray(pixels, numpy.uint8)).save(
        path, **{"lossless": True, "quality": 100, "subsampling": 0, **options})
    return path


def flat(colour):
    return numpy.full((64, 64, len(colour)), colour, numpy.uint8)


def off(picture, expected):
    return abs(picture.astype(int) - expected).max()


def stripes(width, height):
    """Of one pixel, both ways."""
    return numpy.stack([255 * (numpy.add.outer(range(height), range(width)) % 2)] * 3,
                       axis=2).astype(numpy.uint8)


@pytest.mark.parametrize("layout", ["rgb24", "rgba", "gray", "rgb48be", "monob"])
@pytest.mark.parametrize("size", [(1280, 720), (33, 21)])
def test_an_interlaced_png_keeps_every_line(shown, folder, layout, size):
    path = encode(folder / "a.png", stripes(*size).tobytes(), "rgb24", "%dx%d" % size,
                  "-pix_fmt", layout, "-flags", "+ildct")
    assert Image.open(path).info["interlace"]
    assert off(shown(path)[:, :size[0]], numpy.asarray(Image.open(path).convert("RGB"))) <= 1


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.webp", "a.bmp"])
@pytest.mark.parametrize("pixelformat", ["RGB3", "YUYV", "NV12"])
def test_an_odd_size_stays_sharp(serve, folder, name, pixelformat):
    camera = serve("--source", save(folder / name, stripes(639, 359)))
    offered = camera.open().get_format()
    reader = camera.reader(Format(pixelformat, offered.width, offered.height))
    step = {"RGB3": 3, "YUYV": 2, "NV12": 1}[pixelformat]
    lines = numpy.frombuffer(reader.capture().data, numpy.uint8).reshape(
        -1, reader.format.strides[0])
    assert abs(numpy.diff(lines[:359, :639 * step:step].astype(int))).min() >= 215


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.webp", "a.tiff", "a.avif", "a.heic"])
def test_a_profile_is_converted(shown, folder, name):
    path, profile = folder / name, photos.display_p3()
    if name == "a.heic":
        photos.heic(path, [[flat(GREEN_IN_P3)]], profile=profile)
    elif name == "a.avif":
        run("avifenc", "--lossless", save(folder / "a.png", flat(GREEN_IN_P3), icc_profile=profile),
            path)
    else:
        Image.fromarray(flat(GREEN_IN_P3)).save(path, icc_profile=profile)
    assert off(shown(path), GREEN) <= 2


def test_a_damaged_profile_gets_a_warning(serve, folder):
    camera = serve("--source", save(folder / "a.jpg", flat(GREEN),
                                    icc_profile=photos.display_p3()[:150]))
    assert off(picture_of(camera.rgb_reader()), GREEN) <= 2
    wait_for(lambda: "ICC profile is damaged" in camera.log, "the warning")


def test_a_cmyk_jpeg_has_its_colours(shown, folder):
    Image.fromarray(CARD).convert("CMYK").save(folder / "a.jpg", quality=100)
    card.check(shown(folder / "a.jpg"))


@pytest.mark.parametrize("turns", [0, 1])
def test_a_heic_is_whole_and_upright(shown, folder, turns):
    stored = numpy.rot90(CARD, -turns)
    tiles = [numpy.hsplit(row, 2) for row in numpy.vsplit(stored, 2)]
    picture = shown(photos.heic(folder / "photo", tiles, turns))
    assert picture.shape == CARD.shape
    card.check(picture, 2)


@pytest.mark.parametrize("options, stored", [
    (("--irot", 1), numpy.rot90(CARD, -1)), (("--irot", 2), numpy.rot90(CARD, 2)),
    (("--grid", "2x2"), CARD), (("--depth", 10, "--yuv", 420), CARD)],
    ids=["a quarter turn", "half a turn", "tiles", "ten bits"])
def test_an_avif_is_whole_and_upright(shown, folder, options, stored):
    run("avifenc", "--min", 0, "--max", 0, "--speed", 10, *options, save(folder / "a.png", stored),
        folder / "a.avif")
    picture = shown(folder / "a.avif")
    assert picture.shape == CARD.shape
    card.check(picture, 2)


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.webp", "a.tiff"])
@pytest.mark.parametrize("orientation", [3, 6, 7])
def test_exif_turns_it_in_every_container(shown, folder, name, orientation):
    image = Image.fromarray(CARD)
    image.getexif()[0x112] = orientation
    image.save(folder / name, exif=image.getexif(), **({"quality": 100} if name == "a.jpg" else {}))
    upright = numpy.asarray(ImageOps.exif_transpose(image))
    picture = shown(folder / name)
    assert picture.shape == upright.shape != CARD.shape or orientation == 3
    assert off(picture[36::64, 36::64], upright[36::64, 36::64]) <= 4


@pytest.mark.parametrize("name", ["a.png", "a.webp", "a.tiff", "a.avif"])
def test_soft_alpha_lies_over_black_unless_the_reader_takes_it(serve, folder, name):
    path = save(folder / name.replace("avif", "png"), flat((255, 255, 255, 64)))
    if name == "a.avif":
        run("avifenc", "--lossless", path, folder / name)
    camera = serve("--source", folder / name)
    for pixelformat, first in [("RGB3", [64, 64, 64]), ("AR24", [255, 255, 255, 64]),
                               ("YUYV", [71, 128, 71, 128])]:
        with camera.reader(Format(pixelformat, 64, 64)) as reader:
            assert list(reader.capture().data[:len(first)]) == first


def test_premultiplied_alpha_is_not_applied_twice(shown, folder):
    run("avifenc", "--premultiply", "--min", 0, "--max", 0,
        save(folder / "a.png", flat((200, 100, 50, 128))), folder / "a.avif")
    assert off(shown(folder / "a.avif"), (100, 50, 25)) <= 2
    (folder / "a.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" width="64" height="64">'
        '<rect width="64" height="64" fill="#c86432" opacity=".5"/></svg>')
    assert off(shown(folder / "a.svg"), (100, 50, 25)) <= 2


@pytest.mark.parametrize("frames, noise, options", [
    (1, 0, ()), (3, 0, ()), (3, 20, ()), (3, 20, ("--container=1",))])
def test_an_animated_jpeg_xl_plays_or_gets_a_warning(serve, folder, frames, noise, options):
    grain = numpy.random.default_rng(1).integers(-noise, noise + 1, (64, 64, 3))
    first, *others = [Image.fromarray((60 + 60 * index + grain).astype(numpy.uint8))
                      for index in range(frames)]
    first.save(folder / "a.png", save_all=frames > 1, append_images=others, duration=50)
    run(installed.program("cjxl"), *options, folder / "a.png", folder / "a.jxl")
    camera = serve("--every-frame", folder / "a.jxl")
    reader = camera.rgb_reader()
    seen = [round(picture_of(reader).mean() / 60) for _ in range(3)]
    # The feeder logs its warnings before it logs "playing".
    wait_for(lambda: "playing" in camera.log, "the feeder's report")
    warned = "shows only its first frame" in camera.log
    assert (seen, warned) in ([([1, 2, 3], False), ([1, 1, 1], True)] if frames > 1
                              else [([1, 1, 1], False)])


def test_another_producers_alpha_is_dropped(camera):
    camera.play(Format("AR24", 64, 64), flat((255, 255, 255, 0)).tobytes())
    assert off(picture_of(camera.rgb_reader()), 255) == 0


@pytest.mark.parametrize("name", ["photo", "photo.jpg"])
@pytest.mark.parametrize("second_size", [(256, 144), (64, 36)])
def test_what_follows_a_jpeg_is_not_shown(serve, folder, name, second_size):
    second = io.BytesIO()
    Image.new("L", second_size).save(second, "JPEG")
    (folder / name).write_bytes(save(folder / "a.jpg", CARD).read_bytes() + second.getvalue())
    reader = serve("--source", folder / name).rgb_reader()
    for _ in range(8):
        card.check(picture_of(reader))


def test_an_hdr_avif_is_tone_mapped(shown, folder):
    ffmpeg("-i", card.hdr(folder, "smpte2084"), "-frames:v", 1, "-strict", -1, folder / "a.y4m")
    run("avifenc", "--min", 0, "--max", 0, "--speed", 10, "--cicp", "9/16/9", folder / "a.y4m",
        folder / "a.avif")
    card.check(shown(folder / "a.avif"))


@pytest.mark.parametrize("source, names", [
    ("", ["b.PNG", "img2.jpg", "img10.webp", "notes.txt", ".hidden.png"]),
    ("%03d.png", ["007.png", "010.png", "1000.png", "8.png", "x009.png"]),
    ("shot%d.jpg", ["shot0.jpg", "shot2.jpg", "shot10.jpg", "shot01.jpg"])])
def test_a_folder_or_a_pattern_plays_in_order(serve, folder, source, names):
    write = functools.partial(save, format="PNG")
    for index, name in enumerate(names):
        (write if name.endswith("txt") else save)(folder / name, flat([40 + 40 * index] * 3))
    reader = serve("--source", folder / source).rgb_reader(buffers=32)
    seen = [round(picture_of(reader)[0, 0, 0] / 40) - 1 for _ in range(20)]
    assert seen[0] == 0 and set(seen) == {0, 1, 2}
    assert set(zip(seen, seen[1:])) >= {(0, 1), (1, 2), (2, 0)}


@pytest.mark.parametrize("names", [("1.mp4", "2.ts", "10.webm"), ("a.mkv", "b.png", "c.gif")])
def test_a_folder_plays_every_frame_of_its_videos_in_order(serve, folder, names):
    (folder / "clips").mkdir()
    # FFmpeg does not recognise a transport stream of only a few packets.
    options = {"2.ts": ("-muxrate", "1M"), "c.gif": ("-pix_fmt", "gray")}
    levels = []
    for name in names:
        own = [20 * (len(levels) + 1 + index) for index in range(1 if name == "b.png" else 3)]
        path = encode(folder / name, b"".join(flat([level] * 3).tobytes() for level in own),
                      "rgb24", "64x64", *options.get(name, ()), rate=25)
        path.rename(folder / "clips" / name)
        levels += own
    reader = serve("--every-frame", "--source", folder / "clips").rgb_reader()
    seen = [20 * round(picture_of(reader)[0, 0, 0] / 20) for _ in range(len(levels) + 1)]
    assert seen == levels + levels[:1]
