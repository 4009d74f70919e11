// The camera keeps one producer's newest frame, and gives it to each reader in the reader's format.
// Any thread may call any method here. They all take the camera's one lock, and none of them waits
// for a conversion.
#pragma once

#include <sys/types.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "camera/control_values.hpp"
#include "camera/frame.hpp"
#include "camera/pacing.hpp"
#include "camera/placeholder.hpp"
#include "cscam/pixel/plan.hpp"

namespace cscam::camera {

class Camera;
class Channel;
class Playback;
struct CameraState;
struct PlaybackOptions;
struct ProducerSlot;
struct ReaderState;

/// The process behind a producer or reader. A process chooses its own name, so do not trust it.
struct Process {
  pid_t id = 0;
  std::string name;
};

/// Changes whenever `cscam show` replaces the picture or resets the camera.
enum class Generation : std::uint64_t {};

/// One filled buffer for a reader: what a DQBUF returns.
struct Delivery {
  FrameRef frame;
  /// An `alternate` frame comes as two deliveries. This is 1 for its bottom field, and otherwise 0.
  std::size_t buffer = 0;
  /// Counts the frames meant for this reader, so one that it missed leaves a gap.
  std::uint32_t sequence = 0;
  Clock::time_point timestamp;
  /// The frame is out of date if Reader::generation() no longer returns this.
  Generation generation{};
};

struct ReaderOptions {
  Process process;
  /// A raw or compressed format.
  pixel::FrameFormat format;
  pixel::Intent intent = pixel::Intent::look;
  /// The quirk that applies to this app, for `cscam status`. The text must outlive the reader.
  std::string_view quirk;
  /// Without an interval, the reader gets every frame of the producer.
  std::optional<Interval> interval;
  /// The reader gets frames at `interval` even from a slower producer, whose frames are repeated.
  bool constant_rate = false;
  /// The app throws away the first frame of a stream, so it gets a source's first frame twice.
  bool discards_first_frame = false;
  /// How many buffers the reader has. Queued buffers and untaken deliveries both count.
  std::size_t capacity = 2;
  /// The camera calls this after each delivery, and when the stream ends. Its lock is held, so
  /// this must only wake a thread.
  std::function<void()> on_delivery;
  /// Whether an on-demand source must run for this reader.
  bool demands_source = true;
  /// The reader's share of the memory budget. The camera keeps it until it has freed the memory
  /// that it used for the reader, which can be shortly after the Reader is destroyed.
  std::shared_ptr<const void> memory_charge;
};

/// One stream of frames out of the camera. The caller of Camera::subscribe() owns it. The camera
/// converts frames for a reader only while the reader has a buffer queued.
class Reader {
 public:
  Reader(const Reader&) = delete;
  Reader& operator=(const Reader&) = delete;
  ~Reader();

  /// Queues a buffer for one more delivery, as QBUF does. If `buffer` is given, the camera may
  /// convert directly into it.
  void queue_buffer(TargetBuffer buffer = nullptr);
  /// Dequeues the oldest delivery, as a non-blocking DQBUF does.
  std::optional<Delivery> dequeue();
  void set_interval(std::optional<Interval> interval);
  void set_demands_source(bool demands);

  Generation generation() const;
  /// Whether the stream has ended, and the reader has dequeued its last frame.
  bool ended() const;

 private:
  friend class Camera;
  Reader(CameraState& camera, std::unique_ptr<ReaderState> state);

  CameraState& camera_;
  std::unique_ptr<ReaderState> state_;
  Channel* channel_ = nullptr;
};

/// A token for a producer that still has the node open. While a copy exists, the camera repeats the
/// last frame even after the Producer is destroyed. It has no effect once another one connects.
using ConnectionToken = std::shared_ptr<const void>;

/// Where a producer's frames go. A feeder names the slot of its Playback. For any other producer it
/// is null, which stands for the camera's own slot.
using SlotRef = std::shared_ptr<ProducerSlot>;

/// The one stream of frames into a slot. The caller of Camera::connect() owns it. In the camera's
/// own slot, the placeholder appears a second after the Producer and all copies of its
/// ConnectionToken are destroyed.
class Producer {
 public:
  Producer(const Producer&) = delete;
  Producer& operator=(const Producer&) = delete;
  ~Producer();

  /// Returns whether readers get the picture. If it equals the one before, they get it without
  /// another conversion.
  bool publish(Picture picture);
  /// The picture that it published last. It has no frame if the camera has not kept it.
  Picture last_picture() const;
  /// Whether readers get the frames of its slot.
  bool is_current() const;
  /// Counts a corrupt frame that the caller has dropped.
  void count_corrupt();
  /// Counts frames that the producer has left out to keep up with its source.
  void count_drops(std::uint32_t count);
  /// Sets the frame interval that the producer claims, as with S_PARM.
  void set_interval(std::optional<Interval> interval);
  const ConnectionToken& connection_token() const { return connection_token_; }

 private:
  friend class Camera;
  class Connection;
  Producer(CameraState& camera, SlotRef slot, ConnectionToken connection_token)
      : camera_(camera), slot_(std::move(slot)), connection_token_(std::move(connection_token)) {}

  CameraState& camera_;
  const SlotRef slot_;
  const ConnectionToken connection_token_;
  /// The serial of the picture that it published last, or 0 if the camera ignored that.
  std::uint64_t last_serial_ = 0;
};

/// The format that an on-demand source will have. Its first reader negotiates before it starts.
struct ExpectedFormat {
  pixel::FrameFormat format;
  std::optional<Interval> interval;
};

struct ProducerStatus {
  Process process;
  /// The format of the newest frame.
  pixel::FrameFormat format;
  std::optional<Interval> interval;
  std::uint64_t frames = 0;
  std::uint64_t corrupt = 0;
  std::uint64_t drops = 0;
};

struct ReaderStatus {
  Process process;
  pixel::FrameFormat format;
  pixel::Intent intent;
  std::string_view quirk;
  std::vector<std::string> stages;
  /// Measured frames per second.
  double rate = 0;
  std::uint64_t frames = 0;
  std::uint64_t drops = 0;
  /// These two describe the conversion, which all readers of one format share.
  Clock::duration time_per_frame{};
  std::uint64_t conversions = 0;
};

struct CameraOptions {
  Placeholder placeholder;
  /// If a connected producer sends no frame for this long, readers get the placeholder.
  std::optional<Clock::duration> placeholder_after;
  /// The largest picture that a compressed frame's header may claim.
  pixel::Size size_limit = pixel::largest_size;
  /// The most threads for one conversion.
  unsigned threads = 1;
  /// The camera calls this with true when the first reader needs the source, and with false when
  /// the last one stops needing it. The camera's lock is held, so it must only wake a thread.
  /// It returns true if a source is about to start. New readers then wait for its first frame.
  std::function<bool(bool wanted)> on_demand;
  /// The camera calls this with its lock held, to have the source started anew. If it returns true,
  /// the camera ignores the source's frames until `on_source_stopped`.
  std::function<bool()> on_restart;
  /// The source will play with PlaybackOptions::every_frame.
  bool source_sends_every_frame = false;
};

/// Connects one producer to any number of readers. The daemon owns it, and it must outlive its
/// producer and readers. SharedState::mutex, in channel.hpp, guards all of its state.
class Camera {
 public:
  explicit Camera(CameraOptions options = {});
  ~Camera();

  /// Returns null if the slot already has a producer.
  std::unique_ptr<Producer> connect(Process process, const pixel::FrameFormat& format,
                                    std::optional<Interval> interval = {}, SlotRef slot = {});
  bool has_producer(const SlotRef& slot) const;

  /// Lets the camera pace a producer, or gives it a slot of its own. See playback.hpp.
  std::unique_ptr<Playback> start_playback(PlaybackOptions options);

  /// Throws std::bad_alloc or std::system_error if there is no memory or thread for it.
  std::unique_ptr<Reader> subscribe(ReaderOptions options);

  /// Whether a reader needs frames from the camera's own slot.
  bool wants_source() const;
  /// The camera calls `on_change` whenever that changes, for as long as the result exists. Its lock
  /// is held, so this must only wake a thread.
  std::shared_ptr<const void> watch_demand(std::function<void()> on_change);

  /// The new values apply to every reader, from the next conversion on.
  void set_controls(const ControlValues& controls);

  /// Call this when a source exits, so that new readers stop waiting for its first frame.
  void on_source_exit();
  /// Call this after `on_restart`, once the source's earlier process is gone.
  void on_source_stopped();
  /// Ends the stream of the camera's own slot, until its readers have left. Returns false, and does
  /// nothing, if it has none.
  bool end_stream();

  /// Takes away what `cscam show` has shown, and starts the source anew.
  void reset();
  /// While the camera is frozen, no reader gets a frame.
  void set_frozen(bool frozen);

  /// The name of the source that `cscam show` has put in place of the camera's own.
  std::optional<std::string> shown() const;
  bool stream_has_ended() const;
  /// Whether readers get every frame, whatever rate they set.
  bool sends_every_frame() const;

  /// The most threads that one conversion may use.
  unsigned threads() const;
  /// The producer whose frames readers get.
  std::optional<ProducerStatus> producer() const;
  std::vector<ReaderStatus> readers() const;

 private:
  const std::unique_ptr<CameraState> state_;
};

}  // namespace cscam::camera
