#include "v4l2/queue/odd_luma_plane.hpp"

#include <algorithm>
#include <cstring>

namespace cscam::v4l2 {

std::optional<OddLumaPlane> OddLumaPlane::of(const ClientFormatState& client) {
  if (!client.format_was_adjusted || !client.requested_format) return std::nullopt;
  const FormatRequest& asked = *client.requested_format;
  const pixel::FrameFormat& given = client.format.frame;
  const pixel::PixelFormat& format = given.pixel_format();
  const pixel::Size size = given.size();
  const bool only_rounded = asked.fourcc == format.fourcc && asked.size.width != 0 &&
                            asked.size.height != 0 && asked.size.width <= size.width &&
                            asked.size.height <= size.height &&
                            given == pixel::FrameFormat{format, asked.size, given.colorimetry()};
  const std::size_t stride = given.strides()[0];
  const bool planar = !format.compressed && given.plane_count() == 1 && stride % size.width == 0 &&
                      given.frame_bytes() > stride * size.height;
  if (!only_rounded || !planar) return std::nullopt;
  return OddLumaPlane{given, asked.size};
}

OddLumaPlane::OddLumaPlane(const pixel::FrameFormat& rounded, pixel::Size odd)
    : stride_(rounded.strides()[0]),
      rows_(rounded.size().height),
      sample_bytes_(stride_ / rounded.size().width),
      odd_stride_(odd.width * sample_bytes_),
      odd_rows_(odd.height) {}

void OddLumaPlane::pad(std::span<std::uint8_t> frame) const {
  std::uint8_t* const start = frame.data();
  std::memmove(start + stride_ * rows_, start + odd_stride_ * odd_rows_,
               frame.size() - stride_ * rows_);
  for (std::size_t row = rows_; row-- > 0;) {
    std::uint8_t* const line = start + row * stride_;
    std::memmove(line, start + std::min(row, odd_rows_ - 1) * odd_stride_, odd_stride_);
    for (std::size_t byte = odd_stride_; byte < stride_; ++byte)
      line[byte] = line[byte - sample_bytes_];
  }
}

}  // namespace cscam::v4l2
