// When a source's frames are due.
#pragma once

#include <chrono>
#include <optional>

#include "feed/decode/frame_source.hpp"

namespace cscam::feed {

/// Turns a source's timestamps into the times at which its frames are written. The frames of a
/// real-time sender are due as they arrive instead, and its backlog is skipped. The Player owns it
/// and uses it on the main thread.
class Schedule {
 public:
  using Clock = std::chrono::steady_clock;

  /// Returns when the frame is due, or nothing if it must be skipped to catch up. After a loop, a
  /// stall or a backward jump in the timestamps, the schedule continues from the previous frame.
  std::optional<Clock::time_point> due_time(const DecodedFrame& decoded, Clock::time_point now);

  /// When the last frame has been shown for as long as it should.
  Clock::time_point end() const;

 private:
  Clock::duration step_to(const DecodedFrame& decoded) const;

  /// The previous frame's time and duration. Its other fields are not set.
  std::optional<DecodedFrame> last_;
  Clock::time_point due_;
  Clock::time_point last_shown_;
};

}  // namespace cscam::feed
