#include "v4l2/controls.hpp"

#include <algorithm>
#include <numbers>

namespace cscam::v4l2 {
namespace {

constexpr Control table[] = {
    {V4L2_CID_USER_CLASS, "User Controls", V4L2_CTRL_TYPE_CTRL_CLASS, 0, 0, 0},
    {V4L2_CID_BRIGHTNESS, "Brightness", V4L2_CTRL_TYPE_INTEGER, -128, 127, 0},
    {V4L2_CID_CONTRAST, "Contrast", V4L2_CTRL_TYPE_INTEGER, 0, 255, 128},
    {V4L2_CID_SATURATION, "Saturation", V4L2_CTRL_TYPE_INTEGER, 0, 255, 128},
    {V4L2_CID_HUE, "Hue", V4L2_CTRL_TYPE_INTEGER, -180, 180, 0},
    {V4L2_CID_HFLIP, "Horizontal Flip", V4L2_CTRL_TYPE_BOOLEAN, 0, 1, 0},
    {V4L2_CID_VFLIP, "Vertical Flip", V4L2_CTRL_TYPE_BOOLEAN, 0, 1, 0},
};

}  // namespace

std::uint32_t Control::flags() const {
  if (!has_value()) return V4L2_CTRL_FLAG_READ_ONLY | V4L2_CTRL_FLAG_WRITE_ONLY;
  return type == V4L2_CTRL_TYPE_INTEGER ? V4L2_CTRL_FLAG_SLIDER : 0;
}

std::int32_t Control::nearest(std::int32_t value) const {
  return type == V4L2_CTRL_TYPE_BOOLEAN ? value != 0 : std::clamp(value, minimum, maximum);
}

std::span<const Control, control_count> controls() {
  return table;
}

const Control* find_control(std::uint32_t id) {
  const Control* found = std::ranges::find(table, id & V4L2_CTRL_ID_MASK, &Control::id);
  return found == std::end(table) ? nullptr : found;
}

ControlValues::ControlValues() {
  std::ranges::transform(table, values_.begin(), &Control::initial);
}

pixel::Adjustments ControlValues::adjustments() const {
  const auto value = [this](std::uint32_t id) { return (*this)[*find_control(id)]; };
  return {.brightness = value(V4L2_CID_BRIGHTNESS) / 255.0,
          .contrast = value(V4L2_CID_CONTRAST) / 128.0,
          .saturation = value(V4L2_CID_SATURATION) / 128.0,
          .hue = value(V4L2_CID_HUE) * std::numbers::pi / 180,
          .flip_horizontal = value(V4L2_CID_HFLIP) != 0,
          .flip_vertical = value(V4L2_CID_VFLIP) != 0};
}

}  // namespace cscam::v4l2
