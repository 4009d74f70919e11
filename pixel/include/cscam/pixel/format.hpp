// The pixel formats: how samples are stored. What they mean is in colorimetry.hpp.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "cscam/pixel/export.hpp"

namespace cscam::pixel {

/// A V4L2_PIX_FMT_* value.
enum class Fourcc : std::uint32_t {};

/// The code of four characters, such as "YUYV" or "Y16 ".
constexpr Fourcc fourcc(const char (&code)[5]) {
  std::uint32_t value = 0;
  for (int i = 3; i >= 0; --i) value = value << 8 | static_cast<std::uint8_t>(code[i]);
  return Fourcc{value};
}

/// Bayer formats are `rgb`; JPEG is `ycbcr`.
enum class ColourModel : std::uint8_t { ycbcr, rgb, hsv, luma };

/// How many pixels, across and down, share one set of samples.
struct Subsampling {
  std::uint8_t horizontal = 1;
  std::uint8_t vertical = 1;
};

/// Where each sample lies in memory. Private to the library, so that it can grow.
struct SampleLayout;

/// A row of the format table. Rows are static: compare them by address.
struct PixelFormat {
  Fourcc fourcc;
  /// The kernel's words for it, as v4l2-compliance 1.22 expects them from VIDIOC_ENUM_FMT.
  std::string_view description;
  ColourModel model;
  /// A frame's width and height are multiples of this.
  Subsampling subsampling;
  /// Bits in the deepest colour component.
  std::uint8_t depth;
  /// Separate blocks of memory in a buffer: above 1 only for multi-planar fourccs such as NM12.
  std::uint8_t memory_planes;
  bool has_alpha;
  bool compressed;
  const SampleLayout* layout;
};

/// Every format, the common ones first.
CSCAM_PIXEL_API std::span<const PixelFormat> pixel_formats();

/// Null if the table has no such format.
CSCAM_PIXEL_API const PixelFormat* find_format(Fourcc code);

/// As v4l2-ctl spells it, without trailing spaces: "YUYV", "Y16", "Y16-BE".
/// Unprintable characters come out as '?'.
CSCAM_PIXEL_API std::string to_string(Fourcc code);

}  // namespace cscam::pixel
