"""The test card, and judging a picture of it as people would: by its R'G'B' codes."""

import numpy

from .media import encode, ffmpeg, has_encoder, tagged

# Greys show a wrong curve or range. A wrong matrix shows best in strong colours.
COLOURS = numpy.array([[(30, 30, 30), (85, 85, 85), (160, 160, 160), (194, 150, 130)],
                       [(204, 51, 51), (70, 148, 73), (56, 61, 150), (8, 133, 161)]], numpy.uint8)


def pixels(width=1280, height=720):
    return COLOURS.repeat(height // 2, axis=0).repeat(width // 4, axis=1)


def png(folder):
    return encode(folder / "card.png", pixels().tobytes(), "rgb24", "1280x720")


def mp4(folder):
    """As BT.709 limited-range H.264, tagged so. The codes are the PNG's, as players expect.
    Where FFmpeg has no x264 it is MPEG-4."""
    codec = ("-c:v", "mpeg4", "-qmin", 1, "-q:v", 1)
    if has_encoder("libx264"):
        codec = ("-c:v", "libx264", "-preset", "ultrafast", "-qp", 1)
    ffmpeg("-loop", 1, "-r", 15, "-i", png(folder), "-frames:v", 15, "-vf",
           "scale=out_color_matrix=bt709:flags=accurate_rnd,format=yuv420p,"
           + tagged("bt709", "bt709", "bt709", "tv"),
           *codec, folder / "card.mp4")
    return folder / "card.mp4"


def linear(codes):
    """The light that a screen makes of sRGB's codes."""
    level = codes / 255
    return numpy.where(level <= 0.04045, level / 12.92, ((level + 0.055) / 1.055) ** 2.4)


FROM_BT709 = {"bt2020": [[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114],
                         [0.0164, 0.0880, 0.8956]],
              "smpte432": [[0.8225, 0.1775, 0], [0.0332, 0.9668, 0], [0.0171, 0.0724, 0.9105]]}


def hdr(folder, transfer, light=None, peak=None, primaries="bt2020"):
    """The card, or other BT.709 `light`, as ITU-R BT.2408 puts SDR into BT.2100: white at
    203 cd/m². It is 10-bit HEVC, as phones record. `peak` is its MaxCLL."""
    light = linear(pixels(256, 144)) if light is None else light
    weights = numpy.array([0.2627, 0.6780, 0.0593])
    shown = 203 * light @ numpy.array(FROM_BT709[primaries]).T
    if transfer == "smpte2084":
        power = (shown / 10000) ** 0.1593017578125
        signal = ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375
    else:
        scene = shown / 1000 * (shown @ weights / 1000)[..., None] ** (1 / 1.2 - 1)
        signal = numpy.where(scene <= 1 / 12, (3 * scene) ** 0.5, 0.55991073 + 0.17883277
                             * numpy.log(numpy.maximum(12 * scene, 1) - 0.28466892))
    luma = signal @ weights
    planes = [64 + 876 * luma, *(512 + 896 * (signal[::2, ::2, channel] - luma[::2, ::2]) / span
                                 for channel, span in [(2, 1.8814), (0, 1.4746)])]
    frame = b"".join(plane.round().astype("<u2").tobytes() for plane in planes)
    return encode(folder / f"{transfer}-{peak}.mov", frame * 2, "yuv420p10le",
                  "%dx%d" % luma.shape[::-1], "-vf", tagged(primaries, transfer, "bt2020nc", "tv"),
                  "-c:v", "libx265", "-x265-params",
                  "lossless=1:log-level=error" + (f":max-cll={peak},100" if peak else ""))


def read(file):
    """An image file as R'G'B', by another decoder than the one that the feeder has."""
    from PIL import Image
    with Image.open(file) as image:
        return numpy.asarray(image.convert("RGB"))


def seen(picture):
    """The middle of each patch. A picture that is not 16:9 has borders above and below."""
    height, width, _ = picture.shape
    rows = [height // 2 + side * width * 9 // 64 for side in (-1, 1)]
    return picture[rows, width // 8::width // 4].astype(int)


def error(picture):
    return abs(seen(picture) - COLOURS).max()


def check(picture, tolerance=4):
    print(f"the card is {error(picture)} codes off")
    assert error(picture) <= tolerance, seen(picture).tolist()
