"""Command lines of real clients, with no more options than a user would give."""

import re
import sys

from . import installed
from .processes import run

FFMPEG_FORMATS = {"YUYV": "yuyv422", "UYVY": "uyvy422", "YU12": "yuv420p", "NV12": "nv12",
                  "RGB3": "rgb24", "BGR3": "bgr24", "GREY": "gray", "MJPG": "mjpeg"}
GSTREAMER_FORMATS = {"YUYV": "YUY2", "UYVY": "UYVY", "YU12": "I420", "NV12": "NV12",
                     "NM12": "NV12", "RGB3": "RGB", "BGR3": "BGR"}
FFMPEG = ("ffmpeg", "-nostdin", "-loglevel", "error", "-y")

# OpenCV tries a path as a file first. GStreamer has a race when that fails, with any path, which
# can hang OpenCV. So only FFmpeg gets to try.
IMPORT_OPENCV = """
import os, sys
os.environ["OPENCV_VIDEOIO_PRIORITY_GSTREAMER"] = "0"
import cv2"""

OPENCV_READER = IMPORT_OPENCV + """
node, width, height, count, output = sys.argv[1:]
camera = cv2.VideoCapture(node)
camera.set(cv2.CAP_PROP_FRAME_WIDTH, int(width))
camera.set(cv2.CAP_PROP_FRAME_HEIGHT, int(height))
assert camera.getBackendName() == "V4L2"
with open(output, "wb") as file:
    for _ in range(int(count)):
        file.write(camera.read()[1].tobytes())
"""


def size(format):
    return f"{format.width}x{format.height}"


def caps(format):
    return (f"video/x-raw,format={GSTREAMER_FORMATS[format.pixelformat]},"
            f"width={format.width},height={format.height}")


def ffmpeg_writer(file, format, node):
    """Loops a raw file."""
    return (*FFMPEG, "-re", "-stream_loop", "-1", "-f", "rawvideo", "-pixel_format",
            FFMPEG_FORMATS[format.pixelformat], "-video_size", size(format), "-i", file,
            "-f", "v4l2", node)


def gstreamer_writer(file, format, node, *properties):
    """Loops a raw file of one BT.601 frame."""
    return ("gst-launch-1.0", "-q", "filesrc", f"location={file}", "!", "rawvideoparse",
            f"format={GSTREAMER_FORMATS[format.pixelformat].lower()}", f"width={format.width}",
            f"height={format.height}", "colorimetry=bt601", "!", "imagefreeze", "!",
            "video/x-raw,framerate=30/1", "!", "v4l2sink", f"device={node}", *properties)


def ffmpeg_reader(node, format, count, file):
    """Records the frames as they come. Without a format it takes what it finds."""
    choice = ("-input_format", FFMPEG_FORMATS[format.pixelformat],
              "-video_size", size(format)) if format else ()
    return (*FFMPEG, "-f", "v4l2", *choice, "-i", node, "-frames:v", count, "-c", "copy",
            "-f", "rawvideo", file)


def gstreamer_reader(node, format, count, file, more_caps=""):
    return ("gst-launch-1.0", "-q", "v4l2src", f"device={node}", f"num-buffers={count}", "!",
            caps(format) + more_caps, "!", "filesink", f"location={file}")


def opencv_reader(node, format, count, file):
    assert format.pixelformat == "BGR3"
    installed.module("cv2")
    return (sys.executable, "-c", OPENCV_READER, node, format.width, format.height, count, file)


def build_32_bit(source, node, folder):
    run("gcc", "-m32", "-ffreestanding", "-nostdlib", "-static", "-fno-pie", f'-DNODE="{node}"',
        "-o", folder / source.stem, source)
    return folder / source.stem


def frames_in(file, count):
    data = file.read_bytes()
    assert data and len(data) % count == 0
    return [data[start:start + len(data) // count]
            for start in range(0, len(data), len(data) // count)]


def compliance(node, *options):
    """Runs v4l2-compliance, and returns its report with the numbers of failures and warnings."""
    report = run("v4l2-compliance", "--color=never", "-d", node, *options, status=None,
                 seconds=200).stdout
    totals = re.search(r"^Total .*: (\d+), Succeeded: \d+, Failed: (\d+), Warnings: (\d+)", report,
                       re.MULTILINE)
    assert totals and int(totals[1]) >= 45, report
    # Later versions run each streaming test with REQBUFS and again with CREATE_BUFS.
    report = report.replace(", REQBUFS)", ")")
    print(report)
    return report, int(totals[2]), int(totals[3])
