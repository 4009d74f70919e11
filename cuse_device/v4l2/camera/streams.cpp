#include "v4l2/camera/streams.hpp"

#include <utility>

#include "v4l2/camera/producer_link.hpp"
#include "v4l2/core/call.hpp"
#include "v4l2/queue/capture_queue.hpp"
#include "v4l2/queue/output_queue.hpp"

namespace cscam::v4l2 {
namespace {

class ReaderQueue final : public CaptureQueue {
 public:
  using CaptureQueue::CaptureQueue;

  bool flowing() const override { return streaming() && ever_queued_; }

  void advance() override {
    if (!reader_) return;
    for (; granted_ < queued_count(); ++granted_) reader_->grant(lend(*next_queued(granted_)));
    while (std::optional<camera::Delivery> delivery = reader_->take()) {
      --granted_;
      deliver(*next_queued(), std::move(*delivery));
    }
  }

  void retime(std::optional<camera::Interval> interval) override {
    if (reader_) reader_->set_interval(interval);
  }

 private:
  void deliver(Buffer& buffer, camera::Delivery delivery) {
    const bool alternate = format().frame.field() == pixel::Field::alternate;
    buffer.field = !alternate             ? static_cast<v4l2_field>(format().frame.field())
                   : delivery.buffer == 0 ? V4L2_FIELD_TOP
                                          : V4L2_FIELD_BOTTOM;
    buffer.sequence = delivery.sequence;
    buffer.stamp = Stamp::at(delivery.timestamp);
    fill(buffer, std::move(delivery.frame), delivery.buffer);
    finish(buffer);
  }

  Outcome buf_queue(Call& call, Buffer& buffer) override {
    ever_queued_ = true;
    return CaptureQueue::buf_queue(call, buffer);
  }

  Outcome on_start() override {
    if (size() < format().frame.buffers_per_frame()) return {EINVAL, "two fields need two buffers"};
    reader_ = subscribe(owner_, Limits::most_buffers, charge());
    return success;
  }

  void on_stop() override {
    reader_.reset();
    granted_ = 0;
    ever_queued_ = false;
  }

  std::unique_ptr<camera::Reader> reader_;
  std::size_t granted_ = 0;
  bool ever_queued_ = false;
};

/// A buffer is done as soon as the stream is on, so a producer never waits.
class ProducerQueue final : public OutputQueue {
 public:
  ProducerQueue(Handle& owner, v4l2_memory memory, std::unique_ptr<ProducerLink> inlet)
      : OutputQueue(owner, owner.client, memory), producer_link_(std::move(inlet)) {}

  void advance() override {
    if (!streaming()) return;
    while (Buffer* buffer = next_queued()) {
      buffer->sequence = buffers_done_++ / format().frame.buffers_per_frame();
      buffer->stamp = Stamp::at(camera::Clock::now());
      if (buffer->frame) producer_link_->publish(std::move(buffer->frame));
      finish(*buffer);
    }
  }

  void retime(std::optional<camera::Interval> interval) override {
    producer_link_->producer().declare(interval);
  }

 private:
  FrameAllocator& intake() override { return *producer_link_; }

  // The camera keeps the newest frame, so a producer that leaves us no buffer would take it back.
  Outcome buf_finish(Call& call, Buffer& buffer) override {
    if (empty()) stop_lending(size());
    return OutputQueue::buf_finish(call, buffer);
  }

  Outcome on_start() override { return success; }

  void on_stop() override {
    OutputQueue::on_stop();
    buffers_done_ = 0;
  }

  const std::unique_ptr<ProducerLink> producer_link_;
  std::uint64_t buffers_done_ = 0;
};

}  // namespace

std::unique_ptr<Queue> make_camera_queue(Handle& owner, v4l2_memory memory) {
  if (owner.role == Role::capture)
    return std::make_unique<ReaderQueue>(owner, owner.client, memory);
  std::unique_ptr<ProducerLink> inlet = ProducerLink::connect(owner.device, owner.client);
  return inlet ? std::make_unique<ProducerQueue>(owner, memory, std::move(inlet)) : nullptr;
}

}  // namespace cscam::v4l2
