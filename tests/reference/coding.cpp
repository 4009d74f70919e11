#include "reference/coding.hpp"

#include <algorithm>
#include <cmath>

#include "reference/colour.hpp"
#include "reference/layout.hpp"

namespace cscam::reference {
namespace {

/// code = zero + span * value.
struct Range {
  double zero;
  double span;
};

double largest_code(const Layout& layout, int channel) {
  return (1 << layout.bits[channel]) - 1;
}

bool is_hue(const Layout& layout, int channel) {
  return layout.model == Model::hsv && channel == 0;
}

Range range_of(const Format& format, const Layout& layout, int channel) {
  if (is_hue(layout, channel)) return {0, static_cast<double>(hue_codes(format))};
  const double step = std::ldexp(1, layout.bits[channel] - 8);
  const bool full = format.full_range || channel == alpha;
  if (layout.is_chroma(channel))
    return {128 * step, full ? largest_code(layout, channel) : 224 * step};
  return full ? Range{0, largest_code(layout, channel)} : Range{16 * step, 219 * step};
}

/// Lines of one field are this far apart.
int field_step(const Format& format) {
  return format.has_two_fields() ? 2 : 1;
}

/// The sample of a channel that belongs to a pixel.
template <class Codes>
auto& sample_for(Codes& codes, const Format& format, int x, int y) {
  const int step = field_step(format);
  const int lines_in_block = format.stored_lines() / codes.height;
  return codes.at(x / (format.width / codes.width), y / step / lines_in_block * step + y % step);
}

int mosaic_channel(const Format& format, const Layout& layout, int x, int y) {
  return std::string_view{"rgb"}.find(layout.mosaic[y / field_step(format) % 2 * 2 + x % 2]);
}

Picture demosaic(const Format& format, const Layout& layout, const Picture& mosaic) {
  const int step = field_step(format);
  const auto mirror = [](int at, int count) { return at < count ? std::abs(at) : count - 2; };
  Picture picture = mosaic;
  for (int y = 0; y < mosaic.height; ++y) {
    for (int x = 0; x < mosaic.width; ++x) {
      Triple sums{};
      Triple counts{};
      for (int down = -1; down <= 1; ++down) {
        for (int across = -1; across <= 1; ++across) {
          const int near_x = mirror(x + across, mosaic.width);
          const int near_y = mirror(y / step + down, mosaic.height / step) * step + y % step;
          const int channel = mosaic_channel(format, layout, near_x, near_y);
          sums[channel] += mosaic.at(near_x, near_y)[0];
          ++counts[channel];
        }
      }
      Pixel& pixel = picture.at(x, y);
      for (int channel = 0; channel < 3; ++channel)
        pixel[channel] = sums[channel] / counts[channel];
      pixel[mosaic_channel(format, layout, x, y)] = mosaic.at(x, y)[0];
    }
  }
  return picture;
}

double nominal(const Layout& layout, int channel, double value) {
  return layout.is_chroma(channel) ? std::clamp(value, -0.5, 0.5) : std::clamp(value, 0.0, 1.0);
}

void unpremultiply(const Layout& layout, Pixel& pixel) {
  for (int channel = 0; channel < 3; ++channel) {
    pixel[channel] =
        pixel[alpha] == 0 ? 0 : nominal(layout, channel, pixel[channel] / pixel[alpha]);
  }
}

void premultiply(const Layout& layout, Pixel& pixel) {
  const double opaque = largest_code(layout, alpha);
  pixel[alpha] = std::round(pixel[alpha] * opaque) / opaque;
  for (int channel = 0; channel < 3; ++channel) {
    pixel[channel] = nominal(layout, channel, pixel[channel]) * pixel[alpha];
  }
}

}  // namespace

Picture decode_samples(const Format& format, const Samples& samples) {
  const Layout& layout = layout_of(format);
  Picture picture{format.width, format.stored_lines(), {0, 0, 0, 1}};
  for (int channel = 0; channel < 4; ++channel) {
    if (layout.bits[channel] == 0) continue;
    const Range range = range_of(format, layout, channel);
    for (int y = 0; y < picture.height; ++y) {
      for (int x = 0; x < picture.width; ++x) {
        picture.at(x, y)[channel] =
            (sample_for(samples[channel], format, x, y) - range.zero) / range.span;
      }
    }
  }
  if (format.premultiplied) {
    for (Pixel& pixel : picture.cells) unpremultiply(layout, pixel);
  }
  return layout.mosaic.empty() ? picture : demosaic(format, layout, picture);
}

Samples encode_samples(const Format& format, Picture picture) {
  const Layout& layout = layout_of(format);
  if (format.premultiplied) {
    for (Pixel& pixel : picture.cells) premultiply(layout, pixel);
  }
  Samples samples = blank_samples(format);
  for (int channel = 0; channel < 4; ++channel) {
    if (layout.bits[channel] == 0) continue;
    Grid<double>& codes = samples[channel];
    for (int y = 0; y < picture.height; ++y) {
      for (int x = 0; x < picture.width; ++x) {
        const int kept = layout.mosaic.empty() ? channel : mosaic_channel(format, layout, x, y);
        sample_for(codes, format, x, y) += picture.at(x, y)[kept];
      }
    }
    const Range range = range_of(format, layout, channel);
    const double pixels_in_block = static_cast<double>(picture.cells.size()) / codes.cells.size();
    for (double& code : codes.cells) {
      code = range.zero + range.span * code / pixels_in_block;
      if (is_hue(layout, channel)) {
        code -= range.span * std::floor(std::round(code) / range.span);
      } else {
        code = std::clamp(code, 0.0, largest_code(layout, channel));
      }
    }
  }
  return samples;
}

}  // namespace cscam::reference
