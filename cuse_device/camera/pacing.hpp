// Frame rates: stating, measuring and thinning them.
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

/// Seconds per frame. Neither part is 0.
struct Interval {
  std::uint32_t numerator = 1;
  std::uint32_t denominator = 30;

  double seconds() const { return static_cast<double>(numerator) / denominator; }
  constexpr Clock::duration duration() const {
    return Clock::duration{std::chrono::seconds{numerator}} / denominator;
  }
  bool operator==(const Interval&) const = default;
};

/// The rates that a reader can set. A producer may have any, and readers are told the nearest
/// between the first and the last of these.
inline constexpr Interval shortest_interval{1, 240};
inline constexpr Interval longest_reader_interval{1, 1};
inline constexpr Interval longest_listed_interval{60, 1};

constexpr Interval clamped(Interval interval, Interval longest) {
  return std::ranges::clamp(interval, shortest_interval, longest, {}, &Interval::duration);
}

/// Measures the rate of a stream of frames, unmoved by jitter and by the odd burst or stall.
class RateMeter {
 public:
  void add(Clock::time_point arrival);

  /// Empty until a few frames have come.
  std::optional<double> seconds_per_frame() const;

  /// The rate to report: `declared` unless the frames plainly contradict it; else the measured
  /// one, as the usual video rate that it is close to.
  std::optional<Interval> interval(std::optional<Interval> declared) const;

 private:
  Clock::time_point at(std::size_t index) const { return arrivals_[index % arrivals_.size()]; }

  std::array<Clock::time_point, 256> arrivals_{};
  std::size_t count_ = 0;
};

/// Picks frames from a faster stream so that they come evenly at a slower rate.
class Decimator {
 public:
  /// Whether to keep a frame. `source` is the time between the stream's frames, if known.
  bool keep(Clock::time_point arrival, Clock::duration wanted,
            std::optional<Clock::duration> source);

 private:
  std::optional<Clock::time_point> due_;
};

}  // namespace cscam::camera
