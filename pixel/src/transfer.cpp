#include "transfer.hpp"

#include <limits>

namespace cscam::pixel {
namespace {

// SMPTE ST 2084.
constexpr double pq_m1 = 2610.0 / 4096 / 4;
constexpr double pq_m2 = 2523.0 / 4096 * 128;
constexpr double pq_c1 = 3424.0 / 4096;
constexpr double pq_c2 = 2413.0 / 4096 * 32;
constexpr double pq_c3 = 2392.0 / 4096 * 32;

/// A power law with a straight toe, or else PQ.
struct Function {
  double exponent = 1;
  double lift = 0;
  double slope = 1;
  double light_knee = 0;
  double signal_knee = 0;
  bool perceptual = false;

  /// What 1.0 stands for, in cd/m².
  double peak() const { return perceptual ? 10000 : 100; }

  double signal(double light) const {
    if (perceptual) {
      const double power = std::pow(light, pq_m1);
      return std::pow((pq_c1 + pq_c2 * power) / (1 + pq_c3 * power), pq_m2);
    }
    // A knee that was scaled and scaled back must stay on its side.
    return light < light_knee * (1 - 1e-12) ? slope * light
                                            : (1 + lift) * std::pow(light, 1 / exponent) - lift;
  }

  double light(double signal) const {
    if (perceptual) {
      const double power = std::pow(signal, 1 / pq_m2);
      return std::pow(std::max(power - pq_c1, 0.0) / (pq_c2 - pq_c3 * power), 1 / pq_m1);
    }
    return signal < signal_knee ? signal / slope : std::pow((signal + lift) / (1 + lift), exponent);
  }

  /// How much more light than `value` raises the signal by `step`.
  double light_step(double value, double step) const {
    const double start = signal(value);
    return start < signal_knee ? step / slope : light(start + step) - light(start);
  }
};

// From the kernel's "Detailed Colorspace Descriptions".
Function function_of(Transfer transfer) {
  switch (transfer) {
    case Transfer::rec709:
      return {1 / 0.45, 0.099, 4.5, 0.018, 0.081};
    case Transfer::srgb:
      return {2.4, 0.055, 12.92, 0.0031308, 0.04045};
    case Transfer::smpte240m:
      return {1 / 0.45, 0.1115, 4, 0.0228, 0.0913};
    case Transfer::oprgb:
      return {2.19921875};
    case Transfer::dci_p3:
      return {2.6};
    case Transfer::smpte2084:
      return {.perceptual = true};
    case Transfer::none:
      break;
  }
  constexpr double never = std::numeric_limits<float>::max();
  return {.light_knee = never, .signal_knee = never};
}

bool subtracts(const Affine& mixing) {
  return std::ranges::any_of(mixing.matrix, [](const Vector& row) {
    return std::ranges::any_of(row,
                               [](double weight) { return weight < 0 && !negligible(weight); });
  });
}

}  // namespace

Signal signal_of(const Colorimetry& colorimetry) {
  const bool xvycc =
      colorimetry.encoding == Encoding::xv601 || colorimetry.encoding == Encoding::xv709;
  return {colorimetry.transfer, xvycc && colorimetry.transfer != Transfer::smpte2084};
}

CurvePair fit_curves(Signal source, double reach, const Affine& mixing, Signal target,
                     unsigned depth) {
  const Function from = function_of(source.transfer);
  const Function to = function_of(target.transfer);
  const double scale = from.peak() / to.peak();
  // Each curve may be off by an eighth of a code, so black and white round to themselves. Single
  // precision gives out at about 13 bits.
  const double step = 0.125 / (1U << std::clamp(depth, 8U, 13U));

  double high = source.extended ? reach : 1;
  if (mixing.diagonal() && !target.extended && scale > 1) high = from.signal(1 / scale);

  // Where channels are subtracted, an error in a bright one can land on black, where the target's
  // curve is steepest. That is rare, so it may cost half a code, and up to two from the very top
  // of PQ. Nor can a fit beat a float's rounding.
  const bool cancels = subtracts(mixing) || (source.extended && !mixing.diagonal());
  const double near_black = to.light(4 * step) / mixing.reach(-1, 1);
  const auto tolerance = [&](double light) {
    const double peaks = std::max(light, 1.0);
    const double own = to.light_step(std::min(light, 1.0), step) * peaks;
    const double cancelled = std::max(near_black * std::cbrt(peaks), 2e-6 * light + 1e-9);
    return cancels ? std::min(own, cancelled) : own;
  };
  const double unit = scale / from.slope;
  const Curve to_light =
      fit_curve({.function = [&](double signal) { return from.slope * from.light(signal); },
                 .tolerance = [&](double light) { return tolerance(unit * light) / unit; },
                 .knee = from.signal_knee,
                 .high = high,
                 .mirrored = source.extended});

  const double brightest = scale * from.light(high);
  const double mixed = mixing.reach(source.extended ? -brightest : 0, brightest);
  const double peak = target.extended ? mixed : std::min(mixed, 1.0);
  Curve to_signal =
      fit_curve({.function = [&](double light) { return to.signal(light / to.slope); },
                 .tolerance = [&](double) { return step; },
                 .knee = to.slope * to.light_knee,
                 .high = to.slope * peak,
                 .mirrored = target.extended,
                 .allow_rough_root = depth <= 8 && peak <= 1});
  // The toe takes whatever the first curve's error leaves below 0.
  to_signal.clamps = cancels || source.extended || to.light_knee == 0 || !negligible(mixed - peak);
  return {to_light, from.slope, to.slope, unit * to.slope, to_signal};
}

}  // namespace cscam::pixel
