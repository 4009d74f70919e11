"""TIFF files in each compression, layout and colour model, as ImageMagick writes them."""

import shutil
import struct

import numpy
import pytest
from PIL import Image

from harness import card, installed
from harness.machine import CSCAM_FEED
from harness.media import first_frame
from harness.processes import run

pytest_plugins = "harness.servers"

CARD = card.pixels(200, 112)


def tiff(folder, *options, pixels=CARD, kind="TIFF"):
    Image.fromarray(pixels).save(folder / "a.png")
    run(shutil.which("magick") or installed.program("convert"), folder / "a.png", *options,
        f"{kind}:{folder}/a.tiff")
    return folder / "a.tiff"


def samples_of(path):
    """In 8-bit codes. Grey has one channel, and alpha is the fourth."""
    spec, data = first_frame(path)
    kind, order = {"RGB3": ("u1", [0, 1, 2]), "RGB6": ("<u2", [0, 1, 2]), "GREY": ("u1", [0]),
                   "Y16": ("<u2", [0]), "AR24": ("u1", [2, 1, 0, 3]),
                   "B412": ("<u2", [2, 1, 0, 3])}[spec["pixelformat"].strip()]
    words = numpy.frombuffer(data, kind).reshape(int(spec["height"]), int(spec["width"]), -1)
    return words[..., order] * (255 / numpy.iinfo(kind).max)


RARER_KINDS = [
    "-colorspace YCbCr -compress jpeg", "-compress zstd", "-type TrueColor -interlace plane",
    "-type TrueColor -depth 16 -endian msb -define tiff:endian=msb", "-type TrueColor -depth 12",
    "-type TrueColor -depth 32 -define quantum:format=floating-point",
    "-type TrueColor -depth 16 -define quantum:format=floating-point",
    "-colorspace CMYK -depth 16", "-colorspace YCbCr -compress none"]


@pytest.mark.parametrize("options", [
    "-compress jpeg", "-compress lzw", "-type TrueColor -define tiff:tile-geometry=48x32",
    "-type Palette", "-colorspace CMYK", "-colorspace Lab -depth 16",
    *(pytest.param(kind, marks=pytest.mark.slow) for kind in RARER_KINDS)])
def test_every_kind_shows_the_card(tmp_path, options):
    # ImageMagick's Lab is relative to D65, and TIFF's to D50.
    seen = card.seen(samples_of(tiff(tmp_path, *options.split())).round())
    error = abs(seen - card.COLOURS)
    assert (error[0] if "Lab" in options else error).max() <= 3, seen.tolist()


def test_lab_of_eight_bits_has_signed_a_and_b(tmp_path):
    """ImageMagick 6 rounds these wrongly, so they are known values: a grey, red and blue."""
    lab = numpy.array([[(128, 0, 0), (138, 81, 70), (75, 68, -112)]]).astype(numpy.uint8)
    Image.fromarray(lab).save(path := tmp_path / "a.tiff")
    path.write_bytes(path.read_bytes().replace(
        *(struct.pack("<HHIH", 262, 3, 1, model) for model in (2, 8))))
    assert abs(samples_of(path)[0] - [(119, 119, 119), (255, 0, 0), (0, 0, 255)]).max() <= 2


def test_a_bigtiff_plays_and_so_does_a_url(servers, tmp_path):
    tiff(tmp_path, "-compress", "jpeg", kind="TIFF64")
    card.check(samples_of(f"{servers.web(tmp_path).url}/a.tiff").round())


@pytest.mark.parametrize("options", ["-compress group4", "-depth 1 -compress none", "-depth 4"])
def test_a_scanned_page_is_exact(tmp_path, options):
    page = numpy.where(CARD[..., 0] > 100, 255, 0).astype(numpy.uint8)[:, :197]
    assert (samples_of(tiff(tmp_path, *options.split(), pixels=page))[..., 0] == page).all()


@pytest.mark.parametrize("alpha", ["associated", "unassociated"])
def test_alpha_is_labelled_as_it_is_stored(tmp_path, alpha):
    """ImageMagick's versions differ in how they write associated alpha, so this sets the tag."""
    def extra_samples_tag(value):
        return struct.pack("<HHIH", 338, 3, 1, value)

    path = tmp_path / "alpha.tiff"
    Image.new("RGBA", (8, 8), (100, 0, 0, 128)).save(path)
    if alpha == "associated":
        path.write_bytes(path.read_bytes().replace(extra_samples_tag(2), extra_samples_tag(1)))
    assert abs(samples_of(path) - (100, 0, 0, 128)).max() <= 1
    assert (first_frame(path)[0].get("premul-alpha") == "1") == (alpha == "associated")


def test_further_pages_get_a_warning(tmp_path):
    assert not run(CSCAM_FEED, "check", tiff(tmp_path)).stderr
    path = tiff(tmp_path, "(", "+clone", "-negate", ")")
    assert "has 2 pages, and only the first is shown" in run(CSCAM_FEED, "check", path).stderr
    card.check(samples_of(path).round())
