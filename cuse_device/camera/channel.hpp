// The inside of the camera: the state that its threads share, and one conversion thread for each
// format that readers want. Only camera/ uses this header.
#pragma once

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "camera/camera.hpp"
#include "camera/converter.hpp"
#include "camera/producer_slot.hpp"
#include "system/mutex.hpp"

namespace cscam::camera {

/// What decides which frames readers get, and when. The Camera owns it, and every channel reads it.
struct SharedState {
  /// When no frame has arrived for this long, the camera starts to repeat the last one.
  static constexpr std::chrono::milliseconds repeat_after{250};
  /// How long the last frame is still shown after its producer has closed the node. Many producers
  /// reopen the node to change their format.
  static constexpr std::chrono::seconds hold_after_close{1};
  /// How long readers wait for a source that is starting. Browsers give up after 10 s.
  static constexpr std::chrono::seconds source_start_timeout{5};

  explicit SharedState(CameraOptions camera_options)
      : options(std::move(camera_options)), decoder(options.size_limit) {}

  /// When the producer starts to count as silent, so that readers get repeats or the placeholder.
  Clock::time_point silent_from() const CSCAM_REQUIRES(mutex) {
    return std::min(current->arrival + repeat_after, current->stopped_at);
  }
  /// When a picture that arrived at `time` has been repeated for too long.
  Clock::time_point stale_from(Clock::time_point time) const {
    return options.placeholder_after ? time + *options.placeholder_after : never;
  }
  Clock::time_point placeholder_from() const CSCAM_REQUIRES(mutex) {
    if (current->shown_as || current->playback) return never;
    return std::min(stale_from(current->arrival), current->last_frame_shown_until);
  }
  /// Until this time a new reader gets neither repeats nor the placeholder, because a source is
  /// starting, or a producer that has just closed the node may open it again.
  Clock::time_point producer_awaited_until() const CSCAM_REQUIRES(mutex) {
    const bool holds = options.placeholder.kind == Placeholder::Kind::hold;
    const ProducerSlot& slot = *current;
    if (slot.shown_as) return {};
    if (slot.producer || holds || slot.last_frame_shown_until == never)
      return source_expected_until;
    return std::max(source_expected_until, slot.last_frame_shown_until);
  }
  std::optional<Interval> producer_interval() const CSCAM_REQUIRES(mutex) {
    const ProducerSlot& slot = *current;
    if (!slot.producer) return std::nullopt;
    // A source that waits for its readers has their rate, which says nothing about its own.
    if (slot.every_frame() && slot.producer->interval) return slot.producer->interval;
    return slot.meter.interval(slot.producer->interval);
  }
  /// Whether readers may get repeats and the placeholder.
  bool fills_gaps() const CSCAM_REQUIRES(mutex) {
    const ProducerSlot& slot = *current;
    return !slot.ended && !slot.every_frame() && (slot.newest.frame || !slot.playback);
  }

  const CameraOptions options;
  SharedDecoder decoder;
  const SlotRef own_slot = std::make_shared<ProducerSlot>();

  /// The camera's one lock, which also guards every Channel, ProducerSlot and ReaderState. It is
  /// never held during a conversion.
  Mutex mutex;
  /// The slot whose frames readers get.
  SlotRef current CSCAM_GUARDED_BY(mutex) = own_slot;
  Generation generation CSCAM_GUARDED_BY(mutex){};
  bool frozen CSCAM_GUARDED_BY(mutex) = false;
  /// This time is in the future while a source is starting.
  Clock::time_point source_expected_until CSCAM_GUARDED_BY(mutex);
  ControlValues controls CSCAM_GUARDED_BY(mutex);
};

/// One reader's buffers and frame counts. Its Reader owns it, and its Channel points to it.
/// SharedState::mutex guards every member.
struct ReaderState {
  explicit ReaderState(ReaderOptions reader_options);

  /// Whether the reader has queued enough buffers for one frame.
  bool can_receive() const { return queued.size() >= options.format.buffers_per_frame(); }
  bool awaits_first_frame() const {
    return std::max(last_handled, converting) < first_number && !first_frame.frame;
  }
  /// Whether every frame of the producer that is meant for it has been delivered.
  bool caught_up() const { return !newest_is_due && !first_frame.frame && converting == 0; }

  ReaderOptions options;
  /// The buffers that wait to be filled, oldest first. The vector never has to grow.
  std::vector<TargetBuffer> queued;
  /// The frames that the reader has not taken yet, as in videobuf2's done list. It is a ring with
  /// `done_count` entries, starting at `done_first`.
  std::vector<Delivery> done;
  std::size_t done_first = 0;
  std::size_t done_count = 0;

  Decimator decimator;
  /// The frames that are meant for this reader are numbered from 1. A frame's V4L2 `sequence` is
  /// its number less 1. This is the highest number so far.
  std::uint64_t last_due = 0;
  /// The number of the frame that was last delivered, or whose conversion failed.
  std::uint64_t last_handled = 0;
  /// The number of the frame that the channel is converting now, or 0.
  std::uint64_t converting = 0;
  /// Whether `last_due` stands for a frame of the producer that has not been converted yet.
  bool newest_is_due = false;
  /// The number of its first frame since it subscribed, or since the picture was replaced.
  std::uint64_t first_number = 1;
  /// That frame. It is kept here so that a burst of later frames cannot replace it before it is
  /// converted.
  Picture first_frame;
  Clock::time_point first_frame_arrival;
  /// Repeats and placeholders have been counted up to this time.
  Clock::time_point repeats_counted_until;
  /// When a delivery last used up the queued buffers.
  Clock::time_point out_of_buffers_since;
  /// Whether the reader then had none for so long that the repeats it missed count as dropped.
  bool stalled = false;

  Clock::time_point last_timestamp;
  std::uint64_t delivered = 0;
  RateMeter meter;
};

/// The readers of one Target, and the thread that converts each frame once for all of them. Every
/// channel has its own thread, so that a costly conversion delays no other format.
///
/// The Camera owns its channels, and calls every public method with SharedState::mutex held. Clang
/// cannot tell that the camera's mutex and ours are the same, so those methods use assume_held().
class Channel {
 public:
  Channel(SharedState& shared, const Target& target);

  /// When the last reader has left, the thread frees its memory and ends. The channel cannot be
  /// used again after that.
  bool finished() const;
  const Target& target() const { return target_; }

  void add(ReaderState& reader);
  void remove(ReaderState& reader);

  /// Marks the producer's newest frame as due for each reader whose frame rate calls for it.
  void on_new_frame();
  /// Makes each reader start afresh, because the camera has changed its slot or has been reset.
  void on_switch();
  void on_end();
  /// Whether each reader that needs a source has had the newest frame.
  bool caught_up() const;
  void wake() { changed_.notify_one(); }

  void report(std::vector<ReaderStatus>& statuses) const;

 private:
  /// One conversion. It is for the readers whose `converting` is set.
  struct Task {
    /// A picture without a frame stands for the placeholder.
    Picture picture;
    Clock::time_point timestamp;
    TargetBuffer buffer;
  };

  /// Makes the newest frame the reader's first, however long the reader takes to queue a buffer.
  void keep_as_first_frame(ReaderState& reader, Clock::time_point timestamp) const
      CSCAM_REQUIRES(shared_.mutex);
  /// Whether the reader has a constant rate that is higher than the producer's. All its frames but
  /// the first are then timed like repeats.
  bool outpaces_producer(const ReaderState& reader) const CSCAM_REQUIRES(shared_.mutex);

  void run() CSCAM_EXCLUDES(shared_.mutex);
  /// Converts and delivers frames until the channel has no readers.
  void serve_readers() CSCAM_EXCLUDES(shared_.mutex);
  /// If there is nothing to convert, this lowers `wake_at` to the time when there may be.
  std::optional<Task> next_task(Clock::time_point now, Clock::time_point& wake_at)
      CSCAM_REQUIRES(shared_.mutex);
  std::optional<Task> first_frame_task() CSCAM_REQUIRES(shared_.mutex);
  /// If the producer is silent and the reader is due a repeat or the placeholder, this sets the
  /// reader's `converting` and returns true.
  bool schedule_repeat(ReaderState& reader, Clock::time_point now, Clock::time_point& wake_at) const
      CSCAM_REQUIRES(shared_.mutex);
  void deliver(const FrameRef& frame, Clock::time_point timestamp, Generation generation)
      CSCAM_REQUIRES(shared_.mutex);
  Clock::time_point timestamp_for(const ReaderState& reader, Clock::time_point arrival) const
      CSCAM_REQUIRES(shared_.mutex);

  SharedState& shared_;
  const Target target_;
  std::condition_variable changed_;
  std::vector<ReaderState*> readers_ CSCAM_GUARDED_BY(shared_.mutex);
  /// The last reader's share of the memory budget, kept until the thread has freed its frames.
  std::shared_ptr<const void> last_memory_charge_ CSCAM_GUARDED_BY(shared_.mutex);
  bool finished_ CSCAM_GUARDED_BY(shared_.mutex) = false;

  std::vector<std::string> stages_ CSCAM_GUARDED_BY(shared_.mutex);
  Clock::duration time_per_frame_ CSCAM_GUARDED_BY(shared_.mutex){};
  std::uint64_t conversions_ CSCAM_GUARDED_BY(shared_.mutex) = 0;

  std::jthread thread_;
};

}  // namespace cscam::camera
