#include "reference/reference.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "reference/coding.hpp"
#include "reference/colour.hpp"
#include "reference/geometry.hpp"

namespace cscam::reference {
namespace {

template <class Change>
void change_colours(Picture& picture, const Change& change) {
  for (Pixel& pixel : picture.cells) {
    std::ranges::copy(change(Triple{pixel[0], pixel[1], pixel[2]}), pixel.begin());
  }
}

bool is_hsv(const Format& format) {
  return layout_of(format).model == Model::hsv;
}

/// The background, as `format` states colours.
Pixel background_in(const Format& format, const Controls& controls) {
  if (controls.background == std::array<int, 3>{}) return {0, 0, 0, 1};
  const Controls intent{.look = controls.look};
  const auto [red, green, blue] = controls.background;
  Triple colour = ColourConversion{as_intended({.fourcc = "RGB3"}, format, intent), format,
                                   intent}({red / 255.0, green / 255.0, blue / 255.0});
  if (is_hsv(format)) colour = rgb_to_hsv(colour);
  return {colour[0], colour[1], colour[2], 1};
}

}  // namespace

Samples convert(const Format& stated, ByteSpan frame, const Format& target,
                const Controls& controls) {
  const Window crop = crop_in(stated, target, controls);
  Format source = cropped(as_intended(stated, target, controls), crop);
  const bool over_black = controls.over_black && layout_of(target).bits[alpha] == 0;
  // Premultiplied colour is what shows over black.
  if (over_black) source.premultiplied = false;
  const bool keeps_hsv = is_hsv(source) && is_hsv(target) && same_light(source, target) &&
                         !controls.hlg && !controls.change_colour() &&
                         !resamples(source, target, controls);
  Picture picture = decode_samples(source, cropped(stated, read_samples(stated, frame), crop));
  if (sites_chroma(source, target, controls)) picture = site_chroma(source, controls, picture);
  if (over_black) {
    const Pixel behind = background_in(source, controls);
    for (Pixel& pixel : picture.cells) {
      for (int channel = 0; channel < 3; ++channel) {
        if (!stated.premultiplied) pixel[channel] *= pixel[alpha];
        pixel[channel] += (1 - pixel[alpha]) * behind[channel];
      }
    }
  }
  if (is_hsv(source) && !keeps_hsv) change_colours(picture, hsv_to_rgb);
  picture = reshape(source, target, controls, std::move(picture));
  change_colours(picture, ColourConversion{source, target, controls});
  if (is_hsv(target) && !keeps_hsv) change_colours(picture, rgb_to_hsv);
  return encode_samples(target, place(window_in(source, target, controls), target, picture,
                                      background_in(target, controls)));
}

Bytes make_frame(const Format& format, Pattern pattern, std::uint32_t seed) {
  std::minstd_rand random{std::mt19937{seed}()};
  if (pattern == Pattern::codes && !format.premultiplied) {
    Bytes frame(frame_bytes(format));
    for (std::uint8_t& byte : frame) byte = random() >> 12;
    return frame;
  }
  const auto fraction = [&] { return static_cast<double>(random()) / std::minstd_rand::max(); };
  const double phase = 6 * fraction();
  const int line_step = format.has_one_field() ? 2 : 1;
  Picture picture{format.width, format.stored_lines()};
  for (int y = 0; y < picture.height; ++y) {
    for (int x = 0; x < picture.width; ++x) {
      for (int channel = 0; channel < 4; ++channel) {
        const double angle = x / 70.0 + y * line_step / 90.0 + 0.7 * channel + phase;
        const double middle = channel == alpha ? 0.8 : 0.5;
        picture.at(x, y)[channel] =
            pattern == Pattern::smooth ? middle + 0.2 * std::sin(angle) : fraction();
      }
    }
  }
  Format rgb = format;
  rgb.fourcc = "RGB3";
  change_colours(picture, ColourConversion{rgb, format, {}});
  if (is_hsv(format)) change_colours(picture, rgb_to_hsv);
  return write_samples(format, encode_samples(format, std::move(picture)), random() >> 12);
}

}  // namespace cscam::reference
