#include "v4l2/format/selection.hpp"

#include <algorithm>

namespace cscam::v4l2 {
namespace {

/// A rectangle's columns or its lines. `end` is past the last one.
struct Extent {
  std::int64_t start;
  std::int64_t end;

  std::uint32_t length() const { return static_cast<std::uint32_t>(end - start); }
  bool covers(const Extent& other) const { return start <= other.start && other.end <= end; }
};

Extent columns_of(const v4l2_rect& rect) {
  return {rect.left, std::int64_t{rect.left} + rect.width};
}

Extent lines_of(const v4l2_rect& rect) {
  return {rect.top, std::int64_t{rect.top} + rect.height};
}

bool covers(const v4l2_rect& outer, const v4l2_rect& inner) {
  return columns_of(outer).covers(columns_of(inner)) && lines_of(outer).covers(lines_of(inner));
}

/// Cuts it to `whole`, and moves both ends to multiples of `step`.
Extent aligned(Extent extent, std::int64_t whole, std::int64_t step, bool outward) {
  const auto down = [&](std::int64_t edge) {
    return std::clamp<std::int64_t>(edge, 0, whole) / step * step;
  };
  const auto up = [&](std::int64_t edge) { return down(edge + step - 1); };
  if (outward) return {down(extent.start), up(extent.end)};
  return {up(extent.start), std::max(up(extent.start), down(extent.end))};
}

}  // namespace

pixel::Rectangle adjust_selection(const pixel::FrameFormat& format, const v4l2_rect& wanted,
                                  std::uint32_t flags) {
  if (!(flags & (V4L2_SEL_FLAG_GE | V4L2_SEL_FLAG_LE))) {
    return pixel::nearest_rectangle(format, {static_cast<std::uint32_t>(std::max(wanted.left, 0)),
                                             static_cast<std::uint32_t>(std::max(wanted.top, 0)),
                                             {wanted.width, wanted.height}});
  }
  const pixel::Size whole = format.picture_size();
  const pixel::Size step = pixel::nearest_rectangle(format, {}).size;
  const bool outward = (flags & V4L2_SEL_FLAG_GE) != 0;
  const Extent columns = aligned(columns_of(wanted), whole.width, step.width, outward);
  const Extent lines = aligned(lines_of(wanted), whole.height, step.height, outward);
  return pixel::nearest_rectangle(format, {static_cast<std::uint32_t>(columns.start),
                                           static_cast<std::uint32_t>(lines.start),
                                           {columns.length(), lines.length()}});
}

bool meets_constraints(const pixel::Rectangle& adjusted, const v4l2_rect& wanted,
                       std::uint32_t flags) {
  if (flags & V4L2_SEL_FLAG_GE && !covers(to_rect(adjusted), wanted)) return false;
  return !(flags & V4L2_SEL_FLAG_LE) || covers(wanted, to_rect(adjusted));
}

v4l2_rect to_rect(const pixel::Rectangle& rectangle) {
  return {static_cast<std::int32_t>(rectangle.left), static_cast<std::int32_t>(rectangle.top),
          rectangle.size.width, rectangle.size.height};
}

}  // namespace cscam::v4l2
