#include "pipeline/borders.hpp"

#include <cstring>

#include "pipeline/background.hpp"

namespace cscam::pixel {

Borders::Borders(const FrameFormat& target, const Geometry& geometry, const Treatment& treatment) {
  const PixelFormat& format = target.pixel_format();
  const std::uint32_t width = target.size().width;
  const std::size_t lines = lines_per_field(target);
  if (geometry.size.width == width && geometry.size.height == lines) return;

  const FrameFormat strip{format, {width, 2U * format.subsampling.vertical}, target.colorimetry()};
  const std::vector<std::uint8_t> frame = background_frame(strip, treatment);
  const SourceField rows =
      field_rows(strip, view_of<const std::uint8_t>(strip, frame), Parity::top);
  for (std::size_t plane = 0; plane < format.layout->planes; ++plane) {
    const auto row = [&](std::size_t index) {
      return std::vector(rows[plane][index], rows[plane][index] + row_bytes(format, plane, width));
    };
    planes_.push_back({.background = {row(0), row(1)},
                       .rows = plane_rows(format, plane, lines),
                       .left = row_bytes(format, plane, geometry.left),
                       .right = row_bytes(format, plane, geometry.left + geometry.size.width),
                       .top = plane_rows(format, plane, geometry.top),
                       .bottom = plane_rows(format, plane, geometry.top + geometry.size.height)});
  }
}

void Borders::paint(const TargetField& field) const {
  for (std::size_t index = 0; index < planes_.size(); ++index) {
    const Plane& plane = planes_[index];
    for (std::size_t row = 0; row < plane.rows; ++row) {
      const std::vector<std::uint8_t>& from = plane.background[row % 2];
      std::uint8_t* to = field[index][row];
      if (row < plane.top || row >= plane.bottom) {
        std::memcpy(to, from.data(), from.size());
      } else {
        std::memcpy(to, from.data(), plane.left);
        std::memcpy(to + plane.right, from.data() + plane.right, from.size() - plane.right);
      }
    }
  }
}

}  // namespace cscam::pixel
