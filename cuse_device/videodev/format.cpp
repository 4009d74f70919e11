#include "videodev/format.hpp"

#include <cstring>

namespace cscam::videodev {
namespace {

// The two pixel-format structs name their fields alike.
template <class Pix>
FormatRequest decode_common(const Pix& pix) {
  const bool known_field = pix.field >= V4L2_FIELD_NONE && pix.field <= V4L2_FIELD_INTERLACED_BT;
  FormatRequest request{
      .fourcc = pixel::Fourcc{pix.pixelformat},
      .size = {pix.width, pix.height},
      .field = known_field ? static_cast<pixel::Field>(pix.field) : pixel::Field::none,
      .colour =
          pixel::request_from_v4l2(pix.colorspace, pix.xfer_func, pix.ycbcr_enc, pix.quantization),
      .set_csc = (pix.flags & V4L2_PIX_FMT_FLAG_SET_CSC) != 0,
  };
  request.colour.premultiplied = (pix.flags & V4L2_PIX_FMT_FLAG_PREMUL_ALPHA) != 0;
  return request;
}

template <class Pix>
void encode_common(const Format& format, Pix& pix) {
  const pixel::FrameFormat& frame = format.frame;
  const pixel::Colorimetry& colour = frame.colorimetry();
  pix.width = frame.size().width;
  pix.height = frame.size().height;
  pix.pixelformat = static_cast<std::uint32_t>(frame.pixel_format().fourcc);
  pix.field = static_cast<std::uint32_t>(frame.field());
  pix.colorspace = frame.pixel_format().compressed && !format.of_m2m_device
                       ? V4L2_COLORSPACE_JPEG
                       : static_cast<v4l2_colorspace>(colour.colorspace);
  pix.xfer_func = static_cast<std::uint8_t>(colour.transfer);
  pix.ycbcr_enc = static_cast<std::uint8_t>(colour.encoding);
  pix.quantization = static_cast<std::uint8_t>(colour.quantization);
  pix.flags = (colour.premultiplied ? V4L2_PIX_FMT_FLAG_PREMUL_ALPHA : 0) |
              (format.set_csc ? V4L2_PIX_FMT_FLAG_SET_CSC : 0);
}

}  // namespace

FormatRequest decode(const v4l2_format& format) {
  if (V4L2_TYPE_IS_MULTIPLANAR(format.type)) {
    const v4l2_pix_format_mplane& pix = format.fmt.pix_mp;
    FormatRequest request = decode_common(pix);
    request.plane_count = pix.num_planes;
    for (std::size_t plane = 0; plane < pixel::max_planes; ++plane) {
      request.strides[plane] = pix.plane_fmt[plane].bytesperline;
      request.sizes[plane] = pix.plane_fmt[plane].sizeimage;
    }
    return request;
  }
  v4l2_pix_format pix = format.fmt.pix;
  if (pix.priv != V4L2_PIX_FMT_PRIV_MAGIC) {
    pix.flags = pix.ycbcr_enc = pix.quantization = pix.xfer_func = 0;
  }
  FormatRequest request = decode_common(pix);
  request.strides[0] = pix.bytesperline;
  request.sizes[0] = pix.sizeimage;
  return request;
}

v4l2_format encode(const Format& format, std::uint32_t type) {
  v4l2_format result;
  std::memset(&result, 0, sizeof result);
  result.type = type;
  if (V4L2_TYPE_IS_MULTIPLANAR(type)) {
    v4l2_pix_format_mplane& pix = result.fmt.pix_mp;
    encode_common(format, pix);
    pix.num_planes = format.frame.plane_count();
    for (std::size_t plane = 0; plane < pix.num_planes; ++plane) {
      pix.plane_fmt[plane].bytesperline = format.frame.strides()[plane];
      pix.plane_fmt[plane].sizeimage = format.sizes[plane];
    }
    return result;
  }
  v4l2_pix_format& pix = result.fmt.pix;
  encode_common(format, pix);
  pix.priv = V4L2_PIX_FMT_PRIV_MAGIC;
  pix.bytesperline = format.frame.strides()[0];
  pix.sizeimage = format.sizes[0];
  return result;
}

}  // namespace cscam::videodev
