// A curve as eight parabolas, few enough to be looked up by byte shuffles.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace cscam::pixel {

/// Input and output stay between 0 and 1, in 15 bits. The segments are the input's top seven
/// octaves and all below them, which suits curves that bend most near black.
struct OctaveTable {
  static constexpr std::size_t segments = 8;
  static constexpr double one = 32768;

  /// As `[power][segment]`, of a variable that goes from -1 to 1 across the segment.
  std::array<std::array<std::int16_t, segments>, 3> coefficients{};
};

}  // namespace cscam::pixel
