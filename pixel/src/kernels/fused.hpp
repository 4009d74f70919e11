// Unpacking, a FixedMatrix and packing in one loop. Memory bandwidth limits these conversions, and
// one loop overlaps its reads and writes, where separate steps would alternate between them.
#pragma once

#include "kernels/fixed.hpp"

namespace cscam::pixel {

/// The families of 8-bit layouts; the first three have half-width chroma. The order of a family's
/// channels in memory is the order of the matrix's rows or columns.
enum class LayoutFamily : std::uint8_t { planar, semi_planar, packed_422, triples, quads };
inline constexpr std::size_t family_count = 5;

constexpr bool halved(LayoutFamily family) {
  return family <= LayoutFamily::packed_422;
}

/// One line's row in each plane.
using TargetRows = std::array<std::uint8_t*, colour_channels>;

struct FusedLine {
  std::array<const std::uint8_t*, colour_channels> from;
  TargetRows to;
};

/// Two lines at once, so that the work on chroma that they share is done once. Where they have the
/// same row of chroma in the target, it gets their mean. The two may be one and the same.
struct FusedLines {
  FusedLine upper;
  FusedLine lower;
  /// The upper of the next two, which are only prefetched.
  FusedLine next;
  /// Whether the first channel is in the second byte, as in UYVY and XRGB.
  bool source_shifted;
  bool target_shifted;
};

struct FusedKernels {
  using Kernel = void (*)(const FusedLines&, const FixedMatrix&, std::size_t count);
  /// Indexed as `[source family][target family]`.
  std::array<std::array<Kernel, family_count>, family_count> convert;
};

const FusedKernels& fused_kernels();

}  // namespace cscam::pixel
