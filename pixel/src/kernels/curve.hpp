// A transfer curve in the one form that the floating-point kernels evaluate.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace cscam::pixel {

/// `rough_fourth` may use the processor's estimate, which is good to a quarter of an 8-bit code.
enum class Root : std::uint8_t { none, square, fourth, rough_fourth, eighth };

/// The side of its straight toe that the rest of a curve stays on.
enum class Bend : std::uint8_t { no_toe, down, up };

/// The input is clamped between 0 and `high`. Below the knee it is the output. Above it, the output
/// is a polynomial in (a root of the input) - `centre`, squared a number of times.
struct Curve {
  static constexpr std::size_t max_degree = 15;

  float high = 1;
  float knee = 0;
  Bend bend = Bend::no_toe;
  /// Negative input is not clamped, and gives the negative of what its magnitude gives.
  bool mirrored = false;
  Root root = Root::none;
  std::uint8_t squarings = 0;
  std::uint8_t degree = 1;
  float centre = 0;
  std::array<float, max_degree + 1> coefficients{0, 1};
};

}  // namespace cscam::pixel
