#include "colour/recipe.hpp"

#include <fmt/format.h>

#include "colour/coding.hpp"
#include "colour/matrices.hpp"
#include "cscam/pixel/spec.hpp"

namespace cscam::pixel {
namespace {

bool has_luma(const Side& side) {
  return side.rows.model == ColourModel::ycbcr || side.rows.model == ColourModel::luma;
}

bool constant_luminance(const Side& side) {
  return side.colorimetry.encoding == Encoding::bt2020_const_lum;
}

Affine from_rgb(const Side& side) {
  return has_luma(side) ? rgb_to_ycbcr(side.colorimetry.encoding) : Affine{};
}

std::string name(const Side& side) {
  if (side.rows.model == ColourModel::luma) return "grey";
  if (side.rows.model == ColourModel::rgb) return "R'G'B'";
  return fmt::format("{} {}", has_luma(side) ? "Y'CbCr" : "HSV",
                     to_string(side.colorimetry.encoding));
}

// ITU-R BT.2020, table 4. Constant luminance takes Y, B and R through the curve, and then divides
// B' - Y' and R' - Y' by these.
constexpr SignedGains difference_gains{{1.9404F, 1.7184F}, {1.5816F, 0.9936F}};
constexpr SignedGains chroma_gains{
    {1 / difference_gains.negative[0], 1 / difference_gains.negative[1]},
    {1 / difference_gains.positive[0], 1 / difference_gains.positive[1]}};
constexpr Affine to_differences{{{{1, 0, 0}, {-1, 1, 0}, {-1, 0, 1}}}};

Affine rgb_to_ybr() {
  return {{luma_weights(Encoding::bt2020_const_lum), Vector{0, 0, 1}, Vector{1, 0, 0}}};
}

Curve clamp_to(double high) {
  return {.high = static_cast<float>(high)};
}

void adjust(Recipe& recipe, const Side& source, const Adjustments& adjustments) {
  if (!changes_colour(adjustments)) return;
  const Affine view = has_luma(source) ? Affine{} : rgb_to_ycbcr(Encoding::bt601);
  recipe.add(view.then(picture_controls(adjustments)).then(view.inverse()));
  recipe.descriptions.emplace_back("picture controls");
}

/// Light is kept up to half of white, and from there follows t (1 + t / T²) / (1 + t), which leaves
/// the straight line at its slope and reaches white at the peak. `peak` is in whites.
RollOff roll_off(double peak, double white) {
  const double top = std::max(peak, 1.0);
  // With t = 2 L - 1 and T = 2 top - 1, that curve is linear * L + constant + inverse / L.
  const double linear = 1 / std::pow(2 * top - 1, 2);
  const double constant = 1 - linear;
  const double inverse = (linear - 1) / 4;
  return {.knee = static_cast<float>(white / 2),
          .peak = static_cast<float>(top * white),
          .numerator = {static_cast<float>(inverse * white * white),
                        static_cast<float>(constant * white), static_cast<float>(linear)}};
}

void go_through_light(Recipe& recipe, const Side& source, const Side& target,
                      const Treatment& treatment) {
  const Affine gamut =
      change_primaries(source.colorimetry.colorspace, target.colorimetry.colorspace);
  const Affine to_rgb = constant_luminance(source) ? rgb_to_ybr().inverse() : Affine{};
  if (constant_luminance(source)) {
    recipe.add(difference_gains);
    recipe.add(to_differences.inverse());
  } else {
    recipe.add(from_rgb(source).inverse());
  }

  Recipe::Light light{recipe.last, signal_of(source.colorimetry), to_rgb.then(gamut),
                      signal_of(target.colorimetry)};
  if (treatment.hlg) light.source = {.hlg = true};
  light.target.tone_mapped = treatment.tone_peak.has_value();
  // Displays show all ordinary SDR as sRGB, whichever transfer function it states.
  if (treatment.tone_peak && is_ordinary(light.target.transfer))
    light.target.transfer = Transfer::srgb;
  const CurvePair curves = fit_curves(light.source, recipe.last.reach(0, 256), light.mixing,
                                      light.target, target.rows.coding[0].bits);
  recipe.light = light;
  recipe.add(Affine::scaling({curves.gain, curves.gain, curves.gain}));
  recipe.add(curves.to_light);
  if (treatment.hlg) {
    const Vector weights = luma_weights(Encoding::bt2020);
    recipe.add(HlgDisplay{{static_cast<float>(weights[0]), static_cast<float>(weights[1]),
                           static_cast<float>(weights[2])},
                          static_cast<float>(curves.source_peak)});
  }
  if (constant_luminance(source)) {
    recipe.add(to_rgb);
    recipe.add(clamp_to(curves.source_peak));
  }
  recipe.add(gamut);
  if (treatment.tone_peak)
    recipe.add(roll_off(*treatment.tone_peak / reference_white, curves.target_peak));

  if (constant_luminance(target)) {
    recipe.add(clamp_to(curves.target_peak));
    recipe.add(rgb_to_ybr());
    recipe.add(curves.to_signal);
    recipe.add(to_differences);
    recipe.add(chroma_gains);
  } else {
    recipe.add(curves.to_signal);
    recipe.add(from_rgb(target));
  }

  auto& words = recipe.descriptions;
  words.push_back(fmt::format("{} curve to linear light",
                              treatment.hlg ? "HLG" : to_string(source.colorimetry.transfer)));
  if (!gamut.identity()) {
    words.push_back(fmt::format("primaries {} to {}", to_string(source.colorimetry.colorspace),
                                to_string(target.colorimetry.colorspace)));
  }
  if (treatment.tone_peak)
    words.push_back(fmt::format("tone-map from {:g} cd/m²", *treatment.tone_peak));
  words.push_back(fmt::format("linear light to {} curve", to_string(target.colorimetry.transfer)));
}

}  // namespace

bool same_transfer_and_primaries(const Colorimetry& source, const Colorimetry& target) {
  return source.transfer == target.transfer &&
         change_primaries(source.colorspace, target.colorspace).identity();
}

Recipe make_recipe(const Side& source, const Side& target, const Treatment& treatment,
                   bool premultiply) {
  Recipe recipe;
  recipe.add(to_samples(source.rows).inverse());
  adjust(recipe, source, treatment.adjustments);
  if (treatment.hlg || !same_transfer_and_primaries(source.colorimetry, target.colorimetry) ||
      constant_luminance(source) != constant_luminance(target)) {
    go_through_light(recipe, source, target, treatment);
  } else {
    recipe.add(from_rgb(source).inverse().then(from_rgb(target)));
  }
  if (name(source) != name(target)) {
    recipe.descriptions.push_back(fmt::format("{} to {}", name(source), name(target)));
  }

  const double hue_turn = target.rows.coding[0].scale;
  if (source.rows.model == ColourModel::hsv && source.rows.coding[0].scale != hue_turn) {
    recipe.add(Affine::scaling({hue_turn, 1, 1}));
    recipe.add(WrapHue{static_cast<float>(hue_turn)});
    recipe.add(Affine::scaling({1 / hue_turn, 1, 1}));
  }

  recipe.add(to_samples(target.rows));
  if (source.colorimetry.quantization != target.colorimetry.quantization) {
    recipe.descriptions.push_back(fmt::format("{} to {}",
                                              to_string(source.colorimetry.quantization),
                                              to_string(target.colorimetry.quantization)));
  }
  if (premultiply) {
    recipe.add(Premultiply{alpha_range(target.rows)});
    recipe.descriptions.emplace_back("premultiply");
  }
  return recipe;
}

}  // namespace cscam::pixel
