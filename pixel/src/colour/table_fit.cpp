#include "colour/table_fit.hpp"

#include <algorithm>
#include <cmath>

namespace cscam::pixel {

std::optional<OctaveTable> fit_table(const std::function<double(double)>& function, double noise,
                                     const std::function<double(double)>& tolerance) {
  constexpr int checks = 16;
  // A little under 1, so that neither rounding nor the difference of two outputs can overflow.
  constexpr double output_scale = OctaveTable::one - 6;
  OctaveTable table;
  double start = 0;
  for (std::size_t segment = 0; segment < OctaveTable::segments; ++segment) {
    const double end = std::ldexp(2, static_cast<int>(segment) - int{OctaveTable::segments});
    const auto input = [&](double place) { return (start + end + place * (end - start)) / 2; };

    // Through both ends and the middle, so that the segments meet and black and white are exact.
    const double middle = function(input(0));
    const double ends[] = {function(start), function(end)};
    const std::array parabola{middle, (ends[1] - ends[0]) / 2, (ends[1] + ends[0]) / 2 - middle};
    for (std::size_t power = 0; power < parabola.size(); ++power) {
      table.coefficients[power][segment] =
          static_cast<std::int16_t>(std::lround(parabola[power] * output_scale));
    }

    // Rounding must not take black below 0.
    auto& [constant, linear, square] = table.coefficients;
    constant[segment] = std::max<int>(constant[segment], linear[segment] - square[segment] + 1);

    for (int check = -checks; check <= checks; ++check) {
      const double place = static_cast<double>(check) / checks;
      const double wanted = function(input(place));
      const double error = parabola[0] + place * (parabola[1] + place * parabola[2]) - wanted;
      const double jitter = function(input(place) + noise) - wanted;
      if (std::abs(error) + std::abs(jitter) > tolerance(wanted)) return std::nullopt;
    }
    start = end;
  }
  return table;
}

}  // namespace cscam::pixel
