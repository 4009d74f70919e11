#include "feed/schedule.hpp"

#include <algorithm>
#include <utility>

namespace cscam::feed {
namespace {

using namespace std::chrono_literals;
using Clock = Schedule::Clock;

/// A longer gap in the timestamps is where two recordings were joined.
constexpr double longest_step = 3600;
/// If a frame is later than this, the schedule shifts, so that the following frames are not rushed.
constexpr Clock::duration most_lateness = 250ms;
/// Bursts that come less often than this count as a backlog.
constexpr Clock::duration longest_burst = 2s;
constexpr Clock::duration shortest_untimed_step = 4ms;

Clock::duration seconds(double count) {
  return std::chrono::duration_cast<Clock::duration>(
      std::chrono::duration<double>{std::min(count, longest_step)});
}

}  // namespace

Schedule::Schedule(Pace pace, Clock::duration backlog)
    : pace_(pace), lag_(pace == Pace::live ? backlog : 0s) {}

Clock::duration Schedule::step_to(const DecodedFrame& decoded) const {
  if (pace_ == Pace::untimed) return shortest_untimed_step;
  const double step = decoded.time && last_->time ? *decoded.time - *last_->time : 0;
  const double longest = pace_ == Pace::live ? 10 : longest_step;
  return seconds(step > 0 && step < longest ? step : last_->duration);
}

std::optional<Clock::time_point> Schedule::due_time(const DecodedFrame& decoded,
                                                    Clock::time_point now) {
  const Clock::duration step = last_ ? step_to(decoded) : 0s;
  due_ = last_ ? due_ + step : now;
  const bool first = !last_;
  last_ = DecodedFrame{.time = decoded.time, .duration = decoded.duration};
  if (pace_ == Pace::recorded || pace_ == Pace::untimed) {
    if (due_ < now - most_lateness) due_ = now;
  } else if (!first && should_skip(seconds(decoded.waited) > step / 2, now)) {
    return std::nullopt;
  }
  last_shown_ = now;
  return due_;
}

bool Schedule::should_skip(bool waited, Clock::time_point now) {
  if (waited) last_wait_ = now;
  if (waited || due_ >= now) skipping_ = false;
  if (!skipping_ &&
      (due_ < now - most_lateness || (waited && (due_ < now || pace_ == Pace::live)))) {
    lag_ = std::max<Clock::duration>(lag_ + (now - due_), 0s);
    due_ = now;
  }
  if (lag_ > most_lateness && now - last_wait_ > longest_burst) {
    due_ -= std::exchange(lag_, 0s);
    skipping_ = true;
  }
  return skipping_ && now - last_shown_ < most_lateness;
}

Clock::time_point Schedule::end() const {
  return last_ ? due_ + seconds(last_->duration) : due_;
}

}  // namespace cscam::feed
