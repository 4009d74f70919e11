// Reads a picture's orientation from the metadata of each kind of file.
#pragma once

#include <cstdint>
#include <span>
#include <string_view>

namespace cscam::feed {

/// The steps that make a picture upright, in the order in which they apply.
struct Orientation {
  bool transpose = false;
  bool flip_horizontal = false;
  bool flip_vertical = false;

  bool operator==(const Orientation&) const = default;
};

/// Reads an FFmpeg display matrix. All these functions treat unreadable data as upright.
Orientation from_matrix(std::span<const std::uint8_t> matrix);
/// Takes the value of the orientation tag of EXIF and TIFF.
Orientation from_exif_value(std::size_t value);
/// Reads EXIF data or a whole TIFF file, which have the same structure.
Orientation from_exif(std::string_view exif);
Orientation from_png(std::string_view file);

}  // namespace cscam::feed
