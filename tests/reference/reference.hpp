// docs/formats-and-colour.md in double precision: slow, plain, and independent of pixel/.
#pragma once

#include "reference/format.hpp"

namespace cscam::reference {

/// The target's codes, not yet rounded.
Samples convert(const Format& stated, ByteSpan frame, const Format& target,
                const Controls& controls = {});

enum class Pattern : std::uint8_t {
  /// Any bytes that the format allows: codes out of range or gamut, spare bits and padding.
  codes,
  /// Random R'G'B' colours and alpha.
  colours,
  /// Muted waves that change by less than one 8-bit code from pixel to pixel.
  smooth,
};

Bytes make_frame(const Format& format, Pattern pattern, std::uint32_t seed);

}  // namespace cscam::reference
