// The quick way to change transfer or primaries, where 16-bit arithmetic is accurate enough.
#pragma once

#include <optional>

#include "colour/recipe.hpp"
#include "kernels/light.hpp"

namespace cscam::pixel {

/// Converts a band of rows through linear light, with fixed-point tables. A Pipeline owns it, and
/// uses it on that pipeline's thread.
class LinearLightStage {
 public:
  static std::optional<LinearLightStage> find(const RowFormat& from, const RowFormat& to,
                                              const Recipe& recipe, std::size_t width);

  /// Computes all three colour channels.
  void run(const Band& from, const OutputBand& space, std::size_t lines) const;

 private:
  LinearLightStage(LightKernels::Kernel kernel, const FixedLight& parameters, std::size_t width)
      : kernel_(kernel), parameters_(parameters), width_(width) {}

  LightKernels::Kernel kernel_;
  FixedLight parameters_;
  std::size_t width_;
};

}  // namespace cscam::pixel
