"""The same TRY_FMT requests to vivid and to us. Our reply must be vivid's, once each deliberate
difference below has been applied to it; and each of those must be needed."""

import itertools

import pytest

import vivid
from harness import abi
from harness.formats import Format

# Pixels across and down that share their chroma or their mosaic.
BLOCKS = {fourcc: block for fourccs, block in {
    "YUYV UYVY YVYU VYUY 422P NV16 NV61 NM16 NM61 YM16 YM61": (2, 1),
    "YU12 YV12 NV12 NV21 YM12 YM21 NM12 NM21": (2, 2),
    "BA81 GBRG GRBG RGGB BG10 GB10 BA10 RG10 BG12 GB12 BA12 RG12 BYR2 GB16 GR16 RG16": (2, 2),
}.items() for fourcc in fourccs.split()}
LABELLED = ("YUYV", "RGB3", "GREY", "HSV3")
OWN_ENCODINGS = {"rec709": "709", "dcip3": "709", "bt2020": "bt2020", "smpte240m": "smpte240m"}


def rounded_up(length, multiple):
    return -(-length // multiple) * multiple


# Differences in geometry, as the request that makes vivid answer as we do.

def sizes_round_up(request):
    """Rule 2. vivid takes odd sizes, and then has no room for the last chroma samples."""
    across, down = BLOCKS.get(request.pixelformat, (1, 1))
    fields = 2 if request.field.startswith(("interlaced", "seq")) else 1
    return request.but(width=rounded_up(request.width, across),
                       height=rounded_up(request.height, down * fields))


def strides_round_up(request):
    """Rule 4. vivid takes an odd stride, half of which is no stride for a chroma plane."""
    across, _ = BLOCKS.get(request.pixelformat, (1, 1))
    narrow_planes = request.pixelformat.startswith("YM")
    return request.but(strides=tuple(rounded_up(stride, 1 if plane and narrow_planes else across)
                                     for plane, stride in enumerate(request.strides)))


def labels_count_without_a_colorspace(request):
    """Rule 9. The kernel's core clears every label if the colorspace is DEFAULT or unknown."""
    named = request.csc and request.colorspace == "default" and set(request.labels) != {"default"}
    return request.but(colorspace="srgb") if named else request


# Differences in the reply.

def planes_start_at_once(request, reply):
    """vivid adds a data_offset to some sizes, only to try out applications."""
    offsets = vivid.DATA_OFFSETS.get(reply.pixelformat, (0, 0, 0))
    return reply.but(sizes=tuple(size - offset for size, offset in zip(reply.sizes, offsets)))


def obsolete_labels_are_replaced(request, reply):
    """Rule 14. vivid echoes COLORSPACE_JPEG, BT878 and SYCC."""
    if reply.colorspace == "jpeg":
        reply = reply.but(colorspace="srgb", quantization=reply.quantization.replace(
            "default", "full-range"))
    return reply.but(colorspace=reply.colorspace.replace("bt878", "smpte170m"),
                     ycbcr=reply.ycbcr.replace("sycc", "601"))


def grey_takes_a_range(request, reply):
    """Rule 10. vivid's grey has only one."""
    if request.csc and request.pixelformat == "GREY" and request.quantization != "default":
        return reply.but(quantization=request.quantization)
    return reply


def xvycc_is_limited(request, reply):
    """Rule 14. vivid labels it full range on request, yet draws it limited."""
    return reply.but(quantization="lim-range") if reply.ycbcr.startswith("xv") else reply


def default_is_spelled_out(request, reply):
    """Rules 9 and 12. vivid leaves labels at DEFAULT, so that they follow the colorspace. We name
    them, and they stay those of the source: here the placeholder's sRGB and BT.601."""
    ycbcr = request.pixelformat == "YUYV"
    encoding = "601" if ycbcr else OWN_ENCODINGS.get(reply.colorspace, "601")
    return reply.but(
        xfer=reply.xfer.replace("default", "srgb"), ycbcr=reply.ycbcr.replace("default", encoding),
        quantization=reply.quantization.replace("default", "lim-range" if ycbcr else "full-range"))


def compare(ours, theirs, requests, request_differences, reply_differences, shown):
    needed, wrong = set(), []
    for request in requests:
        expected = theirs.try_format(adjusted := request)
        for difference in request_differences:
            if difference(adjusted) != adjusted:
                before, expected = expected, theirs.try_format(adjusted := difference(adjusted))
                needed |= {difference} if expected != before else set()
        for difference in reply_differences:
            before, expected = expected, difference(request, expected)
            needed |= {difference} if expected != before else set()
        if shown(actual := ours.try_format(request)) != shown(expected):
            wrong.append(f"{request}: {shown(actual)}, not {shown(expected)}")
    assert not wrong, "\n".join([f"{len(wrong)} differences", *wrong[:20]])
    assert needed == {*request_differences, *reply_differences}


def geometry_of(format):
    return (format.pixelformat, format.width, format.height, format.field, format.strides,
            format.sizes)


def label_requests():
    for fourcc in LABELLED:
        base = Format(fourcc, csc=True)
        yield base
        yield base.but(csc=False, colorspace="bt2020", xfer="none", quantization="full-range")
        yield from (base.but(colorspace=colorspace) for colorspace in abi.COLORSPACES)
        yield from (base.but(colorspace="rec709", xfer=xfer) for xfer in abi.TRANSFERS)
        yield from (base.but(quantization=quantization) for quantization in abi.QUANTIZATIONS)
        for encoding, quantization in itertools.product(abi.ENCODINGS, abi.QUANTIZATIONS):
            yield base.but(colorspace="srgb", ycbcr=encoding, quantization=quantization)


@pytest.mark.parametrize("planes", ["single", "multi"])
def test_try_fmt_answers_as_vivid_does(serve, planes):
    ours = serve("--planes", planes).open()
    with vivid.loaded(multi=planes == "multi") as theirs:
        fourccs = theirs.pixel_formats()
        assert set(fourccs) <= set(ours.pixel_formats())
        shapes = [((640, 480), ()), ((33, 17), (1, 1, 1)), ((100, 50), (1024, 768, 512)),
                  ((100, 50), (1001, 555, 333))]
        offsets = [planes_start_at_once] * (planes == "multi")

        def requests(fourccs, fields):
            for fourcc, field, (size, strides) in itertools.product(fourccs, fields, shapes):
                yield Format(fourcc, *size, field, strides=strides)

        rounding = [sizes_round_up, strides_round_up]
        compare(ours, theirs, requests(fourccs, ["none"]), rounding, offsets, geometry_of)

        theirs.set_control(vivid.COLORSPACE, vivid.SRGB)
        compare(ours, theirs, label_requests(), [labels_count_without_a_colorspace],
                [obsolete_labels_are_replaced, grey_takes_a_range, xvycc_is_limited,
                 default_is_spelled_out], lambda format: format.labels)

        vivid.select_input(theirs, vivid.S_VIDEO)
        compare(ours, theirs, requests(["YUYV", "NV12", "RGB3"], list(abi.FIELDS)[2:]), rounding,
                offsets, geometry_of)
