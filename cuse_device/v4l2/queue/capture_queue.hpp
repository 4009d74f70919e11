// A queue whose buffers carry frames to a client. It touches the client's memory only within the
// client's own DQBUF, unless that memory is shared with us.
#pragma once

#include "v4l2/queue/queue.hpp"

namespace cscam::v4l2 {

class CaptureQueue : public Queue {
 public:
  using Queue::Queue;

  bool enqueues_at_once() override { return memory() == V4L2_MEMORY_MMAP; }
  bool dequeues_at_once() override;

 protected:
  /// Gives a buffer a frame to hand over: one of its fields, if each has a buffer to itself. If
  /// that does not fit, the buffer has an error instead.
  void fill(Buffer& buffer, camera::FrameRef frame, std::size_t half = 0) const;

  Outcome accept(Buffer& buffer, const BufferRequest& request) override;
  Outcome buf_queue(Call& call, Buffer& buffer) override;
  Outcome buf_finish(Call& call, Buffer& buffer) override;
};

}  // namespace cscam::v4l2
