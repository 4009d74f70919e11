"""QR codes and barcodes scan with default options, and other pictures are left as they are."""

import numpy
import pytest
from PIL import Image, ImageDraw

from harness import installed
from harness.formats import Format
from harness.machine import CSCAM
from harness.media import ffmpeg, first_frame, picture_of
from harness.pictures import luma
from harness.processes import run

pytest_plugins = "harness.media"

TEXT = "https://example.com/ticket/42"
CLEAR = "--background=FFFFFF00"
# EAN-13 for 5901234123457, with a digit for each module.
EAN = ("10100010110100111011001100100110111101001110101010110011011011001000010101110010011101000"
       "100101")


def qr(path, *options):
    kind = "SVG" if path.suffix == ".svg" else "PNG32"
    run(installed.program("qrencode"), "-t", kind, *options, "-o", path, TEXT)
    return path


def scanned(image):
    return run(installed.program("zbarimg"), "--quiet", "--raw", "--nodbus", image).stdout.strip()


def grey_frame(camera, folder, width=1280, height=720):
    """Saves a frame as seen.png, and returns its luma."""
    with camera.reader(Format("YUYV", width, height)) as reader:
        seen = luma(reader.capture().data, reader.format)
    Image.fromarray(seen).save(folder / "seen.png")
    return seen


def scanned_by_ffmpeg(camera, folder):
    """At the size that the camera offers first."""
    ffmpeg("-f", "v4l2", "-i", camera.capture, "-frames:v", 1, folder / "seen.png")
    return scanned(folder / "seen.png")


@pytest.mark.parametrize("name, options", [
    ("a.png", ("-s", 8, CLEAR)), ("a.png", ("-s", 40, CLEAR, "--foreground=000080")),
    ("a.png", ("-s", 1)), ("a.png", ("-s", 1, CLEAR)), ("a.png", ("-s", 3)),
    ("a.png", ("-s", 1, "-t", "PNG", CLEAR)), ("a.svg", ("-s", 1)), ("a.svg", ("-s", 1, CLEAR))])
def test_a_qr_code_is_sharp_and_scans(serve, folder, name, options):
    camera = serve(qr(folder / name, *options))
    assert scanned_by_ffmpeg(camera, folder) == TEXT
    grey_frame(camera, folder, 640, 480)
    assert scanned(folder / "seen.png") == TEXT
    seen = grey_frame(camera, folder)
    assert scanned(folder / "seen.png") == TEXT
    assert ((seen > 60) & (seen < 200)).mean() < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("name, clear", [
    ("a.gif", True), ("a.webp", True), ("a.tiff", True), ("a.bmp", False), ("a.pbm", False),
    ("a.jpg", False)])
def test_a_tiny_code_scans_in_any_format(serve, folder, name, clear):
    with Image.open(qr(folder / "a.png", "-s", 1, *[CLEAR] * clear)) as code:
        code.convert("RGBA" if clear else "L").save(folder / name, lossless=True, quality=90)
    assert scanned_by_ffmpeg(serve(folder / name), folder) == TEXT


@pytest.mark.parametrize("turns", [0, 1])
def test_a_tiny_transparent_barcode_scans(serve, folder, turns):
    bars = numpy.zeros((30, len(EAN) + 22, 4), numpy.uint8)
    bars[:, 11:-11, 3] = [255 * int(module) for module in EAN]
    Image.fromarray(numpy.rot90(bars, turns)).save(folder / "a.png")
    seen = grey_frame(serve(folder / "a.png"), folder)
    assert scanned(folder / "seen.png") == "5901234123457"
    assert set(numpy.unique(seen)) == {16, 235}


def test_a_code_without_a_margin_scans_on_white(serve, folder):
    grey_frame(serve(qr(folder / "a.png", "-m", 0), "--background", "white"), folder)
    assert scanned(folder / "seen.png") == TEXT


def test_a_transparent_code_scans_when_shown_and_as_the_placeholder(serve, folder):
    camera = serve("--placeholder", qr(folder / "a.png", "-s", 8, CLEAR))
    grey_frame(camera, folder)
    assert scanned(folder / "seen.png") == TEXT
    camera = serve()
    run(CSCAM, "show", folder / "a.png", "--to", camera.input)
    grey_frame(camera, folder)
    assert scanned(folder / "seen.png") == TEXT


@pytest.mark.slow
@pytest.mark.parametrize("command", ["qrencode -s 1 -t SVG -o - $0", "qrencode -s 1 -o - $0",
                                     "qrencode -o - $0 | ffmpeg -i - -c tiff -f image2pipe -"])
def test_a_code_from_a_pipe_scans(camera, folder, command):
    installed.program("qrencode")
    run("sh", "-c", command + ' | "$1" show - --to "$2"', TEXT, CSCAM, camera.input)
    grey_frame(camera, folder)
    assert scanned(folder / "seen.png") == TEXT


def test_a_given_background_is_kept(serve, folder):
    camera = serve(qr(folder / "a.png", CLEAR), "--background", "black")
    assert picture_of(camera.rgb_reader()).max() == 0


def disc(fill, outline=None):
    return lambda pen: pen.ellipse((20, 20, 180, 100), fill, outline, 3)


def words(colour):
    return lambda pen: pen.text((20, 20), "Some words\n" * 6, colour)


def dark_window(pen):
    pen.rectangle((10, 10, 190, 110), (20, 20, 20))
    words("white")(pen)


@pytest.mark.parametrize("draw, background", [
    (words("black"), "white"), (disc((40, 40, 40)), "white"), (words("white"), None),
    (disc("red"), None), (disc("blue"), None), (disc("yellow", "black"), None), (dark_window, None),
    (lambda pen: None, None)])
def test_only_what_would_vanish_goes_on_white(tmp_path, draw, background):
    image = Image.new("RGBA", (200, 120))
    draw(ImageDraw.Draw(image))
    image.save(tmp_path / "a.png")
    assert first_frame(tmp_path / "a.png")[0].get("background") == background


def test_a_tiny_photo_is_still_enlarged_smoothly(serve, folder):
    Image.effect_noise((32, 18), 60).save(folder / "a.png")
    camera = serve(folder / "a.png")
    assert camera.open().get_format().width == 32
    assert abs(numpy.diff(grey_frame(camera, folder).astype(int))).max() <= 8
