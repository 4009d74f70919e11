// A queue whose buffers bring frames from a client. Where it can be, a frame is read in place until
// its buffer is dequeued. Otherwise it is copied within the client's own QBUF.
#pragma once

#include <algorithm>
#include <memory>

#include "v4l2/queue/frame_allocator.hpp"
#include "v4l2/queue/queue.hpp"

namespace cscam::v4l2 {

class OutputQueue : public Queue {
 public:
  using Queue::Queue;

  bool enqueues_at_once() override { return copies_due_ == 0 && lending_; }
  bool dequeues_at_once() override;

 protected:
  virtual FrameAllocator& intake() = 0;
  /// The next `count` frames are copied.
  void stop_lending(std::size_t count) { copies_due_ = std::max(copies_due_, count); }

  Outcome accept(Buffer& buffer, const BufferRequest& request) override;
  Outcome buf_queue(Call& call, Buffer& buffer) override;
  Outcome buf_finish(Call& call, Buffer& buffer) override;
  void on_stop() override { first_field_.reset(); }

 private:
  bool compressed() const { return format().frame.pixel_format().compressed; }
  bool alternate() const { return format().frame.field() == pixel::Field::alternate; }
  Outcome copy_from(Call& call, Buffer& buffer);

  /// An ALTERNATE frame that waits for its other field, and which half of it is there.
  std::shared_ptr<camera::Frame> first_field_;
  std::size_t first_half_ = 0;
  /// The format and the memory have been found to allow it.
  bool lending_ = false;
  std::size_t copies_due_ = 0;
};

}  // namespace cscam::v4l2
