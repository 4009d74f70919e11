// Fits an OctaveTable, which the kernels can evaluate quickly, to a function.
#pragma once

#include <functional>
#include <optional>

#include "kernels/octave_table.hpp"

namespace cscam::pixel {

/// `noise` is how far off the input may be, and `tolerance` gives the error allowed where the
/// function has a given value. Nothing if a table cannot keep within that.
std::optional<OctaveTable> fit_table(const std::function<double(double)>& function, double noise,
                                     const std::function<double(double)>& tolerance);

}  // namespace cscam::pixel
