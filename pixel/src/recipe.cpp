#include "recipe.hpp"

#include <fmt/core.h>

#include "coding.hpp"
#include "cscam/pixel/spec.hpp"
#include "matrices.hpp"
#include "transfer.hpp"

namespace cscam::pixel {
namespace {

struct Side {
  ColourModel model;
  Colorimetry labels;

  bool has_luma() const { return model == ColourModel::ycbcr || model == ColourModel::luma; }
  bool constant_luminance() const { return labels.encoding == Encoding::bt2020_const_lum; }
  Affine from_rgb() const { return has_luma() ? rgb_to_ycbcr(labels.encoding) : Affine{}; }

  std::string name() const {
    if (model == ColourModel::ycbcr) return fmt::format("Y'CbCr {}", to_string(labels.encoding));
    if (model == ColourModel::luma) return "grey";
    return model == ColourModel::hsv ? "HSV" : "R'G'B'";
  }
};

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
  return {.high = static_cast<float>(high), .knee = static_cast<float>(2 * high)};
}

void adjust(Recipe& recipe, const Side& source, const Adjustments& adjustments) {
  if (!changes_colour(adjustments)) return;
  const Affine view = source.has_luma() ? Affine{} : rgb_to_ycbcr(Encoding::bt601);
  recipe.add(view.then(picture_controls(adjustments)).then(view.inverse()));
  recipe.descriptions.emplace_back("picture controls");
}

void go_through_light(Recipe& recipe, const Side& source, const Side& target, unsigned depth) {
  const Affine gamut = change_primaries(source.labels.colorspace, target.labels.colorspace);
  const Affine to_rgb = source.constant_luminance() ? rgb_to_ybr().inverse() : Affine{};
  if (source.constant_luminance()) {
    recipe.add(difference_gains);
    recipe.add(to_differences.inverse());
  } else {
    recipe.add(source.from_rgb().inverse());
  }

  const CurvePair curves = fit_curves(signal_of(source.labels), recipe.last.reach(0, 256),
                                      to_rgb.then(gamut), signal_of(target.labels), depth);
  recipe.add(curves.to_light);
  if (source.constant_luminance()) {
    recipe.add(to_rgb);
    recipe.add(clamp_to(curves.source_peak));
  }
  recipe.add(gamut.then(Affine::scaling({curves.gain, curves.gain, curves.gain})));

  if (target.constant_luminance()) {
    recipe.add(clamp_to(curves.target_peak));
    recipe.add(rgb_to_ybr());
    recipe.add(curves.to_signal);
    recipe.add(to_differences);
    recipe.add(chroma_gains);
  } else {
    recipe.add(curves.to_signal);
    recipe.add(target.from_rgb());
  }

  auto& words = recipe.descriptions;
  words.push_back(fmt::format("{} curve to linear light", to_string(source.labels.transfer)));
  if (!gamut.identity()) {
    words.push_back(fmt::format("primaries {} to {}", to_string(source.labels.colorspace),
                                to_string(target.labels.colorspace)));
  }
  words.push_back(fmt::format("linear light to {} curve", to_string(target.labels.transfer)));
}

/// The steps that deal with hue leave it in codes.
template <class HueStep>
void add_hue_step(Recipe& recipe, double hue_turn) {
  recipe.add(HueStep{static_cast<float>(hue_turn)});
  recipe.add(Affine::scaling({1 / hue_turn, 1, 1}));
}

}  // namespace

bool same_light(const Colorimetry& source, const Colorimetry& target) {
  return source.transfer == target.transfer &&
         change_primaries(source.colorspace, target.colorspace).identity();
}

Recipe make_recipe(const RowFormat& rows, const Colorimetry& source_labels,
                   const FrameFormat& target_format, const Adjustments& adjustments,
                   bool premultiply) {
  const RowFormat target_rows = row_format_of(target_format);
  const Side source{rows.model, source_labels};
  const Side target{target_rows.model, target_format.colorimetry()};
  const double hue_turn = target_rows.coding[0].scale;

  Recipe recipe;
  recipe.add(to_samples(rows).inverse());
  adjust(recipe, source, adjustments);
  if (!same_light(source.labels, target.labels) ||
      source.constant_luminance() != target.constant_luminance()) {
    go_through_light(recipe, source, target, target_format.pixel_format().depth);
  } else {
    recipe.add(source.from_rgb().inverse().then(target.from_rgb()));
  }
  if (source.name() != target.name()) {
    recipe.descriptions.push_back(fmt::format("{} to {}", source.name(), target.name()));
  }

  if (source.model == ColourModel::hsv && rows.coding[0].scale != hue_turn) {
    recipe.add(Affine::scaling({hue_turn, 1, 1}));
    add_hue_step<WrapHue>(recipe, hue_turn);
    recipe.descriptions.push_back(fmt::format("hue to {} steps", hue_turn));
  } else if (source.model != ColourModel::hsv && target.model == ColourModel::hsv) {
    add_hue_step<ToHsv>(recipe, hue_turn);
  }

  recipe.add(to_samples(target_rows));
  if (source.labels.quantization != target.labels.quantization) {
    recipe.descriptions.push_back(fmt::format("{} to {}", to_string(source.labels.quantization),
                                              to_string(target.labels.quantization)));
  }
  if (premultiply) {
    recipe.add(Premultiply{alpha_range(target_rows)});
    recipe.descriptions.emplace_back("premultiply");
  }
  return recipe;
}

}  // namespace cscam::pixel
