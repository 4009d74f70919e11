// The base class of capture queues.
#pragma once

#include "v4l2/queue/queue.hpp"

namespace cscam::v4l2 {

/// A queue whose buffers carry frames to a client. It writes to the client's memory only during the
/// client's own DQBUF, unless that memory is shared with the daemon. Owned and guarded like any
/// Queue.
class CaptureQueue : public Queue {
 public:
  using Queue::Queue;

  bool enqueues_at_once() const override { return memory() == V4L2_MEMORY_MMAP; }
  bool dequeues_at_once() const override;

 protected:
  /// Attaches a frame to a buffer, for DQBUF to copy. With V4L2_FIELD_ALTERNATE, `field_index`
  /// chooses the field. If the frame does not fit, the buffer is flagged as an error instead.
  void fill(Buffer& buffer, camera::FrameRef frame, std::size_t field_index = 0) const;

  Outcome buf_prepare(Buffer& buffer, const BufferRequest& request) override;
  Outcome buf_queue(LockedCall& call, Buffer& buffer) override;
  Outcome buf_finish(LockedCall& call, Buffer& buffer) override;
};

}  // namespace cscam::v4l2
