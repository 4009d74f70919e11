// The camera: one producer's newest frame, handed to each reader in its own format.
// Every member may be called from any thread, and none waits for a conversion.
#pragma once

#include <sys/types.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <list>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "camera/control_values.hpp"
#include "camera/frame.hpp"
#include "camera/pacing.hpp"
#include "camera/placeholder.hpp"
#include "cscam/pixel/plan.hpp"

namespace cscam::camera {

class Camera;
class Channel;
struct Feed;
struct Mailbox;

/// Who is behind a producer or reader. The name is the process's own choice: treat it as text.
struct Process {
  pid_t id = 0;
  std::string name;
};

struct Delivery {
  FrameRef frame;
  /// 1 for the bottom field of an `alternate` frame, which comes as two deliveries; else 0.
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
  /// For the status: the name of what is done for this app alone. The text must last.
  std::string_view quirk;
  /// Empty: every frame of the producer.
  std::optional<Interval> interval;
  /// The most deliveries that may be granted and not yet taken.
  std::size_t capacity = 2;
  /// Called after each delivery, with the camera locked: it must only wake someone.
  std::function<void()> on_delivery;
  /// Whether this reader is a reason to run the source.
  bool demands_source = true;
  /// Held for as long as memory is spent on this reader, which can be a little past its end.
  std::shared_ptr<const void> upkeep;
};

/// A subscription. Frames are converted only for readers that have granted room for them.
class Reader {
 public:
  Reader(const Reader&) = delete;
  Reader& operator=(const Reader&) = delete;
  ~Reader();

  /// Makes room for one more delivery.
  void grant(TargetBuffer room = nullptr);
  /// The oldest delivery not yet taken.
  std::optional<Delivery> take();
  void set_interval(std::optional<Interval> interval);
  void set_demands_source(bool demands);

 private:
  friend class Camera;
  Reader(Camera& camera, std::unique_ptr<Mailbox> mailbox);

  Camera& camera_;
  std::unique_ptr<Mailbox> mailbox_;
  Channel* channel_ = nullptr;
};

/// While any copy lasts, a producer that has given up its right still counts as connected, and its
/// last frame holds. That ends when another connects.
using Presence = std::shared_ptr<const void>;

/// The right to give frames. Soon after it and its presence end, the placeholder takes over.
class Producer {
 public:
  Producer(const Producer&) = delete;
  Producer& operator=(const Producer&) = delete;
  ~Producer();

  void publish(Picture picture);
  /// Counts a frame that was not fit to publish.
  void count_corrupt();
  void declare(std::optional<Interval> interval);
  const Presence& presence() const { return presence_; }

 private:
  friend class Camera;
  class Stay;
  Producer(Camera& camera, Presence presence) : camera_(camera), presence_(std::move(presence)) {}

  Camera& camera_;
  const Presence presence_;
};

/// What a source that starts on demand will give. Its first reader chooses a format before that.
struct ExpectedFormat {
  pixel::FrameFormat format;
  std::optional<Interval> interval;
};

struct ProducerStatus {
  Process process;
  /// Of the newest frame.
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
  /// Of the conversion, which readers of one format share.
  Clock::duration time_per_frame{};
  std::uint64_t conversions = 0;
};

struct CameraOptions {
  Placeholder placeholder;
  /// The silence after which the placeholder replaces a producer that is still connected.
  std::optional<Clock::duration> placeholder_after;
  /// For compressed frames, whose size is their own claim.
  pixel::Size size_limit = pixel::largest_size;
  /// The most threads for one conversion.
  unsigned threads = 1;
  /// Told when the first reader that demands the source comes and when the last goes.
  /// Called with the camera locked: it must only wake someone. Returns whether a source is about to
  /// start; new readers then wait for its first frame.
  std::function<bool(bool wanted)> on_demand;
};

/// Outlives its producer and readers.
class Camera {
 public:
  explicit Camera(CameraOptions options = {});
  ~Camera();

  /// Null while there is another producer.
  std::unique_ptr<Producer> connect(Process process, const pixel::FrameFormat& format,
                                    std::optional<Interval> interval = {});

  /// Throws std::bad_alloc or std::system_error if there is no memory or thread for it.
  std::unique_ptr<Reader> subscribe(ReaderOptions options);

  void adjust(const ControlValues& tuning);

  /// The source that was about to start has ended, so nobody need wait for it.
  void stop_expecting();

  /// The most for one conversion.
  unsigned threads() const;
  std::optional<ProducerStatus> producer() const;
  std::vector<ReaderStatus> readers() const;

 private:
  friend class Producer;
  friend class Reader;

  void add_demand(int change);
  void wake_channels();

  std::unique_ptr<Feed> feed_;
  /// Guarded by the feed's mutex.
  std::list<Channel> channels_;
  int demand_ = 0;
};

}  // namespace cscam::camera
