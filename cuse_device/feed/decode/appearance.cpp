#include "feed/decode/appearance.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <optional>
#include <vector>

namespace cscam::feed {
namespace {

/// Red, green and blue as they show over black, and alpha. Each is from 0 to 1.
using Rgba = std::array<float, 4>;
using Line = std::vector<Rgba>;

constexpr float on_black = 0;
constexpr float on_white = 1;

std::vector<std::uint32_t> read_component(const AVFrame& frame, int component, int y, int width) {
  std::vector<std::uint32_t> samples(width);
  const std::uint8_t* planes[] = {frame.data[0], frame.data[1], frame.data[2], frame.data[3]};
  av_read_image_line2(samples.data(), planes, frame.linesize, &descriptor_of(frame.format), 0, y,
                      component, width, 0, sizeof samples[0]);
  return samples;
}

Line read_palette_line(const AVFrame& frame, int y) {
  Line line;
  for (const std::size_t index : read_component(frame, 0, y, frame.width)) {
    std::uint32_t argb = 0;
    std::memcpy(&argb, frame.data[1] + index * sizeof argb, sizeof argb);
    const auto channel = [&](int shift) { return static_cast<float>(argb >> shift & 255) / 255; };
    line.push_back({channel(16), channel(8), channel(0), channel(24)});
  }
  return line;
}

/// Takes any Y'CbCr as full-range BT.601, which is close enough to tell dark from light.
Line read_sample_line(const AVFrame& frame, int y) {
  const AVPixFmtDescriptor& layout = descriptor_of(frame.format);
  const bool is_rgb = (layout.flags & AV_PIX_FMT_FLAG_RGB) != 0;
  const int colours = layout.nb_components >= 3 ? 3 : 1;
  Line line(frame.width, Rgba{0, 0.5F, 0.5F, 1});
  for (int component = 0; component < layout.nb_components; ++component) {
    const int channel = component < colours ? component : 3;
    const bool is_chroma = channel == 1 || channel == 2;
    const int across = is_chroma ? layout.log2_chroma_w : 0;
    const auto samples = read_component(frame, component, is_chroma ? y >> layout.log2_chroma_h : y,
                                        AV_CEIL_RSHIFT(frame.width, across));
    const float largest = std::ldexp(1.0F, layout.comp[component].depth) - 1;
    for (int x = 0; x < frame.width; ++x)
      line[x][channel] = static_cast<float>(samples[x >> across]) / largest;
  }
  if (is_rgb) return line;
  for (Rgba& pixel : line) {
    const float blue = pixel[1] - 0.5F;
    const float red = pixel[2] - 0.5F;
    pixel = {pixel[0] + 1.402F * red, pixel[0] - 0.344F * blue - 0.714F * red,
             pixel[0] + 1.772F * blue, pixel[3]};
  }
  return line;
}

/// Reads at most `most` lines, evenly spread.
std::vector<Line> read_lines(const AVFrame& frame, int most, bool premultiplied) {
  const bool has_palette = (descriptor_of(frame.format).flags & AV_PIX_FMT_FLAG_PAL) != 0;
  const int step = (frame.height + most - 1) / most;
  std::vector<Line> lines;
  for (int y = step / 2; y < frame.height; y += step) {
    lines.push_back(has_palette ? read_palette_line(frame, y) : read_sample_line(frame, y));
    if (premultiplied) continue;
    for (Rgba& pixel : lines.back())
      pixel = {pixel[0] * pixel[3], pixel[1] * pixel[3], pixel[2] * pixel[3], pixel[3]};
  }
  return lines;
}

/// The largest difference in any channel, over a grey background.
float contrast(const Rgba& one, const Rgba& other, float background) {
  const float behind = (other[3] - one[3]) * background;
  return std::max({std::abs(one[0] - other[0] + behind), std::abs(one[1] - other[1] + behind),
                   std::abs(one[2] - other[2] + behind)});
}

float luma_of(const Rgba& pixel, float background) {
  return 0.299F * pixel[0] + 0.587F * pixel[1] + 0.114F * pixel[2] + (1 - pixel[3]) * background;
}

/// The sum of the contrasts between neighbours.
double detail_of(const std::vector<Line>& lines, float background) {
  double sum = 0;
  for (std::size_t y = 0; y < lines.size(); ++y) {
    for (std::size_t x = 1; x < lines[y].size(); ++x) {
      sum += contrast(lines[y][x - 1], lines[y][x], background);
      if (y > 0) sum += contrast(lines[y - 1][x], lines[y][x], background);
    }
  }
  return sum;
}

struct Tones {
  Rgba dark;
  Rgba light;
};

/// Returns the picture's two colours, if it has no others. The margin allows for JPEG's ringing.
std::optional<Tones> two_tones_of(const std::vector<Line>& lines, float background) {
  Tones tones{lines[0][0], lines[0][0]};
  for (const Line& line : lines) {
    for (const Rgba& pixel : line) {
      if (luma_of(pixel, background) < luma_of(tones.dark, background)) tones.dark = pixel;
      if (luma_of(pixel, background) > luma_of(tones.light, background)) tones.light = pixel;
    }
  }
  constexpr float least_contrast = 0.25F;
  const float span = contrast(tones.dark, tones.light, background);
  if (span < least_contrast) return std::nullopt;
  const auto is_a_tone = [&](const Rgba& pixel) {
    return std::min(contrast(pixel, tones.dark, background),
                    contrast(pixel, tones.light, background)) <= span / 4;
  };
  const auto has_no_other = [&](const Line& line) { return std::ranges::all_of(line, is_a_tone); };
  return std::ranges::all_of(lines, has_no_other) ? std::optional{tones} : std::nullopt;
}

/// Returns the width of the narrowest bar that a scan line crosses. Returns 0 unless it crosses
/// many bars of several widths, as in a code, and unlike in a logo or a chequerboard.
int narrowest_bar(const std::vector<bool>& is_dark) {
  constexpr std::size_t fewest_bars = 9;
  std::vector<int> widths;
  for (std::size_t at = 1, start = 0; at < is_dark.size(); ++at) {
    if (is_dark[at] == is_dark[at - 1]) continue;
    // What comes before the first edge is the margin.
    if (start != 0) widths.push_back(static_cast<int>(at - start));
    start = at;
  }
  if (widths.size() < fewest_bars) return 0;
  const auto [narrowest, widest] = std::ranges::minmax(widths);
  return widest >= 2 * narrowest ? narrowest : 0;
}

int module_width_of(const std::vector<Line>& lines, const Tones& tones, float background) {
  const float middle = (luma_of(tones.dark, background) + luma_of(tones.light, background)) / 2;
  int narrowest = 0;
  const auto scan = [&](std::size_t length, const auto& pixel_at) {
    std::vector<bool> is_dark(length);
    for (std::size_t at = 0; at < length; ++at)
      is_dark[at] = luma_of(pixel_at(at), background) < middle;
    const int width = narrowest_bar(is_dark);
    if (width != 0 && (narrowest == 0 || width < narrowest)) narrowest = width;
  };
  for (const Line& line : lines) scan(line.size(), [&](std::size_t x) { return line[x]; });
  for (std::size_t x = 0; x < lines[0].size(); ++x)
    scan(lines.size(), [&](std::size_t y) { return lines[y][x]; });
  return narrowest;
}

/// A scanner sees only luma, and wants dark bars. A person sees colours too, so another picture
/// goes on white only if black would hide most of its detail.
bool needs_white(const std::vector<Line>& lines) {
  const auto has_only_dark_ink = [](const Line& line) {
    return std::ranges::all_of(
        line, [](const Rgba& pixel) { return luma_of(pixel, on_black) <= pixel[3] / 2; });
  };
  if (const auto tones = two_tones_of(lines, on_white);
      tones && tones->light[3] < 0.5F && std::ranges::all_of(lines, has_only_dark_ink) &&
      module_width_of(lines, *tones, on_white) != 0)
    return true;
  return detail_of(lines, on_white) > 3 * detail_of(lines, on_black);
}

}  // namespace

Appearance appearance_of(const AVFrame& frame, bool premultiplied) {
  // A larger code is hardly enlarged for any reader, so it stays sharp anyway.
  constexpr int longest_small_side = 720;
  constexpr int most_small_pixels = 640 * 360;
  // A picture of any size costs about this many pixels.
  constexpr int most_pixels_read = 1 << 18;

  const std::uint64_t flags = descriptor_of(frame.format).flags;
  const bool has_alpha = (flags & (AV_PIX_FMT_FLAG_ALPHA | AV_PIX_FMT_FLAG_PAL)) != 0;
  const bool is_small = std::max(frame.width, frame.height) <= longest_small_side &&
                        frame.width * frame.height <= most_small_pixels;
  if ((flags & (AV_PIX_FMT_FLAG_FLOAT | AV_PIX_FMT_FLAG_BAYER)) || !(has_alpha || is_small))
    return {};
  const std::vector<Line> lines =
      read_lines(frame, std::max(1, most_pixels_read / frame.width), premultiplied);

  Appearance appearance{.needs_white = has_alpha && needs_white(lines)};
  const float background = appearance.needs_white ? on_white : on_black;
  if (const auto tones = is_small ? two_tones_of(lines, background) : std::nullopt)
    appearance.module_width = module_width_of(lines, *tones, background);
  return appearance;
}

}  // namespace cscam::feed
