"""The part of linux/videodev2.h that the tests use."""

import ctypes
from ctypes import Structure, Union, c_char, c_int32, c_int64, c_long, c_uint8, c_uint16, c_ulong
from ctypes import c_uint32 as u32


def words(names, kind=u32):
    return [(name, kind) for name in names.split()]


def record(name, *fields, base=Structure, **attributes):
    """Each of `fields` is a (name, type) pair, or the names of some 32-bit words."""
    flat = [pair for field in fields
            for pair in (words(field) if isinstance(field, str) else [field])]
    return type(name, (base,), {**attributes, "_fields_": flat})


Capability = record("Capability", ("driver", c_char * 16), ("card", c_char * 32),
                    ("bus_info", c_char * 32), "version capabilities device_caps",
                    ("reserved", u32 * 3))
FormatDescription = record("FormatDescription", "index type flags", ("description", c_char * 32),
                           "pixelformat", ("reserved", u32 * 4))
FrameSize = record("FrameSize", "index pixelformat type width height", ("rest", u32 * 6))
FrameInterval = record("FrameInterval", "index pixelformat width height type numerator denominator",
                       ("rest", u32 * 6))
Pix = record("Pix", "width height pixelformat field bytesperline sizeimage colorspace priv flags "
             "ycbcr_enc quantization xfer_func")
PlanePix = record("PlanePix", "sizeimage bytesperline", ("reserved", c_uint16 * 6))
PixMultiPlanar = record("PixMultiPlanar", "width height pixelformat field colorspace",
                        ("plane_fmt", PlanePix * 8),
                        *words("num_planes flags ycbcr_enc quantization xfer_func", c_uint8),
                        ("reserved", c_uint8 * 7), _pack_=1)
Format = record("Format", "type", ("fmt", record(
    "Any", ("pix", Pix), ("pix_mp", PixMultiPlanar), ("raw", c_uint8 * 200), ("align", c_ulong),
    base=Union)))
Parameters = record("Parameters", "type capability mode numerator denominator extendedmode buffers",
                    ("rest", u32 * 44))
RequestBuffers = record("RequestBuffers", "count type memory capabilities reserved")
CreateBuffers = record("CreateBuffers", "index count memory", ("format", Format), "capabilities",
                       ("reserved", u32 * 7))
Plane = record("Plane", "bytesused length", ("m", c_ulong), "data_offset", ("reserved", u32 * 11))
Buffer = record("Buffer", "index type bytesused flags field", *words("sec usec", c_long),
                ("timecode", u32 * 4), "sequence memory", ("m", c_ulong),
                "length reserved2 request_fd")
ExportBuffer = record("ExportBuffer", "type index plane flags fd", ("reserved", u32 * 11))
Control = record("Control", "id", ("value", c_int32))
QueryControl = record("QueryControl", "id type", ("name", c_char * 32),
                      *words("minimum maximum step default", c_int32), "flags",
                      ("reserved", u32 * 2))
ExtendedControl = record("ExtendedControl", "id size reserved", ("value", c_int32), "high")
ExtendedControls = record("ExtendedControls", "which count error_idx request_fd reserved",
                          ("controls", c_ulong))
Selection = record("Selection", "type target flags", *words("left top", c_int32), "width height",
                   ("reserved", u32 * 9))
Rectangle = record("Rectangle", *words("left top", c_int32), "width height")
CropCapability = record("CropCapability", "type", ("bounds", Rectangle), ("defrect", Rectangle),
                        "numerator denominator")
Crop = record("Crop", "type", ("c", Rectangle))
EncoderCommand = record("EncoderCommand", "cmd flags", ("raw", u32 * 8))
DecoderCommand = record("DecoderCommand", "cmd flags", ("raw", u32 * 16))
Subscription = record("Subscription", "type id flags", ("reserved", u32 * 5))
Event = record("Event", "type", ("u", record(
    "Payload", "changes type", ("value", c_int64), ("rest", c_uint8 * 48))), "pending sequence",
    *words("sec nsec", c_long), "id", ("reserved", u32 * 8))


def request(direction, number, argument=None):
    size = ctypes.sizeof(argument) if argument else 0
    return direction << 30 | size << 16 | ord("V") << 8 | number


IN, OUT, BOTH = 1, 2, 3
QUERYCAP = request(OUT, 0, Capability)
ENUM_FMT = request(BOTH, 2, FormatDescription)
G_FMT = request(BOTH, 4, Format)
S_FMT = request(BOTH, 5, Format)
REQBUFS = request(BOTH, 8, RequestBuffers)
QUERYBUF = request(BOTH, 9, Buffer)
QBUF = request(BOTH, 15, Buffer)
EXPBUF = request(BOTH, 16, ExportBuffer)
DQBUF = request(BOTH, 17, Buffer)
STREAMON = request(IN, 18, u32)
STREAMOFF = request(IN, 19, u32)
G_PARM = request(BOTH, 21, Parameters)
S_PARM = request(BOTH, 22, Parameters)
G_CTRL = request(BOTH, 27, Control)
S_CTRL = request(BOTH, 28, Control)
QUERYCTRL = request(BOTH, 36, QueryControl)
CROPCAP = request(BOTH, 58, CropCapability)
G_CROP = request(BOTH, 59, Crop)
S_CROP = request(IN, 60, Crop)
TRY_FMT = request(BOTH, 64, Format)
G_PRIORITY = request(OUT, 67, u32)
S_PRIORITY = request(IN, 68, u32)
LOG_STATUS = request(0, 70)
G_EXT_CTRLS = request(BOTH, 71, ExtendedControls)
S_EXT_CTRLS = request(BOTH, 72, ExtendedControls)
ENUM_FRAMESIZES = request(BOTH, 74, FrameSize)
ENUM_FRAMEINTERVALS = request(BOTH, 75, FrameInterval)
ENCODER_CMD = request(BOTH, 77, EncoderCommand)
TRY_ENCODER_CMD = request(BOTH, 78, EncoderCommand)
DQEVENT = request(OUT, 89, Event)
SUBSCRIBE_EVENT = request(IN, 90, Subscription)
CREATE_BUFS = request(BOTH, 92, CreateBuffers)
PREPARE_BUF = request(BOTH, 93, Buffer)
G_SELECTION = request(BOTH, 94, Selection)
S_SELECTION = request(BOTH, 95, Selection)
DECODER_CMD = request(BOTH, 96, DecoderCommand)
TRY_DECODER_CMD = request(BOTH, 97, DecoderCommand)

CAPTURE, OUTPUT, CAPTURE_MPLANE, OUTPUT_MPLANE = 1, 2, 9, 10
# The buffer type that goes with each capability.
TYPES = {0x1: CAPTURE, 0x2: OUTPUT, 0x1000: CAPTURE_MPLANE, 0x2000: OUTPUT_MPLANE,
         0x8000: CAPTURE, 0x4000: CAPTURE_MPLANE}
CAP_READWRITE, CAP_STREAMING = 0x1000000, 0x4000000
MMAP, USERPTR = 1, 2
PRIV_MAGIC = 0xfeedcafe
PREMUL_ALPHA, SET_CSC = 1, 2
BUF_FLAG_QUEUED, BUF_FLAG_DONE, BUF_FLAG_ERROR, BUF_FLAG_PREPARED = 0x2, 0x4, 0x40, 0x400
BUF_FLAG_PFRAME, BUF_FLAG_TIMECODE, BUF_FLAG_TIMESTAMP_COPY = 0x10, 0x100, 0x4000
BUF_FLAG_KEYFRAME, BUF_FLAG_LAST = 0x8, 0x100000
FMT_FLAG_COMPRESSED, FMT_FLAG_DYN_RESOLUTION = 1, 8
CMD_START, CMD_STOP, CMD_PAUSE = range(3)
CROP, CROP_DEFAULT, CROP_BOUNDS = range(3)
COMPOSE, COMPOSE_DEFAULT, COMPOSE_BOUNDS, COMPOSE_PADDED = range(0x100, 0x104)
SEL_FLAG_GE, SEL_FLAG_LE = 1, 2
BUF_CAP_ORPHANED_BUFS = 0x10
EVENT_EOS, EVENT_CTRL, EVENT_SOURCE_CHANGE = 2, 3, 5
BRIGHTNESS, CONTRAST, SATURATION, HUE = range(0x980900, 0x980904)
HFLIP, VFLIP, ROTATE, JPEG_QUALITY = 0x980914, 0x980915, 0x980922, 0x9d0903
MIN_BUFFERS_FOR_CAPTURE, MIN_BUFFERS_FOR_OUTPUT = 0x980927, 0x980928
SRC_CH_RESOLUTION = 1


def numbered(names):
    return {name: number for number, name in enumerate(names.split())}


# The values of each field, by their names in a SPEC.
FIELDS = numbered("any none top bottom interlaced seq_tb seq_bt alternate interlaced_tb "
                  "interlaced_bt")
COLORSPACES = numbered("default smpte170m smpte240m rec709 bt878 470m 470bg jpeg srgb oprgb bt2020 "
                       "raw dcip3")
TRANSFERS = numbered("default 709 srgb oprgb smpte240m none dcip3 smpte2084")
ENCODINGS = {**numbered("default 601 709 xv601 xv709 sycc bt2020 bt2020c smpte240m"),
             "180": 128, "256": 129}
QUANTIZATIONS = numbered("default full-range lim-range")


def name_of(values, number):
    return next(name for name, value in values.items() if value == number)


def fourcc(name):
    code = int.from_bytes(name.removesuffix("-BE").ljust(4).encode(), "little")
    return code | name.endswith("-BE") << 31


def fourcc_name(code):
    return (code & 0x7fffffff).to_bytes(4, "little").decode().strip() + "-BE" * (code >> 31)
