// What must happen to a pixel's colour, with all neighbouring affine maps folded into one.
#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "colour/algebra.hpp"
#include "colour/transfer.hpp"
#include "colour/treatment.hpp"
#include "kernels/floating.hpp"

namespace cscam::pixel {

struct WrapHue {
  float hue_turn;
};
struct Premultiply {
  AlphaRange range;
};

/// The colour steps from the source's samples to the target's, both counted in 8-bit codes. It
/// exists only during planning: a Pipeline turns it into one of its colour stages.
struct Recipe {
  using Operation = std::variant<Curve, SignedGains, HlgDisplay, RollOff, WrapHue, Premultiply>;
  struct Step {
    Affine before;
    Operation operation;
  };

  /// The part that works in linear light, in the form that LinearLightStage needs.
  struct Light {
    /// From samples to R'G'B'.
    Affine to_signal;
    Signal source;
    Affine mixing;
    Signal target;
  };

  /// Empty where the whole conversion is one affine map.
  std::vector<Step> steps;
  Affine last;
  std::optional<Light> light;
  /// The text for `Plan::stages`.
  std::vector<std::string> descriptions;

  void add(const Affine& map) { last = last.then(map); }
  void add(const Operation& operation) {
    steps.push_back({last, operation});
    last = {};
  }
};

/// Whether primaries and transfer agree, so that nothing need go through linear light.
bool same_transfer_and_primaries(const Colorimetry& source, const Colorimetry& target);

/// One end of the conversion. Its rows are HSV only if both ends' are.
struct Side {
  RowFormat rows;
  Colorimetry colorimetry;
};

Recipe make_recipe(const Side& source, const Side& target, const Treatment& treatment,
                   bool premultiply);

}  // namespace cscam::pixel
