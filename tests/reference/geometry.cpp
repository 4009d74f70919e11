#include "reference/geometry.hpp"

#include <algorithm>
#include <cmath>

#include "reference/layout.hpp"

namespace cscam::reference {
namespace {

/// 0 for the top field.
int first_parity(const Format& format) {
  return format.field == V4L2_FIELD_BOTTOM || format.field == V4L2_FIELD_SEQ_BT ||
         format.field == V4L2_FIELD_INTERLACED_BT;
}

bool keeps_both_fields(const Format& source, const Format& target) {
  return source.has_two_fields() && target.field != V4L2_FIELD_NONE;
}

Picture field_of(const Picture& picture, int parity) {
  Picture field{picture.width, picture.height / 2};
  for (int y = 0; y < field.height; ++y) {
    std::copy_n(&picture.at(0, 2 * y + parity), picture.width, &field.at(0, y));
  }
  return field;
}

Picture deinterlace(const Picture& field, int parity) {
  Picture picture{field.width, 2 * field.height};
  for (int y = 0; y < picture.height; ++y) {
    const int above = std::max(y - parity, 0) / 2;
    const int below = std::min((y - parity + 1) / 2, field.height - 1);
    for (int x = 0; x < picture.width; ++x) {
      for (int channel = 0; channel < 4; ++channel) {
        picture.at(x, y)[channel] = (field.at(x, above)[channel] + field.at(x, below)[channel]) / 2;
      }
    }
  }
  return picture;
}

Picture flip(const Picture& picture, const Controls& controls) {
  Picture flipped = picture;
  for (int y = 0; y < picture.height; ++y) {
    for (int x = 0; x < picture.width; ++x) {
      flipped.at(x, y) = picture.at(controls.flip_horizontal ? picture.width - 1 - x : x,
                                    controls.flip_vertical ? picture.height - 1 - y : y);
    }
  }
  return flipped;
}

struct Tap {
  int index;
  double weight;
};

/// The source pixels behind pixel `at` of `to`. With `step` 2 they are those of its own field.
std::vector<Tap> taps_for(int at, int from, int to, int step) {
  const double ratio = static_cast<double>(from) / to;
  const int parity = at % step;
  const double centre = ((at + 0.5) * ratio - 0.5 - parity) / step;
  const double reach = ratio > 2 ? ratio : 1;
  std::vector<Tap> taps;
  double total = 0;
  for (int index = std::ceil(centre - reach); index <= centre + reach; ++index) {
    taps.push_back({std::clamp(index, 0, from / step - 1) * step + parity,
                    1 - std::abs(index - centre) / reach});
    total += taps.back().weight;
  }
  for (Tap& tap : taps) tap.weight /= total;
  return taps;
}

/// The same for a sharp picture, which must be progressive.
std::vector<Tap> sharp_taps_for(int at, int from, int to) {
  if (from <= to) return {{(2 * at + 1) * from / (2 * to), 1}};
  const double ratio = static_cast<double>(from) / to;
  std::vector<Tap> taps;
  for (int index = 0; index < from; ++index) {
    const double overlap =
        std::min(index + 1.0, (at + 1) * ratio) - std::max(index + 0.0, at * ratio);
    if (overlap > 0) taps.push_back({index, overlap / ratio});
  }
  return taps;
}

/// Scales the height and transposes, so that two calls scale both ways.
Picture scale_and_transpose(const Picture& picture, int height, int step, bool sharp) {
  Picture result{height, picture.width};
  for (int y = 0; y < height; ++y) {
    for (const Tap& tap : sharp ? sharp_taps_for(y, picture.height, height)
                                : taps_for(y, picture.height, height, step)) {
      for (int x = 0; x < picture.width; ++x) {
        for (int channel = 0; channel < 4; ++channel) {
          result.at(y, x)[channel] += tap.weight * picture.at(x, tap.index)[channel];
        }
      }
    }
  }
  return result;
}

bool is_rounded_up(const Format& source, const Format& target) {
  const Layout& layout = layout_of(target);
  const int wider = target.width - source.width;
  const int higher = target.height - source.height;
  return source.field == V4L2_FIELD_NONE && target.field == V4L2_FIELD_NONE && wider >= 0 &&
         higher >= 0 && wider < std::max(layout.width_multiple, 2) &&
         higher < std::max(layout.block_height, 2);
}

Picture repeat_edges(const Picture& picture, const Window& window) {
  Picture larger{window.width, window.height};
  for (int y = 0; y < larger.height; ++y) {
    for (int x = 0; x < larger.width; ++x) {
      larger.at(x, y) = picture.at(std::min(x, picture.width - 1), std::min(y, picture.height - 1));
    }
  }
  return larger;
}

bool scales(const Format& source, const Window& window) {
  return window.width != source.width || window.height != source.picture_lines();
}

/// The largest part of `target` that has the shape of `source`.
Window fitted(const Format& source, const Format& target) {
  const Layout& layout = layout_of(target);
  const int across = layout.width_multiple;
  const int down = layout.block_height * (target.field == V4L2_FIELD_NONE ? 1 : 2);
  const auto fit = [](double side, double other_side, double room, int limit, int multiple) {
    const int nearest = std::lround(side * room / (other_side * multiple)) * multiple;
    return std::clamp(nearest, multiple, limit);
  };
  const int lines = target.picture_lines();
  const int width = fit(source.width, source.picture_lines(), lines, target.width, across);
  const int height = fit(source.picture_lines(), source.width, target.width, lines, down);
  return {(target.width - width) / 2 / across * across, (lines - height) / 2 / down * down, width,
          height};
}

}  // namespace

Window crop_in(const Format& source, const Format& target, const Controls& controls) {
  if (controls.cover && !is_rounded_up(source, target)) return fitted(target, source);
  return {0, 0, source.width, source.picture_lines()};
}

Format cropped(Format source, const Window& crop) {
  source.height = crop.height * source.height / source.picture_lines();
  source.width = crop.width;
  return source;
}

Samples cropped(const Format& source, const Samples& samples, const Window& crop) {
  Samples part = blank_samples(cropped(source, crop));
  for (std::size_t channel = 0; channel < part.size(); ++channel) {
    const int left = crop.left * samples[channel].width / source.width;
    const int top = crop.top * samples[channel].height / source.picture_lines();
    for (int y = 0; y < part[channel].height; ++y)
      std::copy_n(&samples[channel].at(left, top + y), part[channel].width,
                  &part[channel].at(0, y));
  }
  return part;
}

Window window_in(const Format& source, const Format& target, const Controls& controls) {
  if (controls.cover || is_rounded_up(source, target))
    return {0, 0, target.width, target.picture_lines()};
  return fitted(source, target);
}

bool sites_chroma(const Format& source, const Format& target, const Controls& controls) {
  const Layout& from = layout_of(source);
  const Layout& to = layout_of(target);
  return controls.chroma_left && from.model == Model::ycbcr && from.block_width == 2 &&
         to.model != Model::grey && (to.model != Model::ycbcr || to.block_width == 1);
}

Picture site_chroma(const Format& source, const Controls& controls, const Picture& repeated) {
  const bool down =
      controls.chroma_top && layout_of(source).block_height == 2 && source.field == V4L2_FIELD_NONE;
  Picture picture = repeated;
  for (int y = 0; y < picture.height; ++y) {
    for (int x = 0; x < picture.width; ++x) {
      const int right = std::min(x + x % 2, picture.width - 1);
      const int below = std::min(y + (down ? y % 2 : 0), picture.height - 1);
      for (const int channel : {1, 2}) {
        picture.at(x, y)[channel] =
            (repeated.at(x, y)[channel] + repeated.at(right, y)[channel] +
             repeated.at(x, below)[channel] + repeated.at(right, below)[channel]) /
            4;
      }
    }
  }
  return picture;
}

bool resamples(const Format& source, const Format& target, const Controls& controls) {
  const bool keeps_lines = source.field == V4L2_FIELD_NONE || keeps_both_fields(source, target) ||
                           (source.field == target.field && !controls.flip_vertical);
  return !keeps_lines || sites_chroma(source, target, controls) ||
         scales(source, window_in(source, target, controls));
}

Picture reshape(const Format& source, const Format& target, const Controls& controls,
                Picture stored) {
  const bool by_field = keeps_both_fields(source, target);
  const int parity = first_parity(source);
  if (source.has_two_fields() && !by_field) stored = field_of(stored, parity);
  if (source.field != V4L2_FIELD_NONE && !by_field) stored = deinterlace(stored, parity);
  if (controls.flip_horizontal || controls.flip_vertical) stored = flip(stored, controls);
  const Window window = window_in(source, target, controls);
  if (!scales(source, window)) return stored;
  if (is_rounded_up(source, target)) return repeat_edges(stored, window);
  stored = scale_and_transpose(stored, window.height, by_field ? 2 : 1, controls.sharp);
  return scale_and_transpose(stored, window.width, 1, controls.sharp);
}

Picture place(const Window& window, const Format& target, const Picture& contents,
              const Pixel& border) {
  Picture picture{target.width, target.picture_lines(), border};
  for (int y = 0; y < window.height; ++y) {
    std::copy_n(&contents.at(0, y), window.width, &picture.at(window.left, window.top + y));
  }
  return target.has_one_field() ? field_of(picture, first_parity(target)) : picture;
}

}  // namespace cscam::reference
