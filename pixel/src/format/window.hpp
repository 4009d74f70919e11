// A rectangle of a frame, as if it were a frame of its own.
#pragma once

#include <optional>

#include "cscam/pixel/framing.hpp"
#include "format/fields.hpp"

namespace cscam::pixel {

/// Where a picture of that size goes if it is to keep its shape: as large as fits, in the middle.
Rectangle fitted_rectangle(const FrameFormat& target, Size picture);

/// Whether the target is the source with its size rounded up, as an odd one is. Stretching a
/// picture by so little would blur all of it.
bool is_rounded_up(const FrameFormat& source, const FrameFormat& target);

/// A crop rectangle, with the format and the row addresses of the cropped picture. It is an
/// immutable value, and owns no pixels.
class Window {
 public:
  explicit Window(const FrameFormat& whole, const std::optional<Rectangle>& wanted = {})
      : whole_(whole),
        place_(nearest_rectangle(whole, wanted.value_or(Rectangle{.size = whole.picture_size()}))),
        format_(whole.pixel_format(),
                {place_.size.width, place_.size.height / (holds_one_field(whole.field()) ? 2 : 1)},
                whole.colorimetry(), whole.field(), whole.strides()) {}

  const FrameFormat& format() const { return format_; }
  const Rectangle& place() const { return place_; }

  /// Returns the cropped rows of `frame`, which is the uncropped frame.
  SourceField rows(const ConstFrameView& frame, Parity parity) const {
    const PixelFormat& pixels = whole_.pixel_format();
    const std::size_t line = place_.top / (whole_.field() == Field::none ? 1 : 2);
    SourceField field = field_rows(whole_, frame, parity);
    for (std::size_t plane = 0; plane < pixels.layout->planes; ++plane)
      field[plane].first =
          field[plane][plane_rows(pixels, plane, line)] + row_bytes(pixels, plane, place_.left);
    return field;
  }

 private:
  FrameFormat whole_;
  Rectangle place_;
  FrameFormat format_;
};

}  // namespace cscam::pixel
