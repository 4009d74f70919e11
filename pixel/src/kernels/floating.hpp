// Single-precision kernels. Pixels are loaded into a tile that stays in the first-level cache, go
// through any number of steps there, and are stored. Only the kernels know their order within a
// tile.
#pragma once

#include "kernels/curve.hpp"
#include "kernels/decode.hpp"
#include "kernels/prefetch.hpp"
#include "kernels/rows.hpp"

namespace cscam::pixel {

/// Every count of pixels here is a multiple of this.
inline constexpr std::size_t tile_granule = 64;

/// Output i is `offsets[i]` plus the sum of `weights[i][k] * input k`.
struct FloatMatrix {
  std::array<std::array<float, colour_channels>, colour_channels> weights{};
  std::array<float, colour_channels> offsets{};
  bool diagonal = false;
};

/// A matrix that keeps greys, as one between primaries does, in six multiplications: each channel
/// moves by these shares of the way to the next channel and to the one before.
struct Mixing {
  std::array<float, colour_channels> next{};
  std::array<float, colour_channels> previous{};
};

struct Entry {
  /// Taken from the samples first, so that black and grey come out exact.
  std::array<std::int32_t, colour_channels> zero;
  FloatMatrix matrix;
};

/// What the second and third channel are multiplied by, according to their sign.
struct SignedGains {
  std::array<float, 2> negative;
  std::array<float, 2> positive;
};

/// From the square root of three times HLG's scene light to the light of its display: each channel
/// is multiplied by the fifth root of the luminance.
struct HlgDisplay {
  std::array<float, colour_channels> luma_weights;
  /// The light of white.
  float peak;
};

/// Multiplies a pixel's channels alike, so that the brightest, L, becomes n(L) / L. Below the knee
/// it stays as it is, and above the peak it becomes what the peak does.
struct RollOff {
  float knee;
  float peak;
  /// The coefficients of n, the constant first.
  std::array<float, 3> numerator;
};

/// `x` is the first pixel's column. Arrays are indexed by whether the rows are wide.
struct FloatingKernels {
  using Enter = void (*)(Rows, std::size_t x, const Entry&, float* tile, std::size_t count);
  using Leave = void (*)(const float* tile, const FloatMatrix&, OutputRows, std::size_t x,
                         std::size_t count);
  /// Writes luma, and chroma from the mean of blocks, which are 2x1, 2x2, 4x1 or 4x4. The tile's
  /// lines follow each other.
  using LeaveBlocks = void (*)(const float* tile, Subsampling, const FloatMatrix&,
                               const OutputRows*, std::size_t x, std::size_t count);

  std::array<Enter, 2> enter;
  /// From half-width chroma.
  std::array<Enter, 2> enter_halved;

  void (*matrix)(float* tile, const FloatMatrix&, std::size_t count);
  void (*mix)(float* tile, const Mixing&, std::size_t count);
  void (*signed_gains)(float* tile, const SignedGains&, std::size_t count);
  void (*hlg_display)(float* tile, const HlgDisplay&, std::size_t count);
  /// A curve leaves memory idle for long, and so prefetches meanwhile, a line at a time.
  void (*curve)(float* tile, const Curve&, std::size_t count, PrefetchRange);
  void (*roll_off)(float* tile, const RollOff&, std::size_t count);
  /// On a hue in codes, so that it rounds to less than a turn.
  void (*wrap_hue)(float* tile, float hue_turn, std::size_t count);
  /// On 8-bit codes.
  std::array<void (*)(float* tile, const std::uint8_t* alpha, std::size_t x, const AlphaRange&,
                      std::size_t count),
             2>
      premultiply;

  std::array<Leave, 2> leave_all;
  std::array<Leave, 2> leave_luma;
  std::array<LeaveBlocks, 2> leave_blocks;
};

const FloatingKernels& floating_kernels();

}  // namespace cscam::pixel
