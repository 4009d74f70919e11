#include "cscam/pixel/framing.hpp"

#include <algorithm>

#include "format/window.hpp"

namespace cscam::pixel {
namespace {

/// The smallest part of a picture that has whole samples in every plane and field.
Size block_of(const FrameFormat& format) {
  const Subsampling block = format.pixel_format().subsampling;
  return {block.horizontal, block.vertical * (format.field() == Field::none ? 1U : 2U)};
}

/// The largest picture of the source's shape that fits, in multiples of `unit`.
Size fit(Size source, Size target, Size unit) {
  const auto other_side = [](std::uint64_t side, std::uint64_t times, std::uint64_t over,
                             std::uint64_t multiple) {
    const std::uint64_t units = (2 * side * times + over * multiple) / (2 * over * multiple);
    return static_cast<std::uint32_t>(std::max<std::uint64_t>(units, 1) * multiple);
  };
  if (std::uint64_t{source.width} * target.height >= std::uint64_t{target.width} * source.height) {
    return {target.width, other_side(source.height, target.width, source.width, unit.height)};
  }
  return {other_side(source.width, target.height, source.height, unit.width), target.height};
}

}  // namespace

Rectangle nearest_rectangle(const FrameFormat& format, const Rectangle& wanted) {
  const Size whole = format.picture_size();
  const Size block = block_of(format);
  const auto within = [](std::uint32_t value, std::uint32_t least, std::uint32_t most,
                         std::uint32_t unit) {
    return std::clamp(value, least, most) / unit * unit;
  };
  const Size size{within(wanted.size.width, block.width, whole.width, block.width),
                  within(wanted.size.height, block.height, whole.height, block.height)};
  return {within(wanted.left, 0, whole.width - size.width, block.width),
          within(wanted.top, 0, whole.height - size.height, block.height), size};
}

Rectangle fitted_rectangle(const FrameFormat& target, Size picture) {
  const Size whole = target.picture_size();
  const Size size = fit(picture, whole, block_of(target));
  return nearest_rectangle(
      target, {(whole.width - size.width) / 2, (whole.height - size.height) / 2, size});
}

bool is_rounded_up(const FrameFormat& source, const FrameFormat& target) {
  const auto near = [](std::uint32_t from, std::uint32_t to, std::uint32_t block) {
    return to >= from && to - from < std::max(block, 2U);
  };
  const Subsampling block = target.pixel_format().subsampling;
  return source.field() == Field::none && target.field() == Field::none &&
         near(source.size().width, target.size().width, block.horizontal) &&
         near(source.size().height, target.size().height, block.vertical);
}

}  // namespace cscam::pixel
