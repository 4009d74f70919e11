#include "colour/transfer.hpp"

namespace cscam::pixel {
namespace {

// SMPTE ST 2084.
constexpr double pq_m1 = 2610.0 / 4096 / 4;
constexpr double pq_m2 = 2523.0 / 4096 * 128;
constexpr double pq_c1 = 3424.0 / 4096;
constexpr double pq_c2 = 2413.0 / 4096 * 32;
constexpr double pq_c3 = 2392.0 / 4096 * 32;

/// A knee that was scaled and scaled back must not fall below itself.
bool below(double value, double knee) {
  return value < knee * (1 - 1e-12);
}

/// A power law with a straight toe, or else PQ.
struct Function {
  double exponent = 1;
  double lift = 0;
  double slope = 1;
  double light_knee = 0;
  double signal_knee = 0;
  bool perceptual = false;
  /// What 1.0 stands for, in cd/m².
  double peak = 100;

  double signal(double light) const {
    if (perceptual) {
      const double power = std::pow(light, pq_m1);
      return std::pow((pq_c1 + pq_c2 * power) / (1 + pq_c3 * power), pq_m2);
    }
    return below(light, light_knee) ? slope * light
                                    : (1 + lift) * std::pow(light, 1 / exponent) - lift;
  }

  double light(double signal) const {
    if (perceptual) {
      const double power = std::pow(signal, 1 / pq_m2);
      return std::pow(std::max(power - pq_c1, 0.0) / (pq_c2 - pq_c3 * power), 1 / pq_m1);
    }
    return below(signal, signal_knee) ? signal / slope
                                      : std::pow((signal + lift) / (1 + lift), exponent);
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
      return {.perceptual = true, .peak = 10000};
    case Transfer::none:
      break;
  }
  constexpr double never = 1e30;
  return {.light_knee = never, .signal_knee = never};
}

// ITU-R BT.2100, table 5.
Curve fit_hlg(double tolerance) {
  constexpr double a = 0.17883277;
  constexpr double b = 0.28466892;
  constexpr double c = 0.55991073;
  return fit_curve(
      {.function = [](double signal) { return std::sqrt((std::exp((signal - c) / a) + b) / 4); },
       .tolerance = [&](double) { return tolerance; },
       .knee = 0.5});
}

/// The most that any output loses to other channels' light of 1.
double subtracted(const Affine& mixing) {
  double most = 0;
  for (const Vector& row : mixing.matrix) {
    most = std::max(most, -std::min(row[0], 0.0) - std::min(row[1], 0.0) - std::min(row[2], 0.0));
  }
  return most;
}

/// The error in light, on the target's scale, that moves the target's signal by about `step`.
struct LightTolerance {
  Function target;
  double step;
  /// Where channels are subtracted, an error in a bright one can land on black, where the target's
  /// curve is steepest. That is rare, so it may be allowed a larger step.
  double black_step;
  double gain;
  double loss;
  double brightest;
  /// Light above 1 is divided by about itself, and so are its errors.
  bool tone_mapped = false;

  double operator()(double light) const {
    const double peaks = std::max(light, 1.0);
    const double own = target.light_step(std::min(light, 1.0), step) * peaks;
    if (negligible(loss)) return own;
    // Light this strong cannot be cancelled, though it can cancel another channel's.
    const double weight = light > 2 * loss * brightest ? 2 * loss : gain;
    // Cancelling is rarer still far above the peak, and no fit can beat a float's rounding.
    const double near_black =
        target.light(black_step) / weight * (tone_mapped ? peaks : std::cbrt(peaks));
    return std::min(own, std::max(near_black, 2e-6 * light + 1e-9));
  }
};

}  // namespace

Signal signal_of(const Colorimetry& colorimetry) {
  const bool xvycc =
      colorimetry.encoding == Encoding::xv601 || colorimetry.encoding == Encoding::xv709;
  return {colorimetry.transfer, xvycc && colorimetry.transfer != Transfer::smpte2084};
}

CurvePair fit_curves(Signal source, double reach, const Affine& mixing, Signal target,
                     unsigned depth) {
  const Function from = source.hlg ? Function{.peak = 1000} : function_of(source.transfer);
  const Function to = function_of(target.transfer);
  const double scale = from.peak / (target.tone_mapped ? reference_white : to.peak);
  // Each curve may be off by an eighth of a code, so black and white round to themselves. Single
  // precision gives out at about 13 bits.
  const double step = 0.125 / (1U << std::clamp(depth, 8U, 13U));

  double high = source.extended ? reach : 1;
  const bool clips = !target.extended && !target.tone_mapped;
  if (mixing.diagonal() && clips && scale > 1) high = from.signal(1 / scale);

  const double brightest = scale * from.light(high);
  // Extended light can itself be negative.
  const double mixing_gain = mixing.reach(-1, 1);
  const double loss = source.extended && !mixing.diagonal() ? mixing_gain : subtracted(mixing);
  const LightTolerance tolerance{to,   step,      4 * step,          mixing_gain,
                                 loss, brightest, target.tone_mapped};

  // A curve with no toe is free to take the unit that keeps the numbers near 1.
  const double target_peak = to.light_knee > 0 ? to.slope : from.slope / scale;
  const double source_peak = scale * target_peak;
  const double gain = from.signal_knee > 0 ? source_peak / from.slope : 1;
  const Curve to_light =
      source.hlg
          ? fit_hlg(step / 32)
          : fit_curve(
                {.function = [&](double signal) { return source_peak * from.light(signal / gain); },
                 .tolerance =
                     [&](double light) { return target_peak * tolerance(light / target_peak); },
                 .knee = gain * from.signal_knee,
                 .high = gain * high,
                 .mirrored = source.extended});

  const double mixed = mixing.reach(source.extended ? -brightest : 0, brightest);
  const double peak = target.extended && !target.tone_mapped ? mixed : std::min(mixed, 1.0);
  const Curve to_signal =
      fit_curve({.function = [&](double light) { return to.signal(light / target_peak); },
                 .tolerance = [&](double) { return step; },
                 .knee = target_peak * to.light_knee,
                 .high = target_peak * peak,
                 .mirrored = target.extended,
                 .allow_rough_root = depth <= 8 && peak <= 1});
  return {gain, to_light, source_peak, target_peak, to_signal};
}

std::optional<TablePair> fit_tables(Signal source, const Affine& mixing, Signal target) {
  const Function from = function_of(source.transfer);
  const Function to = function_of(target.transfer);
  if (source.extended || target.extended || from.peak != to.peak) return std::nullopt;

  // The worst rounding errors: of the matrix before the first table, and from there to the second.
  constexpr double code = 1.0 / 255;
  constexpr double signal_noise = 0.04 * code;
  constexpr double light_noise = 2.5 / OctaveTable::one;
  if (mixing.identity()) {
    const auto both = fit_table([&](double signal) { return to.signal(from.light(signal)); },
                                signal_noise, [](double) { return 0.5 * code; });
    return both ? std::optional(TablePair{*both}) : std::nullopt;
  }
  const LightTolerance tolerance{
      to, 0.35 * code, 0.5 * code, mixing.reach(-1, 1), subtracted(mixing), 1};
  const auto first =
      fit_table([&](double signal) { return from.light(signal); }, signal_noise, tolerance);
  const auto second = fit_table([&](double light) { return to.signal(light); }, light_noise,
                                [](double) { return 0.4 * code; });
  return first && second ? std::optional(TablePair{*first, second}) : std::nullopt;
}

}  // namespace cscam::pixel
