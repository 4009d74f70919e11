"""Small files that declare huge pictures are refused before the memory is allocated."""

import io
import os
import struct
import zlib

import pytest
from PIL import Image

from harness import card, photos
from harness.machine import CSCAM_FEED, SANITIZED
from harness.media import ffmpeg
from harness.processes import run

pytest_plugins = ("harness.media", "harness.servers")

# 256 megapixels: past cscam's limit, but within those of FFmpeg, libheif and libwebp.
HUGE = 16000
# Past the limit for video, and within that for images.
LARGE = 12000


def check_within(mebibytes, source, status, cpu_seconds=3):
    """Tries the source, which must need no more memory and CPU time than that."""
    # The sanitizers reserve far more address space.
    cap = () if SANITIZED else (f"--data={(mebibytes + 1024) << 20}",)
    command = ["prlimit", f"--cpu={cpu_seconds}", *cap, CSCAM_FEED, "check", source]
    finished = run("time", "--format=%M", *command, status=status, seconds=60)
    assert SANITIZED or int(finished.stderr.split()[-1]) < mebibytes << 10, finished.stderr
    return finished


def saved(kind, size=(64, 48), **options):
    file = io.BytesIO()
    Image.new("RGB", size).save(file, kind, **options)
    return file.getvalue()


def patched(data, mark, offset, replacement):
    at = data.index(mark) + offset
    return data[:at] + replacement + data[at + len(replacement):]


def chunk(name, data):
    return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))


def bits(*fields):
    text = "".join(fields)
    return int(text + "0" * (-len(text) % 8), 2).to_bytes((len(text) + 7) // 8, "big")


def exp_golomb(value):
    return format(value + 1, "b").zfill(2 * (value + 1).bit_length() - 1)


def png(path):
    return patched(saved("PNG"), b"IHDR", 4, struct.pack(">II", HUGE, HUGE))


def jpeg(path):
    return patched(saved("JPEG"), b"\xff\xc0", 5, struct.pack(">HH", HUGE, HUGE))


def tiff(path):
    data = saved("TIFF")
    for tag in (b"\0\1", b"\1\1"):
        at = 10 + 12 * [data[10 + 12 * entry:][:2] for entry in range(4)].index(tag)
        data = data[:at + 8] + struct.pack("<H", HUGE) + data[at + 10:]
    return data


def svg(path):
    return f'<?xml version="1.0"?><svg xmlns="http://www.w3.org/2000/svg" width="{HUGE}" ' \
           f'height="{HUGE}"></svg>'.encode()


def gif(path):
    return patched(saved("GIF"), b"GIF", 6, struct.pack("<HH", LARGE, LARGE))


def webp_animation(side):
    return lambda path: patched(
        saved("WEBP", save_all=True, append_images=[Image.new("RGB", (64, 48), "red")]),
        b"VP8X", 12, (side - 1).to_bytes(3, "little") * 2)


def y4m(path):
    return f"YUV4MPEG2 W{LARGE} H{LARGE} F25:1 C420jpeg\nFRAME\n".encode() + bytes(100)


def h264_in(container):
    """Only its sequence parameter set has the size."""
    def make(path):
        side = exp_golomb(LARGE // 16 - 1)
        parameters = b"\x67\x42\0\x3e" + bits("1", "1", exp_golomb(2), exp_golomb(1), "0",
                                              side, side, "11001")
        ffmpeg("-f", "lavfi", "-i", "color=size=64x48", "-frames", 3, "-c:v", "libx264",
               "-profile:v", "baseline", "-bsf:v", "dump_extra", "-f", container, path)
        data = path.read_bytes()
        start = data.index(b"\x67\x42")
        return data.replace(data[start:start + len(parameters)], parameters)
    return make


def heic_with(change):
    return lambda path: change(photos.heic(path, [[card.pixels(64, 64)]]).read_bytes())


def huge_extent(data):
    return patched(data, b"ispe", 8, struct.pack(">II", HUGE, HUGE))


def huge_grid(data):
    return patched(data, b"mdat", 8, struct.pack(">HH", HUGE, HUGE))


def huge_tile(data):
    """Its boxes say 64x64, and its sequence parameter set does not."""
    return patched(data, b"\x42\x01\x01", 3, b"\x01" + b"\x60" * 11 + bits(
        "1", exp_golomb(1), exp_golomb(HUGE), exp_golomb(HUGE)))


def avif(path):
    """The same, with AV1's sequence header."""
    Image.new("RGB", (64, 48)).save(path.with_suffix(".png"))
    run("avifenc", path.with_suffix(".png"), path)
    header = bits("000", "1", "1", "11111", "1101", "1101", *[format(HUGE - 1, "014b")] * 2)
    return patched(path.read_bytes(), b"mdat\x12\0\x0a", 8, header)


@pytest.mark.parametrize("name, make", [
    ("a.png", png), ("a.jpg", jpeg), ("a.tiff", tiff), ("a.svg", svg), ("a.gif", gif),
    ("a.webp", webp_animation(30000)), ("b.webp", webp_animation(LARGE)),
    ("a.y4m", y4m), ("a.h264", h264_in("h264")), ("a.flv", h264_in("flv")),
    ("extent.heic", heic_with(huge_extent)), ("grid.heic", heic_with(huge_grid)),
    ("tile.heic", heic_with(huge_tile)), ("a.avif", avif),
])
def test_a_huge_declared_size_is_refused(tmp_path, name, make):
    path = tmp_path / name
    path.write_bytes(make(path))
    message = check_within(200, path, 1).stderr
    assert f"{name} is too large: it declares" in message and "megapixels" in message


def test_a_grid_of_many_large_tiles_is_refused(tmp_path):
    """Each tile is within the limit, and the grid shows only a corner of the first."""
    path = photos.heic(tmp_path / "a.heic", [[card.pixels(64, 64)] * 8])
    path.write_bytes(patched(path.read_bytes(), b"ispe", 8, struct.pack(">II", LARGE, LARGE)))
    assert "it declares tiles of 1152 megapixels" in check_within(200, path, 1).stderr


def test_a_heic_of_200_megapixels_is_not_decoded_just_to_check_it(tmp_path):
    path = photos.heic(tmp_path / "a.heic", [[card.pixels(512, 512)] * 32] * 24)
    assert "width=2880,height=2160" in check_within(200, path, 0).stdout
    path.write_bytes(path.read_bytes()[:path.read_bytes().index(b"mdat") + 100])
    assert "cut off" in check_within(1200, path, 1, 10).stderr


def test_a_folder_goes_on_after_a_huge_image(tmp_path):
    (tmp_path / "1.png").write_bytes(png(None))
    (tmp_path / "2.png").write_bytes(saved("PNG"))
    assert "width=64,height=48" in check_within(200, tmp_path, 0).stdout


@pytest.mark.parametrize("name, status", [(b"zTXt", 0), (b"iCCP", 1)])
def test_a_pngs_metadata_is_not_inflated_without_limit(tmp_path, name, status):
    packer = zlib.compressobj()
    start = packer.compress(bytes(1 << 20)) + packer.flush(zlib.Z_FULL_FLUSH)
    mebibyte = packer.compress(bytes(1 << 20)) + packer.flush(zlib.Z_FULL_FLUSH)
    image, after_header = saved("PNG"), 33
    metadata = chunk(name, b"a\0\0" + start + 600 * mebibyte)
    (tmp_path / "a.png").write_bytes(image[:after_header] + metadata + image[after_header:])
    check_within(200, tmp_path / "a.png", status)


def test_a_huge_file_is_not_read(servers, tmp_path):
    def endless(handler):
        handler.send_response(200)
        handler.end_headers()
        handler.wfile.write(saved("PNG")[:33] + struct.pack(">I", 2**31 - 99) + b"IDAT")
        while True:
            handler.wfile.write(bytes(1 << 20))

    (tmp_path / "a.webp").write_bytes(saved("WEBP"))
    os.truncate(tmp_path / "a.webp", 900 << 20)
    url = servers.web(tmp_path, endless=endless).url
    for source, mebibytes in ((tmp_path / "a.webp", 200), (f"{url}/a.webp", 200),
                              (f"{url}/endless.webp", 700)):
        assert "at most 256 MiB" in check_within(mebibytes, source, 1).stderr
    assert "at most 512 MiB" in check_within(1200, f"{url}/endless.png", 1, 10).stderr


def test_a_photo_of_200_megapixels_opens(tmp_path):
    Image.new("L", (16320, 12240), 90).save(tmp_path / "a.jpg")
    assert "width=2880,height=2160" in check_within(700, tmp_path / "a.jpg", 0, 20).stdout
