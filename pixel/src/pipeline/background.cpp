#include "pipeline/background.hpp"

#include "colour/coding.hpp"
#include "pipeline/conversion.hpp"

namespace cscam::pixel {

std::vector<std::uint8_t> background_frame(const FrameFormat& format, const Treatment& treatment) {
  const Colour colour = treatment.presentation.background;
  const Colorimetry& wanted = format.colorimetry();
  // Black is the same in every colorimetry, and a fitted transfer curve might miss it by a code.
  const ColorimetryRequest stated = colour == Colour{}
                                        ? ColorimetryRequest{wanted.colorspace, wanted.transfer}
                                        : ColorimetryRequest{};
  const PixelFormat& rgb = *find_format(fourcc("RGB3"));
  const FrameFormat source{rgb, format.size(), resolve_source(rgb, stated)};
  std::vector<std::uint8_t> pixels;
  while (pixels.size() < source.frame_bytes())
    pixels.insert(pixels.end(), {colour.red, colour.green, colour.blue});

  std::vector<std::uint8_t> frame(format.frame_bytes());
  Conversion{Window{as_intended(source, wanted, treatment.intent)}, format,
             Treatment{source, format, {}, {}}, std::nullopt, 1}
      .run(view_of<const std::uint8_t>(source, pixels), view_of<std::uint8_t>(format, frame));
  return frame;
}

Vector background_values(const FrameFormat& format, const Treatment& treatment) {
  if (treatment.presentation.background == Colour{}) return {};
  // These have 16-bit words: R' G' B', and Y' Cb Y' Cr.
  const bool is_rgb = format.pixel_format().model == ColourModel::rgb;
  const FrameFormat deep{
      *find_format(is_rgb ? fourcc("RGB6") : fourcc("Y216")), {2, 1}, format.colorimetry()};
  const std::vector<std::uint8_t> bytes = background_frame(deep, treatment);
  const auto code = [&](std::size_t word) { return bytes[2 * word + 1] + bytes[2 * word] / 256.0; };
  return to_samples(row_format_of(deep)).inverse()({code(0), code(1), code(is_rgb ? 2 : 3)});
}

}  // namespace cscam::pixel
