// Between codes and pixels: range, subsampling, mosaic and premultiplication.
#pragma once

#include "reference/format.hpp"

namespace cscam::reference {

/// The stored lines at full resolution, with straight colour. Grey has Cb = Cr = 0.
Picture decode_samples(const Format& format, const Samples& samples);

/// The reverse. Codes are clamped but not rounded.
Samples encode_samples(const Format& format, Picture picture);

}  // namespace cscam::reference
