#include "colour/coding.hpp"

#include "format/sample_layout.hpp"

namespace cscam::pixel {
namespace {

/// The distance between neighbouring codes of this depth, in 8-bit codes.
double code_step(unsigned bits) {
  return std::ldexp(1, 8 - static_cast<int>(bits));
}

Coding coding_of(unsigned bits, Quantization quantization, bool chroma) {
  if (quantization == Quantization::limited) {
    return chroma ? Coding{128, 224, bits} : Coding{16, 219, bits};
  }
  return {chroma ? 128.0 : 0.0, 256 - code_step(bits), bits};
}

bool is_chroma(ColourModel model, std::size_t channel) {
  return channel != 0 && (model == ColourModel::ycbcr || model == ColourModel::luma);
}

}  // namespace

RowFormat row_format_of(const FrameFormat& format) {
  const PixelFormat& pixels = format.pixel_format();
  const Colorimetry& colorimetry = format.colorimetry();
  const auto& components = pixels.layout->components;
  RowFormat rows{.model = pixels.model,
                 .chroma = channel_subsampling(pixels, 1),
                 .wide = pixels.depth > 8,
                 .has_alpha = pixels.has_alpha};
  for (std::size_t channel = 0; channel < colour_channels; ++channel) {
    const unsigned bits = components[channel].bits != 0 ? components[channel].bits : pixels.depth;
    rows.coding[channel] =
        coding_of(bits, colorimetry.quantization, is_chroma(rows.model, channel));
  }
  if (pixels.has_alpha) {
    rows.coding[alpha_channel] =
        coding_of(components[alpha_channel].bits, Quantization::full, false);
  }
  if (rows.model == ColourModel::hsv) {
    rows.coding[0].scale = colorimetry.encoding == Encoding::hue180 ? 180 : 256;
  }
  return rows;
}

Affine to_samples(const RowFormat& rows) {
  const auto& coding = rows.coding;
  return Affine::scaling({coding[0].scale, coding[1].scale, coding[2].scale},
                         {coding[0].zero, coding[1].zero, coding[2].zero});
}

double rounding_offset(const RowFormat& rows, std::size_t channel) {
  return (code_step(rows.coding[channel].bits) - code_step(rows.wide ? 16 : 8)) / 2;
}

Affine byte_rounding(const RowFormat& rows) {
  Affine rounding;
  for (std::size_t i = 0; i < colour_channels; ++i)
    rounding.offset[i] = rounding_offset(rows, i) + 0.5;
  return rounding;
}

AlphaRange alpha_range(const RowFormat& rows) {
  AlphaRange range{.opaque = static_cast<std::uint16_t>(rows.coding[alpha_channel].scale *
                                                        (rows.wide ? 256 : 1)),
                   .wide = rows.wide};
  for (std::size_t channel = 0; channel < colour_channels; ++channel) {
    const Coding& coding = rows.coding[channel];
    const double low = coding.zero - (is_chroma(rows.model, channel) ? coding.scale / 2 : 0);
    range.zero[channel] = static_cast<float>(coding.zero);
    range.low[channel] = static_cast<float>(low);
    range.high[channel] = static_cast<float>(low + coding.scale);
  }
  return range;
}

}  // namespace cscam::pixel
