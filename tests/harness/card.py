"""The test card, and judging a picture of it as people would: by its R'G'B' codes."""

import numpy

from .media import encode, ffmpeg

# Greys show a wrong curve or range. A wrong matrix shows best in strong colours.
COLOURS = numpy.array([[(30, 30, 30), (85, 85, 85), (160, 160, 160), (194, 150, 130)],
                       [(204, 51, 51), (70, 148, 73), (56, 61, 150), (8, 133, 161)]], numpy.uint8)


def pixels(width=1280, height=720):
    return COLOURS.repeat(height // 2, axis=0).repeat(width // 4, axis=1)


def png(folder):
    return encode(folder / "card.png", pixels().tobytes(), "rgb24", "1280x720")


def mp4(folder):
    """As BT.709 limited-range H.264, tagged so. The codes are the PNG's, as players expect."""
    ffmpeg("-loop", 1, "-r", 15, "-i", png(folder), "-frames:v", 15, "-vf",
           "scale=out_color_matrix=bt709:flags=accurate_rnd,format=yuv420p,"
           "setparams=color_primaries=bt709:color_trc=bt709:colorspace=bt709:range=tv",
           "-c:v", "libx264", "-preset", "ultrafast", "-qp", 1, folder / "card.mp4")
    return folder / "card.mp4"


def read(file):
    """An image file as R'G'B', by another decoder than the one that the feeder has."""
    import cv2
    picture = cv2.imread(str(file))
    assert picture is not None, f"{file} is no image"
    return picture[..., ::-1]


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
