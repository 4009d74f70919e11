// Frame intervals, and how the camera measures and reduces a frame rate.
#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>

namespace cscam::camera {

/// CLOCK_MONOTONIC.
using Clock = std::chrono::steady_clock;

/// Seconds per frame, as in V4L2's `timeperframe`. Neither part is 0.
struct Interval {
  std::uint32_t numerator = 1;
  std::uint32_t denominator = 30;

  double seconds() const { return static_cast<double>(numerator) / denominator; }
  constexpr Clock::duration duration() const {
    return Clock::duration{std::chrono::seconds{numerator}} / denominator;
  }
  bool operator==(const Interval&) const = default;
};

/// A reader can set any interval from the first of these to the second. A producer may have any
/// interval, but what readers are told of it is clamped between the first and the third.
inline constexpr Interval shortest_interval{1, 240};
inline constexpr Interval longest_reader_interval{1, 1};
inline constexpr Interval longest_listed_interval{60, 1};

constexpr Interval clamped(Interval interval, Interval longest) {
  return std::ranges::clamp(interval, shortest_interval, longest, {}, &Interval::duration);
}

/// Measures the rate of a stream of frames, ignoring jitter and an occasional burst or stall. It
/// has no lock: its owner guards it.
class RateMeter {
 public:
  void add(Clock::time_point arrival);

  /// Returns nothing until a few frames have arrived.
  std::optional<double> seconds_per_frame() const;

  /// Returns `declared`, unless the measured interval clearly differs. In that case it returns the
  /// measured one, rounded to a common video rate if one is close.
  std::optional<Interval> interval(std::optional<Interval> declared) const;

 private:
  Clock::time_point at(std::size_t index) const { return arrivals_[index % arrivals_.size()]; }

  std::array<Clock::time_point, 256> arrivals_{};
  std::size_t count_ = 0;
};

/// Picks frames from a faster stream so that they come evenly at a slower rate. Each reader has
/// one, which the camera's lock guards.
class Decimator {
 public:
  /// Whether to keep a frame. `source` is the time between the stream's frames, if known.
  bool keep(Clock::time_point arrival, Clock::duration wanted,
            std::optional<Clock::duration> source);

 private:
  std::optional<Clock::time_point> due_;
};

}  // namespace cscam::camera
