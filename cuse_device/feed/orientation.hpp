// Which way up a picture is stored, as each kind of file says it.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

namespace cscam::feed {

/// In this order, they make the picture upright.
struct Orientation {
  bool transpose = false;
  bool flip_horizontal = false;
  bool flip_vertical = false;

  bool operator==(const Orientation&) const = default;
};

/// From a display matrix of FFmpeg's. These three take what they cannot read for upright.
Orientation from_matrix(std::span<const std::uint8_t> matrix);
/// From EXIF data or a whole TIFF file, which have one structure.
Orientation from_exif(std::string_view exif);
Orientation from_png(std::string_view file);

}  // namespace cscam::feed
