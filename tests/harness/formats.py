"""A V4L2 format in the words of a SPEC, for either API."""

import dataclasses

from . import abi

LABELS = {"field": ("field", abi.FIELDS), "colorspace": ("colorspace", abi.COLORSPACES),
          "xfer": ("xfer_func", abi.TRANSFERS), "ycbcr": ("ycbcr_enc", abi.ENCODINGS),
          "quantization": ("quantization", abi.QUANTIZATIONS)}


@dataclasses.dataclass(frozen=True)
class Format:
    pixelformat: str = "YUYV"
    width: int = 320
    height: int = 240
    field: str = "none"
    colorspace: str = "default"
    xfer: str = "default"
    # Also the HSV encoding: "180" or "256".
    ycbcr: str = "default"
    quantization: str = "default"
    csc: bool = False
    premultiplied: bool = False
    # One of each for each buffer of a frame.
    strides: tuple = ()
    sizes: tuple = ()

    but = dataclasses.replace

    @property
    def size(self):
        return sum(self.sizes)

    @property
    def labels(self):
        return self.colorspace, self.xfer, self.ycbcr, self.quantization

    @property
    def spec(self):
        keys = {key: getattr(self, key) for key in ("width", "height", "pixelformat", *LABELS)}
        if self.ycbcr in ("180", "256"):
            keys["hsv"] = keys.pop("ycbcr")
        keys["premul-alpha"] = int(self.premultiplied)
        pairs = [*keys.items(), *(("bytesperline", stride) for stride in self.strides)]
        return ",".join(f"{key}={value}" for key, value in pairs if value != "default")

    def to_abi(self, buffer_type):
        result = abi.Format(type=buffer_type)
        if buffer_type in (abi.CAPTURE, abi.OUTPUT):
            pix = result.fmt.pix
            pix.priv, planes = abi.PRIV_MAGIC, [pix]
        else:
            pix = result.fmt.pix_mp
            pix.num_planes, planes = len(self.strides), pix.plane_fmt
        pix.width, pix.height = self.width, self.height
        pix.pixelformat = abi.fourcc(self.pixelformat)
        pix.flags = self.csc * abi.SET_CSC | self.premultiplied * abi.PREMUL_ALPHA
        for key, (member, values) in LABELS.items():
            setattr(pix, member, values[getattr(self, key)])
        for plane, stride in zip(planes, self.strides):
            plane.bytesperline = stride
        for plane, size in zip(planes, self.sizes):
            plane.sizeimage = size
        return result

    @staticmethod
    def from_abi(reply):
        single = reply.type in (abi.CAPTURE, abi.OUTPUT)
        pix = reply.fmt.pix if single else reply.fmt.pix_mp
        planes = [pix] if single else pix.plane_fmt[:pix.num_planes]
        return Format(abi.fourcc_name(pix.pixelformat), pix.width, pix.height,
                      premultiplied=bool(pix.flags & abi.PREMUL_ALPHA),
                      strides=tuple(plane.bytesperline for plane in planes),
                      sizes=tuple(plane.sizeimage for plane in planes),
                      **{key: abi.name_of(values, getattr(pix, member))
                         for key, (member, values) in LABELS.items()})


def webcam(pixelformat="YUYV", width=320, height=240, **others):
    """What a reader that ignores labels takes a Y'CbCr frame to be."""
    labels = {"colorspace": "srgb", "xfer": "srgb", "ycbcr": "601", "quantization": "lim-range"}
    return Format(pixelformat, width, height, **{**labels, **others})
