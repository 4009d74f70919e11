// The readers of one format, and the thread that converts for them.
#pragma once

#include <condition_variable>
#include <cstdint>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "camera/feed.hpp"

namespace cscam::camera {

/// A reader as its channel sees it.
struct Mailbox {
  explicit Mailbox(ReaderOptions reader_options);

  bool has_room() const { return grants.size() >= options.format.buffers_per_frame(); }
  bool awaits_first() const { return settled == 0 && serving == 0 && !opening.frame; }

  ReaderOptions options;
  /// A ring of `waiting` deliveries from `first` on.
  std::vector<Delivery> deliveries;
  std::size_t first = 0;
  std::size_t waiting = 0;
  /// Oldest first. There is always capacity for as many as `deliveries` holds.
  std::vector<TargetBuffer> grants;

  Decimator decimator;
  /// Frames meant for this reader so far, and how many of them are settled: delivered or lost.
  std::uint64_t offered = 0;
  std::uint64_t settled = 0;
  /// The last one offered is the producer's newest frame.
  bool fresh = false;
  /// The first frame published since it came, kept so that a burst of later ones cannot replace it.
  Picture opening;
  Clock::time_point opening_arrival;
  /// Silence up to this time has been filled with repeats or placeholders.
  Clock::time_point filled_until;
  /// When a delivery last used up its room, and whether it then stayed without for long.
  Clock::time_point full_since;
  bool stalled = false;
  /// The offer that the conversion under way will settle, or 0.
  std::uint64_t serving = 0;

  Clock::time_point last_timestamp;
  std::uint64_t delivered = 0;
  RateMeter meter;
};

/// Each target has a thread of its own, so that a costly one delays no other.
/// Every member but the destructor is called with the feed's mutex held.
class Channel {
 public:
  Channel(Feed& feed, const Target& target);

  /// Without readers the thread frees its memory and ends, and the channel is of no further use.
  bool finished() const { return finished_; }
  const Target& target() const { return target_; }

  void add(Mailbox& mailbox);
  void remove(Mailbox& mailbox);

  /// Offers the feed's newest frame to the readers whose rate asks for it.
  void offer();
  void wake() { changed_.notify_one(); }

  void report(std::vector<ReaderStatus>& readers) const;

 private:
  struct Task {
    /// Without a frame, the placeholder.
    Picture picture;
    Clock::time_point timestamp;
    TargetBuffer room;
  };

  void run();
  /// Until there are none. Returns unlocked, so that freeing the converter holds up nobody.
  void serve_readers(std::unique_lock<std::mutex>& lock);
  /// Marks the readers that the task is for. Without one, `next` says when to look again.
  std::optional<Task> choose(Clock::time_point now, Clock::time_point& next);
  std::optional<Task> choose_opening();
  bool choose_filler(Mailbox& mailbox, Clock::time_point now, Clock::time_point& next) const;
  void deliver(const FrameRef& frame, Clock::time_point timestamp);

  Feed& feed_;
  const Target target_;
  std::condition_variable changed_;
  std::vector<Mailbox*> mailboxes_;
  /// Of the last reader to leave, until the thread has let go of its frames.
  std::shared_ptr<const void> upkeep_;
  bool finished_ = false;

  std::vector<std::string> stages_;
  Clock::duration time_per_frame_{};
  std::uint64_t conversions_ = 0;

  std::jthread thread_;
};

}  // namespace cscam::camera
