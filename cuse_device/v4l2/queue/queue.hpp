// The buffers of the streaming I/O methods and their states, as in videobuf2. Every buffer is
// multi-planar here; ioctl/buffer.cpp translates the single-planar API.
#pragma once

#include <linux/videodev2.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "v4l2/base/locked_call.hpp"
#include "v4l2/base/outcome.hpp"
#include "v4l2/base/settings.hpp"
#include "v4l2/base/transport.hpp"
#include "v4l2/format/format.hpp"

namespace cscam::v4l2 {

struct Plane {
  /// The size that it was allocated with. A USERPTR client may supply more.
  std::uint32_t min_length = 0;
  std::uint32_t length = 0;
  /// Bytes after `length` that a reader maps too, and that never hold a frame. The `length` that
  /// the client is told includes them, but the memory limit does not count them.
  std::uint32_t padding = 0;
  std::uint32_t bytesused = 0;
  std::uint32_t data_offset = 0;
  /// With MMAP.
  std::shared_ptr<Mapping> mapping;
  /// With USERPTR.
  Address address{};
};

/// A buffer's timestamp, flags and timecode. A memory-to-memory node copies them from each output
/// buffer to its capture buffer.
struct BufferMetadata {
  /// Nanoseconds, of CLOCK_MONOTONIC for a camera.
  std::uint64_t time = 0;
  std::uint32_t flags = 0;
  v4l2_timecode timecode{};

  static constexpr std::uint32_t frame_types =
      V4L2_BUF_FLAG_KEYFRAME | V4L2_BUF_FLAG_PFRAME | V4L2_BUF_FLAG_BFRAME;

  static BufferMetadata at(camera::Clock::time_point moment) {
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
  std::optional<AddressSpace> address_space;
  ChargeRef charge;
  /// The number of bytes that `charge` covers.
  std::uint64_t charged_bytes = 0;
  /// Covers the rest of a frame, if the format has grown since the buffer was allocated.
  ChargeRef growth_charge;
  std::uint64_t growth_bytes = 0;

  v4l2_field field = V4L2_FIELD_ANY;
  std::uint32_t sequence = 0;
  BufferMetadata metadata;
  bool error = false;
  /// It has V4L2_BUF_FLAG_LAST.
  bool last = false;
  /// Once it is dequeued, DQBUF gives EPIPE until the queue is reopened.
  bool ends_queue = false;
  /// The frame that DQBUF will copy to the client, or that QBUF has taken from it.
  camera::FrameRef frame;
};

/// Whether the buffer's USERPTR addresses are valid for this caller. They are not after fork() or
/// exec(). May take long.
bool is_reachable(const Buffer& buffer, Caller& caller);
inline constexpr Outcome buffer_is_gone{EFAULT,
                                        "the buffer's memory is gone, or is another program's"};

/// What a client says of a buffer as it prepares or queues it.
struct BufferRequest {
  std::uint32_t index;
  std::uint32_t memory;
  std::uint32_t field;
  std::span<const v4l2_plane> planes;
  /// Empty unless the backend copies timestamps.
  BufferMetadata metadata;
};

/// What a queue needs from the client and the handle that own it. They outlive the queue.
struct QueueSetup {
  /// `capture` or `input`.
  Role direction;
  v4l2_memory memory;
  const Format& format;
  Budget& budget;
  const Limits& limits;
  /// Null if the node has no MMAP.
  MappableMemory* mappable;
};

/// A buffer queue, like videobuf2's vb2_queue. Each backend has subclasses that move the frames. A
/// Client owns it from REQBUFS or CREATE_BUFS until its buffers are freed. The device's mutex
/// guards it.
class Queue {
 public:
  explicit Queue(const QueueSetup& setup);
  virtual ~Queue() = default;

  v4l2_memory memory() const { return setup_.memory; }
  std::uint32_t size() const { return buffers_.size(); }
  bool streaming() const { return streaming_; }
  /// No buffer is queued or done.
  bool empty() const { return order_.empty(); }
  /// A buffer with `ends_queue` has been dequeued, and the queue has not been reopened. Or the
  /// camera's stream has ended.
  bool ended() const { return ended_; }
  /// DQBUF gives frames again, also after a last buffer that has yet to be dequeued.
  void reopen();
  /// Whether a buffer can become done. If not, poll() reports POLLERR.
  virtual bool can_complete_buffers() const { return streaming_; }

  /// Adds as many of `count` buffers as the limits allow.
  void add(std::uint32_t count, const PlaneSizes& sizes);
  /// Counts every buffer as holding a frame of at least this size. False if the limits forbid it.
  bool charge_for_frames_of(std::uint64_t bytes);
  const Buffer& operator[](std::uint32_t index) const { return buffers_[index]; }
  /// Returns another buffer at each call, whatever its state, and then starts again.
  const Buffer& next_in_turn() { return buffers_[turn_++ % size()]; }

  // PREPARE_BUF, QBUF and DQBUF. They may release the mutex, so the call must be exclusive: see
  // Call::begin_exclusive.
  Outcome prepare(LockedCall& call, const BufferRequest& request);
  Outcome enqueue(LockedCall& call, const BufferRequest& request);
  /// Needs `has_done()`.
  Outcome dequeue(LockedCall& call, const Buffer*& buffer);

  /// Whether the next QBUF or DQBUF will neither wait nor copy a frame, if no other call comes
  /// first.
  virtual bool enqueues_at_once() const = 0;
  virtual bool dequeues_at_once() const = 0;

  /// Moves frames, so that as many queued buffers as possible become done. No query does this by
  /// itself.
  virtual void advance() = 0;
  /// Whether a buffer is done. Call `advance()` first to get an up-to-date answer.
  bool has_done() const { return done_ > 0; }
  Outcome start();
  /// STREAMOFF. It may release the mutex, so the call must be exclusive.
  void stop(LockedCall& call);

  /// Frames that were done have been taken back, and their replacements are on the way. poll() may
  /// have announced them, so even a non-blocking DQBUF must wait: Chromium gives up after EAGAIN.
  virtual bool is_replacing_frames() const { return false; }
  /// A DQBUF that must not wait is about to run, so the oldest done buffer must stay done.
  void reserve_oldest_done() { oldest_done_reserved_ = true; }
  /// The device has been unplugged, so no buffer will become done any more.
  virtual void disconnect() {}

  /// Called when the client sets a frame interval with S_PARM.
  virtual void set_interval(std::optional<camera::Interval> /*interval*/) {}

 protected:
  /// As in videobuf2: checks the fields that only this direction uses, and stores them in the
  /// buffer.
  virtual Outcome buf_prepare(Buffer& buffer, const BufferRequest& request) = 0;
  /// As in videobuf2: `buf_queue` takes a buffer's contents at QBUF, and `buf_finish` completes it
  /// at DQBUF.
  virtual Outcome buf_queue(LockedCall& call, Buffer& buffer) = 0;
  virtual Outcome buf_finish(LockedCall& call, Buffer& buffer) = 0;
  virtual Outcome start_streaming() = 0;
  virtual void stop_streaming() = 0;

  /// The oldest queued buffer that is not done, or the one `later` places after it. Null if there
  /// is none.
  Buffer* next_queued(std::size_t later = 0);
  /// The buffer's own pages, if a whole raw frame can be read or written there in place. Otherwise
  /// null.
  std::shared_ptr<Pages> shared_pages(const Buffer& buffer) const;
  /// Needs `has_done()`.
  const Buffer& oldest_done() const { return buffers_[order_.front()]; }
  /// Marks the oldest queued buffer as done, like vb2_buffer_done().
  void buffer_done(Buffer& buffer);
  /// Throws away the oldest done buffer's frame, and queues the buffer behind all others. Returns
  /// false if the buffer is reserved.
  bool requeue_oldest_done();
  /// For a stream that ends without a last buffer.
  void set_ended(bool ended) { ended_ = ended; }
  std::size_t queued_count() const { return order_.size() - done_; }
  std::size_t done_count() const { return done_; }
  const ChargeRef& charge() const { return buffers_.front().charge; }
  /// The client's format. It changes while there are buffers only on a codec, and never in its
  /// number of planes.
  const Format& format() const { return setup_.format; }

 private:
  std::uint32_t padding_after(std::uint32_t size) const;
  Outcome check_user_memory(LockedCall& call, Buffer& buffer, const BufferRequest& request) const;

  const QueueSetup setup_;
  std::vector<Buffer> buffers_;
  /// The indices of the queued buffers, oldest first. The first `done_` of them are done.
  std::vector<std::uint32_t> order_;
  std::size_t done_ = 0;
  std::uint32_t turn_ = 0;
  bool streaming_ = false;
  bool ended_ = false;
  bool oldest_done_reserved_ = false;
};

}  // namespace cscam::v4l2
