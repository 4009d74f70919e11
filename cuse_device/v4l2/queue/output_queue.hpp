// The base class of output queues.
#pragma once

#include <algorithm>
#include <memory>

#include "v4l2/queue/frame_allocator.hpp"
#include "v4l2/queue/queue.hpp"

namespace cscam::v4l2 {

/// A queue whose buffers bring frames from a client. If possible, a frame is used in place until
/// its buffer is dequeued. Otherwise it is copied during the client's own QBUF. Owned and guarded
/// like any Queue.
class OutputQueue : public Queue {
 public:
  using Queue::Queue;

  bool enqueues_at_once() const override { return copies_due_ == 0 && zero_copy_; }
  bool dequeues_at_once() const override;

 protected:
  virtual FrameAllocator& allocator() = 0;
  /// Makes QBUF copy the next `count` frames, rather than use them in place.
  void copy_next_frames(std::size_t count) { copies_due_ = std::max(copies_due_, count); }

  Outcome buf_prepare(Buffer& buffer, const BufferRequest& request) override;
  Outcome buf_queue(LockedCall& call, Buffer& buffer) override;
  Outcome buf_finish(LockedCall& call, Buffer& buffer) override;
  void stop_streaming() override { first_field_.reset(); }

 private:
  bool compressed() const { return format().frame.pixel_format().compressed; }
  bool alternate() const { return format().frame.field() == pixel::Field::alternate; }
  Outcome copy_from(LockedCall& call, Buffer& buffer);

  /// With V4L2_FIELD_ALTERNATE: a frame that waits for its second field, and which field it has.
  std::shared_ptr<camera::Frame> first_field_;
  std::size_t first_field_index_ = 0;
  /// A frame has been used in place, so the format and the memory allow that.
  bool zero_copy_ = false;
  std::size_t copies_due_ = 0;
};

}  // namespace cscam::v4l2
