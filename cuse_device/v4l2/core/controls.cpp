#include "v4l2/core/controls.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>
#include <stdexcept>

#include "system/text.hpp"

namespace cscam::v4l2 {
namespace {

constexpr Control picture_controls[] = {
    {V4L2_CID_USER_CLASS, "User Controls", V4L2_CTRL_TYPE_CTRL_CLASS},
    {V4L2_CID_BRIGHTNESS, "Brightness", V4L2_CTRL_TYPE_INTEGER, -128, 127, 1, 0},
    {V4L2_CID_CONTRAST, "Contrast", V4L2_CTRL_TYPE_INTEGER, 0, 255, 1, 128},
    {V4L2_CID_SATURATION, "Saturation", V4L2_CTRL_TYPE_INTEGER, 0, 255, 1, 128},
    {V4L2_CID_HUE, "Hue", V4L2_CTRL_TYPE_INTEGER, -180, 180, 1, 0},
    {V4L2_CID_HFLIP, "Horizontal Flip", V4L2_CTRL_TYPE_BOOLEAN, 0, 1, 1, 0},
    {V4L2_CID_VFLIP, "Vertical Flip", V4L2_CTRL_TYPE_BOOLEAN, 0, 1, 1, 0},
    {V4L2_CID_ROTATE, "Rotate", V4L2_CTRL_TYPE_INTEGER, 0, 270, 90, 0},
};

/// The kernel's pages let a codec's client read how many raw buffers it needs. v4l2-compliance
/// fails a JPEG codec that lists such a control, so it is not listed.
constexpr Control minimum_buffers(std::uint32_t id, const char* name) {
  return {.id = id,
          .name = name,
          .type = V4L2_CTRL_TYPE_INTEGER,
          .minimum = 1,
          .maximum = 1,
          .step = 1,
          .default_value = 1,
          .read_only = true,
          .listed = false};
}

constexpr Control decoder_controls[] = {
    minimum_buffers(V4L2_CID_MIN_BUFFERS_FOR_CAPTURE, "Min Number of Capture Buffers"),
};

constexpr Control encoder_controls[] = {
    minimum_buffers(V4L2_CID_MIN_BUFFERS_FOR_OUTPUT, "Min Number of Output Buffers"),
    {V4L2_CID_JPEG_CLASS, "JPEG Compression Controls", V4L2_CTRL_TYPE_CTRL_CLASS},
    {V4L2_CID_JPEG_COMPRESSION_QUALITY, "Compression Quality", V4L2_CTRL_TYPE_INTEGER,
     static_cast<int>(pixel::JpegQuality::least), static_cast<int>(pixel::JpegQuality::most), 1,
     static_cast<int>(pixel::JpegQuality::usual)},
};

std::span<const Control> controls_of(Kind kind) {
  switch (kind) {
    case Kind::camera:
    case Kind::converter:
      return picture_controls;
    case Kind::jpeg_encoder:
      return encoder_controls;
    case Kind::jpeg_decoder:
      break;
  }
  return decoder_controls;
}

}  // namespace

std::uint32_t Control::flags() const {
  if (!has_value()) return V4L2_CTRL_FLAG_READ_ONLY | V4L2_CTRL_FLAG_WRITE_ONLY;
  if (read_only) return V4L2_CTRL_FLAG_READ_ONLY;
  return type == V4L2_CTRL_TYPE_INTEGER && step == 1 ? V4L2_CTRL_FLAG_SLIDER : 0;
}

std::int32_t Control::nearest(std::int32_t value) const {
  if (type == V4L2_CTRL_TYPE_BOOLEAN) return value != 0;
  return minimum + (std::clamp(value, minimum, maximum) - minimum + step / 2) / step * step;
}

std::string Control::identifier() const {
  std::string text = lower_case(name);
  std::ranges::replace(text, ' ', '_');
  return text;
}

Controls::Controls(Kind kind, std::span<const ControlDefault> defaults)
    : all_(controls_of(kind).begin(), controls_of(kind).end()), values_(all_.size()) {
  for (const ControlDefault& chosen : defaults) set_default(chosen);
  std::ranges::transform(all_, values_.begin(), &Control::default_value);
}

void Controls::set_default(const ControlDefault& chosen) {
  std::vector<std::string> names;
  for (Control& control : all_) {
    if (!control.has_value() || control.read_only) continue;
    if (names.emplace_back(control.identifier()) != chosen.name) continue;
    if (control.nearest(chosen.value) != chosen.value) {
      throw std::runtime_error{fmt::format(
          "{} is from {} to {}{}, and cannot be {}", chosen.name, control.minimum, control.maximum,
          control.step == 1 ? "" : fmt::format(" in steps of {}", control.step), chosen.value)};
    }
    control.default_value = chosen.value;
    return;
  }
  throw std::runtime_error{fmt::format("'{}' is not a control; this device has {}", chosen.name,
                                       names.empty() ? "none" : join_names(names))};
}

const Control* Controls::find(std::uint32_t id) const {
  const auto found = std::ranges::find(all_, id & V4L2_CTRL_ID_MASK, &Control::id);
  return found == all_.end() ? nullptr : &*found;
}

camera::ControlValues Controls::control_values() const {
  const auto value = [this](std::uint32_t id) { return (*this)[*find(id)]; };
  camera::ControlValues control_values;
  if (find(V4L2_CID_JPEG_CLASS))
    control_values.quality =
        static_cast<pixel::JpegQuality>(value(V4L2_CID_JPEG_COMPRESSION_QUALITY));
  if (!find(V4L2_CID_USER_CLASS)) return control_values;
  control_values.adjustments = {.brightness = value(V4L2_CID_BRIGHTNESS) / 255.0,
                                .contrast = value(V4L2_CID_CONTRAST) / 128.0,
                                .saturation = value(V4L2_CID_SATURATION) / 128.0,
                                .hue = value(V4L2_CID_HUE) * std::numbers::pi / 180,
                                .flip_horizontal = value(V4L2_CID_HFLIP) != 0,
                                .flip_vertical = value(V4L2_CID_VFLIP) != 0};
  control_values.framing.rotation = static_cast<pixel::Rotation>(value(V4L2_CID_ROTATE));
  return control_values;
}

}  // namespace cscam::v4l2
