// The quick way to change transfer or primaries, where 16-bit arithmetic is accurate enough.
#pragma once

#include <optional>

#include "colour/recipe.hpp"
#include "kernels/light.hpp"

namespace cscam::pixel {

class LightStage {
 public:
  static std::optional<LightStage> find(const RowFormat& from, const RowFormat& to,
                                        const Recipe& recipe, std::size_t width);

  /// Computes all three colour channels.
  void run(const Band& from, const OutputBand& space, std::size_t lines) const;

 private:
  LightStage(LightKernels::Kernel kernel, const FixedLight& way, std::size_t width)
      : kernel_(kernel), way_(way), width_(width) {}

  LightKernels::Kernel kernel_;
  FixedLight way_;
  std::size_t width_;
};

}  // namespace cscam::pixel
