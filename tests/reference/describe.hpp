// Tells the reference about the library's formats. Only names and numbers cross over.
#pragma once

#include "cscam/pixel/plan.hpp"
#include "reference/format.hpp"

namespace cscam::reference {

inline Format describe(const pixel::FrameFormat& format) {
  const pixel::Colorimetry& colorimetry = format.colorimetry();
  const auto stride = [&](std::size_t plane) {
    return format.padded() ? static_cast<int>(format.strides()[plane]) : 0;
  };
  return {.fourcc = pixel::to_string(format.pixel_format().fourcc),
          .width = static_cast<int>(format.size().width),
          .height = static_cast<int>(format.size().height),
          .field = static_cast<v4l2_field>(format.field()),
          .bytesperline = {stride(0), stride(1), stride(2)},
          .colorspace = static_cast<v4l2_colorspace>(colorimetry.colorspace),
          .xfer_func = static_cast<v4l2_xfer_func>(colorimetry.transfer),
          .encoding = static_cast<int>(colorimetry.encoding),
          .full_range = colorimetry.quantization == pixel::Quantization::full,
          .premultiplied = colorimetry.premultiplied};
}

inline Controls describe(const pixel::Adjustments& adjustments,
                         const pixel::Rendering& rendering = {},
                         const pixel::Presentation& presentation = {}) {
  const pixel::Colour& background = presentation.background;
  const pixel::Content& content = rendering.content;
  return {.brightness = adjustments.brightness,
          .contrast = adjustments.contrast,
          .saturation = adjustments.saturation,
          .hue = adjustments.hue,
          .flip_horizontal = adjustments.flip_horizontal,
          .flip_vertical = adjustments.flip_vertical,
          .look = rendering.intent == pixel::Intent::look,
          .peak = content.peak,
          .hlg = content.hlg,
          .over_black = content.over_black,
          .chroma_left = content.siting != pixel::Siting::centre,
          .chroma_top = content.siting == pixel::Siting::top_left,
          .cover = presentation.fit == pixel::Fit::cover,
          .background = {background.red, background.green, background.blue},
          .sharp = presentation.scaling == pixel::Scaling::sharp};
}

}  // namespace cscam::reference
