#include "cscam/pixel/frame_format.hpp"

#include <algorithm>

#include "format/fields.hpp"
#include "format/sample_layout.hpp"

namespace cscam::pixel {
namespace {

/// No picture of this size takes more: two bytes for each sample, even at the highest quality. A
/// pixel has two samples, or three if the width is odd.
constexpr std::size_t jpeg_worst_case(Size size) {
  const auto padded = [](std::size_t length) { return (length + 15) / 16 * 16; };
  return padded(size.width) * padded(size.height) * (size.width % 2 == 0 ? 4 : 6) + 2048;
}

Size adjust_size(const PixelFormat& format, Size size, Field field) {
  const std::uint32_t lines = format.subsampling.vertical * (holds_both_fields(field) ? 2 : 1);
  const std::uint32_t widest = std::min<std::uint32_t>(
      largest_size.width, largest_stride / format.layout->components[0].step);
  return {round_up(std::clamp(size.width, 1U, widest), format.subsampling.horizontal),
          round_up(std::clamp(size.height, 1U, largest_size.height), lines)};
}

Strides adjust_strides(const PixelFormat& format, std::uint32_t width, const Strides& wanted) {
  Strides strides{};
  if (format.compressed) return strides;
  for (std::size_t plane = 0; plane < format.memory_planes; ++plane) {
    const auto least = static_cast<std::uint32_t>(row_bytes(format, plane, width));
    const std::uint32_t multiple =
        least < width || format.layout->dense ? 1 : format.subsampling.horizontal;
    strides[plane] = round_up(std::clamp(wanted[plane], least, largest_stride), multiple);
  }
  return strides;
}

}  // namespace

FrameFormat::FrameFormat(const PixelFormat& format, Size size, const Colorimetry& colorimetry,
                         Field field, const Strides& strides)
    : format_(&format), colorimetry_(colorimetry), field_(format.compressed ? Field::none : field) {
  size_ = adjust_size(format, size, field_);
  strides_ = adjust_strides(format, size_.width, strides);
  colorimetry_ =
      resolve_source(format, {colorimetry.colorspace, colorimetry.transfer, colorimetry.encoding,
                              colorimetry.quantization, colorimetry.premultiplied});
}

Size FrameFormat::picture_size() const {
  return {size_.width, size_.height * (holds_one_field(field_) ? 2 : 1)};
}

bool FrameFormat::padded() const {
  return strides_ != adjust_strides(*format_, size_.width, {});
}

std::size_t FrameFormat::plane_bytes(std::size_t plane) const {
  if (plane >= plane_count()) return 0;
  if (format_->compressed) return jpeg_worst_case(size_);
  if (plane_count() > 1) return strides_[plane] * plane_rows(*format_, plane, size_.height);
  std::size_t bytes = 0;
  for (std::size_t part = 0; part < format_->layout->planes; ++part) {
    bytes +=
        following_stride(*format_, part, strides_[0]) * plane_rows(*format_, part, size_.height);
  }
  return bytes;
}

std::size_t FrameFormat::buffer_bytes() const {
  std::size_t bytes = 0;
  for (std::size_t plane = 0; plane < plane_count(); ++plane) bytes += plane_bytes(plane);
  return bytes;
}

}  // namespace cscam::pixel
