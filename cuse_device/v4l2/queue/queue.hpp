// The buffers of the streaming I/O methods and their states, as videobuf2 has them. Every buffer is
// multi-planar here; ioctls_buffer.cpp translates. Used under the device's mutex.
#pragma once

#include <linux/videodev2.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "v4l2/core/outcome.hpp"
#include "v4l2/core/transport.hpp"
#include "v4l2/format/format.hpp"

namespace cscam::v4l2 {

class Call;
class Handle;
struct Client;

struct Plane {
  /// What it was allocated for. With USERPTR the client may bring more.
  std::uint32_t least_length = 0;
  std::uint32_t length = 0;
  std::uint32_t bytesused = 0;
  std::uint32_t data_offset = 0;
  /// With MMAP.
  std::shared_ptr<Mapping> mapping;
  /// With USERPTR.
  Address address{};
};

/// What goes with a frame. A memory-to-memory node takes it from its client, and gives it back.
struct Stamp {
  /// Nanoseconds, of CLOCK_MONOTONIC for a camera.
  std::uint64_t time = 0;
  std::uint32_t flags = 0;
  v4l2_timecode timecode{};

  static constexpr std::uint32_t frame_types =
      V4L2_BUF_FLAG_KEYFRAME | V4L2_BUF_FLAG_PFRAME | V4L2_BUF_FLAG_BFRAME;

  static Stamp at(camera::Clock::time_point moment) {
    return {
        static_cast<std::uint64_t>(std::chrono::nanoseconds{moment.time_since_epoch()}.count())};
  }
  void mark_as_key_frame() { flags = (flags & ~frame_types) | V4L2_BUF_FLAG_KEYFRAME; }
};

struct Buffer {
  enum class State : std::uint8_t { dequeued, prepared, queued, done };

  std::uint32_t index = 0;
  State state = State::dequeued;
  std::array<Plane, pixel::max_planes> planes;
  /// The address space that its USERPTR addresses are in.
  std::optional<Image> image;
  ChargeRef charge;
  /// What `charge` covers.
  std::uint64_t charged_bytes = 0;
  /// Covers the rest of a frame, if the format has grown since the buffer was allocated.
  ChargeRef growth_charge;
  std::uint64_t growth_bytes = 0;

  v4l2_field field = V4L2_FIELD_ANY;
  std::uint32_t sequence = 0;
  Stamp stamp;
  bool error = false;
  /// It has V4L2_BUF_FLAG_LAST.
  bool last = false;
  /// Once it is dequeued, DQBUF gives EPIPE until the queue is reopened.
  bool ends_queue = false;
  /// On its way from the camera to the client's memory, or the other way.
  camera::FrameRef frame;
};

/// USERPTR addresses mean nothing after fork() or exec(). May take long.
bool is_reachable(const Buffer& buffer, Caller& caller);
inline constexpr Outcome buffer_is_gone{EFAULT,
                                        "the buffer's memory is gone, or is another program's"};

/// What a client says of a buffer as it prepares or queues it.
struct BufferRequest {
  std::uint32_t index;
  std::uint32_t memory;
  std::uint32_t field;
  std::span<const v4l2_plane> planes;
  /// Empty unless it is to be copied.
  Stamp stamp;
};

/// Exists while a handle owns buffers. Its subclasses move the frames.
class Queue {
 public:
  Queue(Handle& owner, const Client& client, v4l2_memory memory);
  virtual ~Queue() = default;

  v4l2_memory memory() const { return memory_; }
  std::uint32_t size() const { return buffers_.size(); }
  bool streaming() const { return streaming_; }
  /// No buffer is queued or done.
  bool empty() const { return order_.empty(); }
  /// A buffer with `ends_queue` has been dequeued, and the queue has not been reopened.
  bool ended() const { return ended_; }
  /// DQBUF gives frames again, also after a last buffer that has yet to be dequeued.
  void reopen();
  /// Whether waiting for a buffer makes sense.
  virtual bool flowing() const { return streaming_; }

  /// Adds as many of `count` buffers as the limits allow.
  void add(std::uint32_t count, const PlaneSizes& sizes);
  /// Counts every buffer as holding a frame of at least this size. False if the limits forbid it.
  bool charge_for_frames_of(std::uint64_t bytes);
  const Buffer& operator[](std::uint32_t index) const { return buffers_[index]; }

  // These three may unlock the call, which must be exclusive.
  Outcome prepare(Call& call, const BufferRequest& request);
  Outcome enqueue(Call& call, const BufferRequest& request);
  /// Needs `has_done()`.
  Outcome dequeue(Call& call, const Buffer*& buffer);

  /// Whether the next one will neither wait nor copy a frame, if no other call comes first.
  virtual bool enqueues_at_once() = 0;
  virtual bool dequeues_at_once() = 0;

  /// Makes as many queued buffers done as can be.
  virtual void advance() = 0;
  bool has_done();
  Outcome start();
  /// May unlock the call, which must be exclusive.
  void stop(Call& call);

  /// The client has set another rate.
  virtual void retime(std::optional<camera::Interval> /*interval*/) {}

 protected:
  /// Checks what is particular to the direction, and records it.
  virtual Outcome accept(Buffer& buffer, const BufferRequest& request) = 0;
  /// Takes over a buffer's contents as it is queued, or fills it as it is dequeued.
  virtual Outcome buf_queue(Call& call, Buffer& buffer) = 0;
  virtual Outcome buf_finish(Call& call, Buffer& buffer) = 0;
  virtual Outcome on_start() = 0;
  virtual void on_stop() = 0;

  /// The buffer that has been queued longest and is not done, if any; or the one `later` places on.
  Buffer* next_queued(std::size_t later = 0);
  /// Its memory, if that can hold a whole raw frame as the camera lays it out.
  std::shared_ptr<Pages> lend(Buffer& buffer) const;
  /// Needs `has_done()`.
  Buffer& oldest() { return buffers_[order_.front()]; }
  void finish(Buffer& buffer);
  std::size_t queued_count() const { return order_.size() - done_; }
  std::size_t done_count() const { return done_; }
  const ChargeRef& charge() const { return buffers_.front().charge; }
  /// The client's. Only a codec's changes under its buffers, and never in its number of planes.
  const Format& format() const;

  Handle& owner_;
  const Client& client_;

 private:
  Outcome check_user_memory(Call& call, Buffer& buffer, const BufferRequest& request);

  const v4l2_memory memory_;
  std::vector<Buffer> buffers_;
  /// The indices of those queued, oldest first. The first `done_` of them are done.
  std::vector<std::uint32_t> order_;
  std::size_t done_ = 0;
  bool streaming_ = false;
  bool ended_ = false;
};

}  // namespace cscam::v4l2
