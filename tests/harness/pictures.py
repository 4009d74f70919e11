"""Frames to send, and judging those that arrive."""

import functools
import tempfile
from pathlib import Path

import numpy

from .formats import Format
from .machine import REFERENCE
from .processes import run

# Bytes in a pixel of the first plane, and which of them is luma or green.
LUMA = {"YUYV": (2, 0), "UYVY": (2, 1), "RGB3": (3, 1), "BGR3": (3, 1), "XR24": (4, 1),
        **dict.fromkeys(("GREY", "YU12", "YV12", "NV12", "NV21", "NM12", "YM12"), (1, 0))}
BITS = 16


def reference(*arguments, data=b"", actual=b"", status=0):
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in"), Path(folder, "out")
        source.write_bytes(data)
        target.write_bytes(actual)
        program = run(REFERENCE, *arguments, cwd=folder, status=status)
        return program, target.read_bytes()


@functools.cache
def make(format, kind="smooth", seed=1):
    """A frame that is "smooth", and so fit to be scaled, or "noise"."""
    return reference("--make", kind, "out", "--to", format.spec, "--seed", seed)[1]


def convert(data, source, target, *options):
    """What the independent reference makes of a frame."""
    return reference("in", "out", "--from", source.spec, "--to", target.spec, *options,
                     data=data)[1]


def check(actual, target, data, source, *options):
    """Asserts that `actual` is `data` converted, within the documented bounds."""
    assert actual
    reference("in", "out", "--from", source.spec, "--to", target.spec, "--check", *options,
              data=data, actual=actual)


def array(data):
    return numpy.frombuffer(data, numpy.uint8)


def difference(one, other):
    return numpy.abs(array(one).astype(int) - array(other))


def luma(data, format):
    step, offset = LUMA[format.pixelformat]
    stride = format.strides[0] if format.strides else format.width * step
    lines = array(data)[:stride * format.height].reshape(format.height, stride)
    return lines[:, offset:format.width * step:step]


def grey_frame(format, levels):
    """A packed frame without colour. `levels` is its luma: a value, a row or the whole."""
    step, _ = LUMA[format.pixelformat]
    pixels = format.width * format.height
    subsampled = step == 1 and format.pixelformat != "GREY"
    frame = numpy.full(pixels * step + subsampled * pixels // 2, 128, numpy.uint8)
    if step > 2:
        frame.reshape(format.height, format.width, step)[:] = numpy.asarray(levels)[..., None]
    else:
        luma(frame, format.but(strides=()))[:] = levels
    return frame.tobytes()


def numbered(format, number):
    """A frame whose every row spells `number`, a bit being a light and a dark cell."""
    cells = numpy.arange(format.width) * 2 * BITS // format.width
    light = (number >> cells // 2 & 1) ^ cells % 2
    return grey_frame(format, numpy.where(light, 220, 30))


def number_of(data, format):
    """The number of a `numbered` frame, scaled or converted, and None for another picture.
    Fails if the rows disagree, as those of a torn frame do."""
    centres = (numpy.arange(2 * BITS) * 2 + 1) * format.width // (4 * BITS)
    light = luma(data, format)[:, centres] > 128
    valid = (light[:, 0::2] != light[:, 1::2]).all(axis=1)
    numbers = set(numpy.where(valid, light[:, 0::2] @ (1 << numpy.arange(BITS)), -1).tolist())
    assert len(numbers) == 1, f"a torn frame, with rows of {sorted(numbers)}"
    return numbers.pop() if valid[0] else None


def is_bars(data, format):
    rgb = Format("RGB3", format.width, format.height, quantization="full-range")
    return shows_bars(array(convert(data, format, rgb)).reshape(format.height, format.width, 3))


def shows_bars(picture):
    """Whether this R'G'B' is the placeholder: eight 75 % bars in their order, wherever they begin.
    They move, so any fixed point is sometimes on an edge."""
    if (picture != picture[0]).any():
        return False
    row = picture[0].astype(int)
    pure = numpy.minimum(row, abs(row - 191)).max(axis=1) <= 4
    codes = ((row[pure] > 95) @ [2, 4, 1]).tolist()
    order = [code for code, previous in zip(codes, codes[-1:] + codes) if code != previous]
    start = order.index(7) if 7 in order else 0
    return pure.mean() > 0.9 and order[start:] + order[:start] == list(range(7, -1, -1))
