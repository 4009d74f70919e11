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
struct CameraState;
struct ReaderState;

/// The process behind a producer or reader. A process chooses its own name, so do not trust it.
struct Process {
  pid_t id = 0;
  std::string name;
};

/// One filled buffer for a reader: what a DQBUF returns.
struct Delivery {
  FrameRef frame;
  /// An `alternate` frame comes as two deliveries. This is 1 for its bottom field, and otherwise 0.
  std::size_t buffer = 0;
  /// Counts the frames meant for this reader, so one that it missed leaves a gap.
  std::uint32_t sequence = 0;
  Clock::time_point timestamp;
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
  /// How many buffers the reader has. Queued buffers and untaken deliveries both count.
  std::size_t capacity = 2;
  /// The camera calls this after each delivery with its lock held, so it must only wake a thread.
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

/// The one stream of frames into the camera. The caller of Camera::connect() owns it. The
/// placeholder appears a second after the Producer and all copies of its ConnectionToken are
/// destroyed.
class Producer {
 public:
  Producer(const Producer&) = delete;
  Producer& operator=(const Producer&) = delete;
  ~Producer();

  void publish(Picture picture);
  /// Counts a corrupt frame that the caller has dropped.
  void count_corrupt();
  /// Sets the frame interval that the producer claims, as with S_PARM.
  void set_interval(std::optional<Interval> interval);
  const ConnectionToken& connection_token() const { return connection_token_; }

 private:
  friend class Camera;
  class Connection;
  Producer(CameraState& camera, ConnectionToken connection_token)
      : camera_(camera), connection_token_(std::move(connection_token)) {}

  CameraState& camera_;
  const ConnectionToken connection_token_;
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
};

/// Connects one producer to any number of readers. The daemon owns it, and it must outlive its
/// producer and readers. SharedState::mutex, in channel.hpp, guards all of its state.
class Camera {
 public:
  explicit Camera(CameraOptions options = {});
  ~Camera();

  /// Returns null if the camera already has a producer.
  std::unique_ptr<Producer> connect(Process process, const pixel::FrameFormat& format,
                                    std::optional<Interval> interval = {});

  /// Throws std::bad_alloc or std::system_error if there is no memory or thread for it.
  std::unique_ptr<Reader> subscribe(ReaderOptions options);

  /// The new values apply to every reader, from the next conversion on.
  void set_controls(const ControlValues& controls);

  /// Call this when a source exits, so that new readers stop waiting for its first frame.
  void on_source_exit();

  /// The most threads that one conversion may use.
  unsigned threads() const;
  std::optional<ProducerStatus> producer() const;
  std::vector<ReaderStatus> readers() const;

 private:
  const std::unique_ptr<CameraState> state_;
};

}  // namespace cscam::camera
