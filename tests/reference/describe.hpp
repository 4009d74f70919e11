// Tells the reference about the library's formats. Only names and numbers cross over.
#pragma once

#include "cscam/pixel/plan.hpp"
#include "reference/format.hpp"

namespace cscam::reference {

inline Format describe(const pixel::FrameFormat& format) {
  const pixel::Colorimetry& labels = format.colorimetry();
  const auto stride = [&](std::size_t plane) {
    return format.padded() ? static_cast<int>(format.strides()[plane]) : 0;
  };
  return {.fourcc = pixel::to_string(format.pixel_format().fourcc),
          .width = static_cast<int>(format.size().width),
          .height = static_cast<int>(format.size().height),
          .field = static_cast<v4l2_field>(format.field()),
          .bytesperline = {stride(0), stride(1), stride(2)},
          .colorspace = static_cast<v4l2_colorspace>(labels.colorspace),
          .xfer_func = static_cast<v4l2_xfer_func>(labels.transfer),
          .encoding = static_cast<int>(labels.encoding),
          .full_range = labels.quantization == pixel::Quantization::full,
          .premultiplied = labels.premultiplied};
}

inline Controls describe(const pixel::Adjustments& adjustments,
                         const pixel::Rendering& rendering = {}) {
  return {adjustments.brightness,
          adjustments.contrast,
          adjustments.saturation,
          adjustments.hue,
          adjustments.flip_horizontal,
          adjustments.flip_vertical,
          rendering.intent == pixel::Intent::look};
}

}  // namespace cscam::reference
