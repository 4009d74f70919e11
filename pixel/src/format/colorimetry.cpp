#include "cscam/pixel/colorimetry.hpp"

#include <linux/videodev2.h>

#include <initializer_list>

namespace cscam::pixel {
namespace {

template <class Value>
std::optional<Value> known(std::uint32_t value, std::initializer_list<Value> candidates) {
  for (const Value candidate : candidates) {
    if (static_cast<std::uint32_t>(candidate) == value) return candidate;
  }
  return std::nullopt;
}

Transfer default_transfer(Colorspace colorspace) {
  return static_cast<Transfer>(V4L2_MAP_XFER_FUNC_DEFAULT(static_cast<int>(colorspace)));
}

Encoding default_encoding(Colorspace colorspace) {
  return static_cast<Encoding>(V4L2_MAP_YCBCR_ENC_DEFAULT(static_cast<int>(colorspace)));
}

bool is_hue(Encoding encoding) {
  return encoding == Encoding::hue180 || encoding == Encoding::hue256;
}

bool suits(ColourModel model, Encoding encoding) {
  return model == (is_hue(encoding) ? ColourModel::hsv : ColourModel::ycbcr);
}

/// Drops an encoding that means nothing in this colour model, so that it counts as DEFAULT.
ColorimetryRequest applicable(ColourModel model, ColorimetryRequest request) {
  if (request.encoding && !suits(model, *request.encoding)) request.encoding.reset();
  return request;
}

template <class Value>
void fill(std::optional<Value>& candidate, Value value) {
  if (!candidate) candidate = value;
}

bool is_extended(Encoding encoding) {
  return encoding == Encoding::xv601 || encoding == Encoding::xv709;
}

Encoding unextended(Encoding encoding) {
  if (!is_extended(encoding)) return encoding;
  return encoding == Encoding::xv601 ? Encoding::bt601 : Encoding::rec709;
}

bool suits_webcam(const Colorimetry& source) {
  const bool wide = source.colorspace == Colorspace::oprgb ||
                    source.colorspace == Colorspace::bt2020 ||
                    source.colorspace == Colorspace::dci_p3;
  return !wide && source.transfer != Transfer::none && source.transfer != Transfer::smpte2084;
}

}  // namespace

ColorimetryRequest request_from_v4l2(std::uint32_t colorspace, std::uint32_t xfer_func,
                                     std::uint32_t encoding, std::uint32_t quantization) {
  if (colorspace == V4L2_COLORSPACE_BT878) colorspace = V4L2_COLORSPACE_SMPTE170M;
  if (encoding == V4L2_YCBCR_ENC_SYCC) encoding = V4L2_YCBCR_ENC_601;
  ColorimetryRequest request{
      known(colorspace,
            {Colorspace::smpte170m, Colorspace::smpte240m, Colorspace::rec709, Colorspace::system_m,
             Colorspace::system_bg, Colorspace::srgb, Colorspace::oprgb, Colorspace::bt2020,
             Colorspace::raw, Colorspace::dci_p3}),
      known(xfer_func, {Transfer::rec709, Transfer::srgb, Transfer::oprgb, Transfer::smpte240m,
                        Transfer::none, Transfer::dci_p3, Transfer::smpte2084}),
      known(encoding,
            {Encoding::bt601, Encoding::rec709, Encoding::xv601, Encoding::xv709, Encoding::bt2020,
             Encoding::bt2020_const_lum, Encoding::smpte240m, Encoding::hue180, Encoding::hue256}),
      known(quantization, {Quantization::full, Quantization::limited})};
  if (colorspace == V4L2_COLORSPACE_JPEG) {
    request.colorspace = Colorspace::srgb;
    fill(request.transfer, Transfer::srgb);
    fill(request.encoding, Encoding::bt601);
    fill(request.quantization, Quantization::full);
  }
  return request;
}

Colorimetry resolve_source(const PixelFormat& format, const ColorimetryRequest& request) {
  if (format.compressed) return {.quantization = Quantization::full};
  const ColourModel model = format.model;
  Colorimetry result;
  result.colorspace = request.colorspace.value_or(Colorspace::srgb);
  result.transfer = request.transfer.value_or(default_transfer(result.colorspace));
  result.encoding =
      applicable(model, request)
          .encoding.value_or(model == ColourModel::hsv ? Encoding::hue180
                                                       : default_encoding(result.colorspace));
  result.quantization = request.quantization.value_or(
      model == ColourModel::ycbcr ? Quantization::limited : Quantization::full);
  if (is_extended(result.encoding)) result.quantization = Quantization::limited;
  if (model == ColourModel::hsv) result.quantization = Quantization::full;
  result.premultiplied = format.has_alpha && request.premultiplied.value_or(false);
  return result;
}

Colorimetry resolve_target(const PixelFormat& source_format, const Colorimetry& source,
                           const PixelFormat& format, const ColorimetryRequest& request) {
  ColorimetryRequest filled = applicable(format.model, request);
  fill(filled.colorspace, source.colorspace);
  fill(filled.transfer, source.transfer);
  fill(filled.premultiplied, source.premultiplied);
  if (source_format.model == format.model) {
    // A range that was asked for outranks an xvYCC encoding that was only inherited.
    const bool full = request.quantization == Quantization::full;
    fill(filled.encoding, full ? unextended(source.encoding) : source.encoding);
    fill(filled.quantization, source.quantization);
  }
  return resolve_source(format, filled);
}

Colorimetry resolve_webcam(const Colorimetry& source, const PixelFormat& format,
                           const ColorimetryRequest& request) {
  ColorimetryRequest filled = applicable(format.model, request);
  const Colorimetry kept = suits_webcam(source) ? source : Colorimetry{};
  fill(filled.colorspace, kept.colorspace);
  fill(filled.transfer, kept.transfer);
  fill(filled.encoding, Encoding::bt601);
  return resolve_source(format, filled);
}

}  // namespace cscam::pixel
