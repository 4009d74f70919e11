// Unpacking, a FixedMatrix and packing in one loop. These conversions wait for memory, and one
// loop keeps reading and writing going at once where a chain would take turns at them.
#pragma once

#include "kernels/fixed.hpp"

namespace cscam::pixel {

/// The families of 8-bit layouts; the first three have half-width chroma. The order of a family's
/// channels in memory is the order of the matrix's rows or columns.
enum class Port : std::uint8_t { planar, semi_planar, packed_422, triples, quads };
inline constexpr std::size_t port_count = 5;

/// What becomes of a line's chroma in a planar or semi-planar target.
enum class ChromaTurn : std::uint8_t { write, skip, carry, write_mean };

struct FusedLine {
  std::array<const std::uint8_t*, colour_channels> from;
  std::array<std::uint8_t*, colour_channels> to;
  /// Whether the first channel is in the second byte, as in UYVY and XRGB.
  bool source_shifted;
  bool target_shifted;
  ChromaTurn turn;
  /// Three bytes for each pixel.
  std::uint8_t* carried;
};

struct FusedKernels {
  using Kernel = void (*)(const FusedLine&, const FixedMatrix&, std::size_t count);
  /// As `[source port][target port]`.
  std::array<std::array<Kernel, port_count>, port_count> convert;
};

const FusedKernels& fused_kernels();

}  // namespace cscam::pixel
