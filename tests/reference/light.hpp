// Transfer functions and primaries, from the kernel's "Detailed Colorspace Descriptions".
#pragma once

#include "reference/format.hpp"

namespace cscam::reference {

using Triple = std::array<double, 3>;
using Matrix = std::array<Triple, 3>;

Triple operator*(const Matrix& matrix, const Triple& vector);

/// Light is in units of 100 cd/m². Both functions are mirrored below zero.
double to_light(v4l2_xfer_func curve, double signal);
double to_signal(v4l2_xfer_func curve, double light);
double peak_light(v4l2_xfer_func curve);

/// What a display of 1,000 cd/m² makes of an HLG signal.
Triple hlg_to_light(const Triple& signal);
/// From HDR's light to that of a display whose white is 1. The peak is in cd/m².
Triple tone_map(Triple light, double peak);

bool same_primaries(v4l2_colorspace first, v4l2_colorspace second);
/// Takes linear RGB from one set of primaries to another.
Matrix primaries_matrix(v4l2_colorspace from, v4l2_colorspace to);

}  // namespace cscam::reference
