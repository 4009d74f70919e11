#include "pipeline/borders.hpp"

#include <cstring>

#include "colour/coding.hpp"
#include "pipeline/writer.hpp"

namespace cscam::pixel {

Borders::Borders(const FrameFormat& target, const Geometry& geometry) {
  const PixelFormat& format = target.pixel_format();
  const std::size_t width = target.size().width;
  const std::size_t lines = lines_per_field(target);
  if (geometry.size.width == width && geometry.size.height == lines) return;

  for (std::size_t plane = 0; plane < format.layout->planes; ++plane) {
    planes_.push_back({.black = std::vector<std::uint8_t>(row_bytes(format, plane, width)),
                       .rows = plane_rows(format, plane, lines),
                       .left = row_bytes(format, plane, geometry.left),
                       .right = row_bytes(format, plane, geometry.left + geometry.size.width),
                       .top = plane_rows(format, plane, geometry.top),
                       .bottom = plane_rows(format, plane, geometry.top + geometry.size.height)});
  }

  const RowFormat rows = row_format_of(target);
  Scratch black(max_channels, 2 * width);
  for (std::size_t channel = 0; channel < colour_channels; ++channel) {
    const double sample = rows.coding[channel].zero + rounding_offset(rows, channel);
    black.fill(channel, rows.wide, static_cast<std::uint8_t>(std::lround(sample)));
  }
  black.fill(alpha_channel, false, 255);

  TargetField field;
  for (std::size_t plane = 0; plane < planes_.size(); ++plane) {
    field[plane].first = planes_[plane].black.data();
  }
  Writer writer(target, 0, width);
  Lookahead nothing;
  writer.start(field, nothing);
  writer.write({as_input(black.set(0))}, 0, 1);
}

void Borders::paint(const TargetField& field) const {
  for (std::size_t index = 0; index < planes_.size(); ++index) {
    const Plane& plane = planes_[index];
    const std::uint8_t* black = plane.black.data();
    for (std::size_t row = 0; row < plane.rows; ++row) {
      std::uint8_t* to = field[index][row];
      if (row < plane.top || row >= plane.bottom) {
        std::memcpy(to, black, plane.black.size());
      } else {
        std::memcpy(to, black, plane.left);
        std::memcpy(to + plane.right, black + plane.right, plane.black.size() - plane.right);
      }
    }
  }
}

}  // namespace cscam::pixel
