// Where each field order keeps a field's lines.
#pragma once

#include "cscam/pixel/frame_format.hpp"
#include "format/sample_layout.hpp"

namespace cscam::pixel {

constexpr bool holds_one_field(Field field) {
  return field == Field::top || field == Field::bottom || field == Field::alternate;
}

constexpr bool holds_both_fields(Field field) {
  return field != Field::none && !holds_one_field(field);
}

/// A progressive frame counts as one top field that has all the lines.
enum class Parity : std::uint8_t { top, bottom };

inline std::size_t lines_per_field(const FrameFormat& format) {
  return format.size().height / (holds_both_fields(format.field()) ? 2 : 1);
}

template <class Byte>
struct PlaneRows {
  Byte* first = nullptr;
  std::size_t stride = 0;

  Byte* operator[](std::size_t row) const { return first + row * stride; }
};

/// One field of a frame, by colour plane.
template <class Byte>
using FieldRows = std::array<PlaneRows<Byte>, max_planes>;
using SourceField = FieldRows<const std::uint8_t>;
using TargetField = FieldRows<std::uint8_t>;

template <class Byte>
FieldRows<Byte> field_rows(const FrameFormat& format, const BasicFrameView<Byte>& view,
                           Parity parity) {
  const PixelFormat& pixels = format.pixel_format();
  const Field field = format.field();
  const bool bottom = parity == Parity::bottom;
  const auto& buffer = view.planes[field == Field::alternate && bottom ? 1 : 0];
  FieldRows<Byte> planes;
  std::size_t offset = 0;
  for (std::size_t plane = 0; plane < pixels.layout->planes; ++plane) {
    PlaneRows<Byte>& rows = planes[plane];
    if (pixels.memory_planes > 1) {
      rows = {buffer[plane].data(), format.strides()[plane]};
    } else {
      rows = {buffer[0].data() + offset, following_stride(pixels, plane, format.strides()[0])};
    }
    const std::size_t count = plane_rows(pixels, plane, format.size().height);
    offset += count * rows.stride;
    if (field == Field::sequential_tb || field == Field::sequential_bt) {
      if (bottom == (field == Field::sequential_tb)) rows.first = rows[count / 2];
    } else if (holds_both_fields(field)) {
      rows = {rows[bottom ? 1 : 0], 2 * rows.stride};
    }
  }
  return planes;
}

}  // namespace cscam::pixel
