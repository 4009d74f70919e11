// SPEC, the text form of a frame format, in the keys and values of `v4l2-ctl --set-fmt-video`:
// "width=1920,height=1080,pixelformat=NV12,colorspace=rec709,quantization=lim-range".
#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include "cscam/pixel/frame_format.hpp"

namespace cscam::pixel {

/// Its message names the cause and the valid values.
class CSCAM_PIXEL_API SpecError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// What a SPEC says; whatever it leaves out is empty.
struct Spec {
  const PixelFormat* pixel_format = nullptr;
  std::optional<std::uint32_t> width;
  std::optional<std::uint32_t> height;
  std::optional<Field> field;
  Strides strides{};
  ColorimetryRequest colorimetry;
};

/// Letter case and spaces do not matter, and common spellings (`yuv420p`, `bt709`, `full`,
/// `1280x720`) are understood. Throws SpecError.
CSCAM_PIXEL_API Spec parse_spec(std::string_view text);

/// A fourcc or a common name. Throws SpecError.
CSCAM_PIXEL_API const PixelFormat& parse_pixel_format(std::string_view text);

/// The format of existing frames. Throws SpecError if the pixel format or a raw format's size is
/// missing, or if the size or stride is one that the format cannot have.
CSCAM_PIXEL_API FrameFormat source_format(const Spec& spec);

/// The format to convert `source` to: what the SPEC leaves out stays as it is, but for the
/// stride, which is the minimum.
CSCAM_PIXEL_API FrameFormat target_format(const Spec& spec, const FrameFormat& source);

/// A complete SPEC, which `source_format(parse_spec(...))` turns back into `format`.
CSCAM_PIXEL_API std::string to_string(const FrameFormat& format);

/// A value's name in a SPEC.
CSCAM_PIXEL_API std::string_view to_string(Colorspace colorspace);
CSCAM_PIXEL_API std::string_view to_string(Transfer transfer);
CSCAM_PIXEL_API std::string_view to_string(Encoding encoding);
CSCAM_PIXEL_API std::string_view to_string(Quantization quantization);
CSCAM_PIXEL_API std::string_view to_string(Field field);

}  // namespace cscam::pixel
