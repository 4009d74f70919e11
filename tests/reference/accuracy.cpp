#include "reference/accuracy.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "reference/colour.hpp"
#include "reference/geometry.hpp"
#include "reference/reference.hpp"

namespace cscam::reference {
namespace {

bool same_codes(const Format& source, const Format& target) {
  const Layout& from = layout_of(source);
  const Layout& to = layout_of(target);
  for (int channel = 0; channel < 4; ++channel) {
    const int source_bits = from.bits[channel];
    const int target_bits = to.bits[channel < 3 && !to.mosaic.empty() ? 0 : channel];
    if (source_bits != 0 && target_bits != 0 && source_bits != target_bits) return false;
  }
  const bool has_encoding = from.model == Model::ycbcr || from.model == Model::hsv;
  return from.model == to.model && source.full_range == target.full_range &&
         source.premultiplied == target.premultiplied &&
         (!has_encoding || source.encoding == target.encoding);
}

/// Whether each of the target's samples is one of the source's.
bool only_moves_samples(const Format& source, const Format& target, const Controls& controls) {
  const Layout& from = layout_of(source);
  const Layout& to = layout_of(target);
  const bool splits = source.field == V4L2_FIELD_NONE && target.field != V4L2_FIELD_NONE;
  if (!from.mosaic.empty()) {
    return from.mosaic == to.mosaic && !splits && !controls.flip_horizontal &&
           !controls.flip_vertical;
  }
  return to.model != Model::ycbcr ||
         (to.block_width <= from.block_width && to.block_height <= from.block_height &&
          !(splits && to.block_height > 1));
}

/// How many codes of hue or saturation one code of R'G'B' can be worth here.
double hsv_sensitivity(const Format& format, const Samples& codes, int channel, std::size_t index) {
  const double value = codes[2].cells[index];
  const double spread = codes[1].cells[index] * value / 255;
  // Within a code of grey, any hue is near.
  if (channel == 0) return spread <= 2 ? hue_codes(format) : hue_codes(format) / 3.0 / spread;
  return channel == 1 ? 2 * 255 / value : 0;
}

}  // namespace

Bound bound_for(const Format& source, const Format& target, const Controls& controls) {
  const Layout& from = layout_of(source);
  const bool decoded_first = from.model == Model::hsv || !from.mosaic.empty() ||
                             source.premultiplied || controls.over_black;
  Bound bound{.worst = 1, .usual = 1, .depth = decoded_first ? 12 : 16, .unbiased = true};
  const bool has_background = controls.background != std::array<int, 3>{};
  const Format srgb = as_intended({.fourcc = "RGB3"}, target, controls);
  const bool background_changes_light =
      has_background && (!same_light(srgb, target) || has_constant_luminance(target));
  if (controls.hlg || !same_light(source, target) || background_changes_light ||
      has_constant_luminance(source) != has_constant_luminance(target)) {
    bound = {.worst = 4, .usual = 1, .depth = 8};
  } else if (!controls.change_colour() && !controls.over_black && !has_background &&
             same_codes(source, target) && only_moves_samples(source, target, controls)) {
    bound = {};
  }
  if (!resamples(source, target, controls)) return bound;
  int depth = 8;
  for (const int bits : from.bits) depth = bits == 0 ? depth : std::min(depth, bits);
  return {.worst = bound.worst + 2, .usual = bound.usual + 2, .depth = depth};
}

std::string Errors::summary() const {
  return fmt::format("worst error {:.2f}{}; {} of {} samples above the usual bound; bias {:+.3f}",
                     worst, place, unusual, samples, bias);
}

Expectation::Expectation(const Format& source, ByteSpan frame, Format target,
                         const Controls& controls)
    : target_(std::move(target)),
      bound_(bound_for(
          cropped(as_intended(source, target_, controls), crop_in(source, target_, controls)),
          target_, controls)),
      codes_(convert(source, frame, target_, controls)) {}

Errors Expectation::errors_of(ByteSpan frame) const {
  const Layout& layout = layout_of(target_);
  const bool hsv = layout.model == Model::hsv;
  const Samples actual = read_samples(target_, frame);
  Errors errors;
  for (int channel = 0; channel < 4; ++channel) {
    const std::vector<double>& exact = codes_[channel].cells;
    const double unit = std::ldexp(1, std::max(layout.bits[channel] - bound_.depth, 0));
    double sum = 0;
    for (std::size_t index = 0; index < exact.size(); ++index) {
      double distance = actual[channel].cells[index] - exact[index];
      if (hsv && channel == 0) distance = std::remainder(distance, hue_codes(target_));
      // Whole codes, with a tie rounded towards the frame's value.
      const double codes = std::ceil(std::abs(distance) - 0.500001);
      if (codes <= 0) continue;
      const bool sensitive = hsv && bound_.worst > 0;
      const double error =
          codes / (unit + (sensitive ? hsv_sensitivity(target_, codes_, channel, index) : 0));
      sum += std::copysign(error, distance);
      errors.unusual += error > bound_.usual;
      if (error <= errors.worst) continue;
      errors.worst = error;
      errors.place = fmt::format(" in channel {} at {},{} ({} for {:.2f})", channel,
                                 index % codes_[channel].width, index / codes_[channel].width,
                                 actual[channel].cells[index], exact[index]);
    }
    errors.samples += exact.size();
    if (std::abs(sum) > std::abs(errors.bias) * exact.size()) errors.bias = sum / exact.size();
  }
  return errors;
}

}  // namespace cscam::reference
