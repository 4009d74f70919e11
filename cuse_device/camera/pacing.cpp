#include "camera/pacing.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace cscam::camera {
namespace {

constexpr std::size_t fewest_arrivals = 4;

constexpr Interval usual_intervals[] = {
    {1, 1},  {1, 2},  {1, 5},        {1, 10},  {1, 12},  {1, 15},       {1, 20},
    {1, 24}, {1, 25}, {1001, 24000}, {1, 30},  {1, 48},  {1001, 30000}, {1, 50},
    {1, 60}, {1, 90}, {1001, 60000}, {1, 100}, {1, 120}, {1, 144},      {1, 240},
};

double distance(Interval interval, double seconds) {
  return std::abs(interval.seconds() / seconds - 1);
}

}  // namespace

void RateMeter::add(Clock::time_point arrival) {
  if (count_ >= 2) {
    // Start again after a long pause, which would distort the measurement.
    const Clock::duration gap = arrival - at(count_ - 1);
    if (gap > std::chrono::seconds{1} && gap > 4 * (at(count_ - 1) - at(count_ - 2))) count_ = 0;
  }
  arrivals_[count_++ % arrivals_.size()] = arrival;
}

std::optional<double> RateMeter::seconds_per_frame() const {
  const std::size_t known = std::min(count_, arrivals_.size());
  if (known < fewest_arrivals) return std::nullopt;
  // Each span covers half of the recorded frames, which is long enough to tell 30 fps from 29.97
  // within seconds. The interquartile mean of the spans averages out jitter and ignores outliers.
  const std::size_t half = known / 2;
  std::array<Clock::duration, std::tuple_size_v<decltype(arrivals_)> / 2> spans;
  for (std::size_t i = 0; i < half; ++i) spans[i] = at(count_ - 1 - i) - at(count_ - 1 - i - half);
  std::sort(spans.begin(), spans.begin() + half);
  const std::size_t outer = half / 4;
  const std::chrono::duration<double> sum =
      std::accumulate(spans.begin() + outer, spans.begin() + half - outer, Clock::duration{1});
  return sum.count() / static_cast<double>((half - 2 * outer) * half);
}

std::optional<Interval> RateMeter::interval(std::optional<Interval> declared) const {
  const std::optional<double> seconds = seconds_per_frame();
  constexpr std::size_t enough_to_contradict = 16;
  if (!seconds) return declared;
  if (declared && (count_ < enough_to_contradict || distance(*declared, *seconds) < 0.05)) {
    return declared;
  }
  const Interval usual = std::ranges::min(
      usual_intervals, {}, [&](Interval interval) { return distance(interval, *seconds); });
  if (distance(usual, *seconds) < 0.03) return usual;
  const auto tenths = static_cast<std::uint32_t>(std::clamp(std::round(10 / *seconds), 1.0, 1e4));
  const std::uint32_t common = std::gcd(tenths, 10U);
  return Interval{10 / common, tenths / common};
}

bool Decimator::keep(Clock::time_point arrival, Clock::duration wanted,
                     std::optional<Clock::duration> source) {
  // From a much faster source, keep the frame nearest to the due time. If the source has about the
  // wanted rate, an early frame is only jitter, and must not be dropped.
  const bool much_faster = source && *source * 4 < wanted * 3;
  const Clock::duration tolerance = much_faster ? *source / 2 : wanted * 3 / 2;
  if (due_ && arrival < *due_ - tolerance) return false;
  due_ = std::max(due_.value_or(arrival), arrival - tolerance) + wanted;
  return true;
}

}  // namespace cscam::camera
