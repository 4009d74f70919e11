// When a source's frames are due.
#pragma once

#include <chrono>
#include <optional>

#include "feed/decode/frame_source.hpp"

namespace cscam::feed {

/// Turns a source's timestamps into the times at which its frames are written, and skips frames
/// when a live source has a backlog. The Player owns it and uses it on the main thread.
class Schedule {
 public:
  using Clock = std::chrono::steady_clock;

  /// `backlog` is how much of a live source may have arrived while it was being opened.
  Schedule(Pace pace, Clock::duration backlog);

  /// Returns when the frame is due, or nothing if it must be skipped to catch up. After a loop, a
  /// stall or a backward jump in the timestamps, the schedule continues from the previous frame.
  std::optional<Clock::time_point> due_time(const DecodedFrame& decoded, Clock::time_point now);

  /// When the last frame has been shown for as long as it should.
  Clock::time_point end() const;

 private:
  Clock::duration step_to(const DecodedFrame& decoded) const;
  /// Updates the lag of a live or piped source, and returns whether to skip this frame.
  bool should_skip(bool waited, Clock::time_point now);

  const Pace pace_;
  /// The previous frame's time and duration. Its other fields are not set.
  std::optional<DecodedFrame> last_;
  Clock::time_point due_;

  /// The total by which a live source's frames have been delayed. If reading the source then never
  /// blocks, that much video is waiting in a buffer.
  Clock::duration lag_;
  Clock::time_point last_wait_;
  Clock::time_point last_shown_;
  bool skipping_ = false;
};

}  // namespace cscam::feed
