// What must happen to a pixel's colour, with all neighbouring affine maps folded into one.
#pragma once

#include <string>
#include <variant>
#include <vector>

#include "algebra.hpp"
#include "cscam/pixel/plan.hpp"
#include "kernels/floating.hpp"

namespace cscam::pixel {

struct ToHsv {
  float hue_turn;
};
struct WrapHue {
  float hue_turn;
};
struct Premultiply {
  AlphaRange range;
};

/// Goes from the source's samples to the target's, both counted in 8-bit codes.
struct Recipe {
  using Operation = std::variant<Curve, SignedGains, ToHsv, WrapHue, Premultiply>;
  struct Step {
    Affine before;
    Operation operation;
  };

  /// Empty where the whole conversion is one affine map.
  std::vector<Step> steps;
  Affine last;
  /// In words for people.
  std::vector<std::string> descriptions;

  void add(const Affine& map) { last = last.then(map); }
  void add(const Operation& operation) {
    steps.push_back({last, operation});
    last = {};
  }
};

/// Whether primaries and transfer agree, so that nothing need go through linear light.
bool same_light(const Colorimetry& source, const Colorimetry& target);

/// `rows` are the source's as they reach the conversion: with straight alpha if `premultiply` is
/// set, and HSV only if they are to stay so.
Recipe make_recipe(const RowFormat& rows, const Colorimetry& source_labels,
                   const FrameFormat& target_format, const Adjustments& adjustments,
                   bool premultiply);

}  // namespace cscam::pixel
