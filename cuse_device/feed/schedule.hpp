// When a source's frames are due.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

#include "feed/decode/frame_source.hpp"

namespace cscam::feed {

/// Turns a source's timestamps into the times at which its frames are written. A recording keeps
/// its speed on a machine that is too slow for it, and frames are skipped. The frames of a
/// real-time sender are due as they arrive instead, and its backlog is skipped. The Player owns it
/// and uses it on the main thread.
class Schedule {
 public:
  using Clock = std::chrono::steady_clock;
  /// What a recording does if its frames keep coming late.
  enum class WhenLate : std::uint8_t { skip, slow_down };

  explicit Schedule(WhenLate when_late = WhenLate::skip) : when_late_(when_late) {}

  /// Returns when the frame is due, or nothing if it must be skipped to catch up. After a loop, a
  /// stall or a backward jump in the timestamps, the schedule continues from the previous frame.
  std::optional<Clock::time_point> due_time(const DecodedFrame& decoded, Clock::time_point now);

  /// Call it when the frame has been converted and written.
  void on_shown(Clock::time_point now);

  /// How late the last frame was, if that is so late that frames should be left out. Otherwise 0.
  Clock::duration lateness() const;

  /// When the last frame has been shown for as long as it should.
  Clock::time_point end() const;

 private:
  Clock::duration step_to(const DecodedFrame& decoded) const;
  /// Sets `lateness_` for a frame of a recording. After a stall, it moves `due_` instead.
  void measure_lateness(Clock::time_point now);

  WhenLate when_late_;
  /// The previous frame's time and duration. Its other fields are not set.
  std::optional<DecodedFrame> last_;
  Clock::time_point due_;
  Clock::time_point last_shown_;
  Clock::time_point may_skip_until_;
  Clock::duration lateness_{};
  /// When a frame last came much later than the one before.
  std::optional<Clock::time_point> last_delay_;
};

}  // namespace cscam::feed
