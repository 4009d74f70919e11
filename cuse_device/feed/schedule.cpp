#include "feed/schedule.hpp"

#include <algorithm>

#include "feed/decode/arrival_meter.hpp"

namespace cscam::feed {
namespace {

using namespace std::chrono_literals;
using Clock = Schedule::Clock;

/// A longer gap in the timestamps is where two recordings were joined.
constexpr double longest_step = 3600;
/// Frames that are no later than this are all shown, as quickly as they come.
constexpr Clock::duration most_lateness = 250ms;
/// A delay is a stall if it is this long, or if there has been no other for this long. Otherwise
/// the machine is too slow.
constexpr Clock::duration stall_time = 3s;
/// Without key frames to jump to, a recording may never catch up. It gives up the rest of the time.
constexpr Clock::duration longest_catch_up = 10s;
/// A sender's bursts of up to this many frames are too short to be worth spreading out.
constexpr std::size_t short_burst = 2;

Clock::duration seconds(double count) {
  return std::chrono::duration_cast<Clock::duration>(
      std::chrono::duration<double>{std::min(count, longest_step)});
}

}  // namespace

Clock::duration Schedule::step_to(const DecodedFrame& decoded) const {
  const double step = decoded.time && last_->time ? *decoded.time - *last_->time : 0;
  const double longest = decoded.backlog ? longest_live_step.count() : longest_step;
  return seconds(step > 0 && step < longest ? step : last_->duration);
}

void Schedule::measure_lateness(Clock::time_point now) {
  if (const Clock::duration delay = now - due_ - lateness_; delay > most_lateness) {
    if (delay > stall_time || !last_delay_ || now - *last_delay_ > stall_time) due_ += delay;
    last_delay_ = now;
  }
  due_ = std::max(due_, now - longest_catch_up);
  lateness_ = std::max<Clock::duration>(now - due_, 0s);
}

// Skipping a decoded frame saves only the time that showing it takes. So a frame is worth showing,
// however late, once decoding has had several times as long.
void Schedule::on_shown(Clock::time_point now) {
  const Clock::duration cost = now - std::max(due_, last_shown_);
  may_skip_until_ = now + std::min(4 * cost, most_lateness);
}

Clock::duration Schedule::lateness() const {
  return lateness_ > most_lateness ? lateness_ : 0s;
}

std::optional<Clock::time_point> Schedule::due_time(const DecodedFrame& decoded,
                                                    Clock::time_point now) {
  const bool first = !last_;
  const Clock::duration step = first ? 0s : step_to(decoded);
  last_ = DecodedFrame{.time = decoded.time, .duration = decoded.duration};
  const Backlog backlog = decoded.backlog.value_or(Backlog{});
  const bool is_behind = backlog.frames > backlog.burst;
  if (first || (backlog.real_time && (is_behind || backlog.burst <= short_burst))) {
    due_ = now;
    // A decoder that cannot catch up must still show something.
    if (!first && is_behind && now - last_shown_ < most_lateness) return std::nullopt;
  } else if (backlog.real_time) {
    // A burst plays a little fast, so that it is over when the next one comes.
    due_ = std::max(now, due_ + std::min(step * 9 / 10, most_lateness));
  } else if (!decoded.backlog && step > 0s && when_late_ == WhenLate::skip) {
    due_ += step;
    measure_lateness(now);
    const bool is_over = lateness_ > most_lateness + seconds(decoded.duration);
    if (is_over && now < may_skip_until_) return std::nullopt;
  } else {
    due_ = due_ + step < now - most_lateness ? now : due_ + step;
  }
  last_shown_ = now;
  return due_;
}

Clock::time_point Schedule::end() const {
  return last_ ? due_ + seconds(last_->duration) : due_;
}

}  // namespace cscam::feed
