#include "pipeline/filter.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <utility>

namespace cscam::pixel {
namespace {

/// Gathers the weights of one output.
class Weights {
 public:
  Weights(const Axis& axis, std::uint32_t source_block)
      : axis_(axis), block_(source_block), weights_(axis.source_length) {}

  void add_target_pixel(std::uint32_t pixel) {
    const double ratio =
        axis_.extends ? 1 : static_cast<double>(axis_.source_length) / axis_.target_length;
    if (axis_.scaling == Scaling::sharp && !axis_.extends) return add_sharp_pixel(pixel);
    // Up to a half, two taps still see every pixel.
    const double radius = ratio > 2 ? ratio : 1;
    const double centre = (pixel + 0.5) * ratio - 0.5;
    for (auto at = static_cast<int>(std::floor(centre - radius)) + 1; at < centre + radius; ++at)
      add_source_pixel(at, radius - std::abs(at - centre));
  }

  /// Rounds the running total, not each weight, so that the sum is exact.
  void move_to(Filter& filter) {
    Filter::Output output{first_, 0, static_cast<std::uint32_t>(filter.weights.size())};
    constexpr int whole = 1 << weight_bits;
    double running = 0;
    int given = 0;
    for (std::uint32_t at = first_; at <= last_ && given < whole; ++at) {
      running += weights_[at];
      const auto due = static_cast<int>(std::lrint(running / total_ * whole));
      if (due == 0) {
        ++output.first;
        continue;
      }
      filter.weights.push_back(static_cast<std::int16_t>(due - given));
      given = due;
      ++output.taps;
    }
    filter.outputs.push_back(output);
    filter.most_taps = std::max<std::size_t>(filter.most_taps, output.taps);
    std::fill(weights_.begin() + first_, weights_.begin() + last_ + 1, 0);
    first_ = std::numeric_limits<std::uint32_t>::max();
    last_ = 0;
    total_ = 0;
  }

 private:
  /// Positions are counted in units of which a source pixel has `target_length`, so they are whole.
  void add_sharp_pixel(std::uint32_t pixel) {
    const std::uint32_t unit = axis_.target_length;
    const std::uint32_t start = pixel * axis_.source_length;
    const std::uint32_t end = start + axis_.source_length;
    if (axis_.source_length <= axis_.target_length)
      return add_source_pixel(static_cast<int>((start + end) / (2 * unit)), 1);
    for (std::uint32_t at = start / unit; at * unit < end; ++at) {
      add_source_pixel(static_cast<int>(at),
                       std::min(end, (at + 1) * unit) - std::max(start, at * unit));
    }
  }

  /// `at` counts pixels after any flip. Beyond either edge, it means the pixel at that edge.
  void add_source_pixel(int at, double weight) {
    const auto last_pixel = static_cast<int>(axis_.source_length) - 1;
    const int inside = std::clamp(at, 0, last_pixel);
    const int pixel = axis_.flipped ? last_pixel - inside : inside;
    if (!axis_.source_field) return add_sample(pixel, weight);
    const int from_first = pixel - static_cast<int>(*axis_.source_field);
    const int last = static_cast<int>(axis_.source_length) / 2 - 1;
    add_sample(std::clamp(from_first >> 1, 0, last), weight / 2);
    add_sample(std::clamp((from_first + 1) >> 1, 0, last), weight / 2);
  }

  void add_sample(std::uint32_t position, double weight) {
    if (block_ != 2 || axis_.site == Axis::Site::between)
      return add_weight(position / block_, weight);
    const int from_site = static_cast<int>(position) - (axis_.site == Axis::Site::second);
    const int last = static_cast<int>(axis_.source_length) / 2 - 1;
    add_weight(std::clamp(from_site >> 1, 0, last), weight / 2);
    add_weight(std::clamp((from_site + 1) >> 1, 0, last), weight / 2);
  }

  void add_weight(std::uint32_t sample, double weight) {
    weights_[sample] += weight;
    total_ += weight;
    first_ = std::min(first_, sample);
    last_ = std::max(last_, sample);
  }

  Axis axis_;
  std::uint32_t block_;
  std::vector<double> weights_;
  std::uint32_t first_ = std::numeric_limits<std::uint32_t>::max();
  std::uint32_t last_ = 0;
  double total_ = 0;
};

/// Turns each output's offset into a window and a shuffle, if the taps lie near enough together.
void use_windows(ColumnTaps& taps, const ResampleKernels& kernels) {
  const std::size_t group = kernels.window_bytes / 4;
  std::vector<std::int32_t> windows;
  Scratch shuffles(1, 4 * taps.outputs);
  std::uint8_t* next = shuffles[0];
  for (std::size_t first = 0; first < taps.outputs; first += group) {
    const auto offsets = std::span(taps.offsets).subspan(first, group);
    windows.push_back(std::ranges::min(offsets));
    for (const std::int32_t offset : offsets) {
      const std::size_t start = offset - windows.back();
      if (start + 4 > kernels.window_bytes) return;
      for (std::size_t byte = 0; byte < 4; ++byte) *next++ = start + byte;
    }
  }
  taps.blend = kernels.blend_near_columns;
  taps.offsets = std::move(windows);
  taps.shuffles = std::move(shuffles);
}

ColumnTaps column_taps(const Filter& filter) {
  const ResampleKernels& kernels = resample_kernels();
  ColumnTaps taps{.blend = kernels.blend_far_columns,
                  .outputs = round_up(filter.outputs.size(), ColumnTaps::padding),
                  .tap_pairs = (filter.most_taps + 1) / 2};
  taps.offsets.resize(taps.outputs, 2 * filter.outputs.back().first);
  taps.weights = Scratch(taps.tap_pairs, 4 * taps.outputs);
  for (std::size_t x = 0; x < filter.outputs.size(); ++x) {
    const Filter::Output& output = filter.outputs[x];
    taps.offsets[x] = 2 * output.first;
    for (std::size_t tap = 0; tap < output.taps; ++tap) {
      std::memcpy(taps.weights[tap / 2] + 4 * x + 2 * (tap % 2),
                  &filter.weights[output.weights + tap], 2);
    }
  }
  use_windows(taps, kernels);
  return taps;
}

}  // namespace

Filter make_filter(const Axis& axis, std::uint32_t source_block, std::uint32_t target_block) {
  const std::uint32_t step = axis.target_field ? 2 : 1;
  const auto start = static_cast<std::uint32_t>(axis.target_field.value_or(Parity::top));
  Filter filter;
  Weights weights(axis, source_block);
  for (std::uint32_t line = 0; line < axis.target_length / step; ++line) {
    weights.add_target_pixel(start + step * line);
    if ((line + 1) % target_block == 0) weights.move_to(filter);
  }
  return filter;
}

ColumnFilter::ColumnFilter(Filter columns)
    : filter(std::move(columns)), taps(column_taps(filter)) {}

}  // namespace cscam::pixel
