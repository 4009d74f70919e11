#include "v4l2/streams.hpp"

#include <algorithm>
#include <utility>

#include "system/pages.hpp"
#include "v4l2/call.hpp"
#include "v4l2/inlet.hpp"

namespace cscam::v4l2 {
namespace {

constexpr Outcome unreachable{EFAULT, "the buffer's memory is gone, or is another program's"};

/// USERPTR addresses mean nothing after fork() or exec().
bool reachable(Caller& caller, const Buffer& buffer) {
  return !buffer.image || caller.image() == buffer.image;
}

class CaptureQueue final : public Queue {
 public:
  using Queue::Queue;

  bool flowing() const override { return streaming() && ever_queued_; }

  bool enqueues_at_once() override { return memory() == V4L2_MEMORY_MMAP; }
  bool dequeues_at_once() override {
    if (!has_done() || !oldest().frame) return false;
    const std::shared_ptr<Pages> own = lend(oldest());
    return own && own->bytes().data() == oldest().frame->bytes().data();
  }

  void advance() override {
    if (!reader_) return;
    for (; granted_ < queued_count(); ++granted_) reader_->grant(lend(*next_queued(granted_)));
    while (std::optional<camera::Delivery> delivery = reader_->take()) {
      --granted_;
      fill(*next_queued(), std::move(*delivery));
    }
  }

  void retime(std::optional<camera::Interval> interval) override {
    if (reader_) reader_->set_interval(interval);
  }

 private:
  static pixel::ConstFrameView view(const camera::Frame& frame) {
    return pixel::view_of(frame.format(), frame.bytes());
  }

  void fill(Buffer& buffer, camera::Delivery delivery) {
    const bool alternate = format_.frame.field() == pixel::Field::alternate;
    buffer.field = !alternate             ? static_cast<v4l2_field>(format_.frame.field())
                   : delivery.buffer == 0 ? V4L2_FIELD_TOP
                                          : V4L2_FIELD_BOTTOM;
    buffer.sequence = delivery.sequence;
    buffer.timestamp = delivery.timestamp;
    const auto planes = view(*delivery.frame).planes[delivery.buffer];
    // Only a compressed frame can outgrow a size that the client chose.
    buffer.error = planes[0].size() > buffer.planes[0].length;
    if (!buffer.error) {
      for (std::size_t i = 0; i < planes.size(); ++i) buffer.planes[i].bytesused = planes[i].size();
      buffer.frame = std::move(delivery.frame);
    }
    finish(buffer);
  }

  Outcome accept(Buffer& buffer, const BufferRequest& /*request*/) override {
    for (Plane& plane : buffer.planes) plane.bytesused = 0;
    return success;
  }

  Outcome take_from(Call& /*call*/, Buffer& buffer) override {
    for (Plane& plane : buffer.planes) {
      if (plane.mapping) plane.mapping->forget();
    }
    ever_queued_ = true;
    return success;
  }

  Outcome hand_over(Call& call, Buffer& buffer) override {
    const camera::FrameRef frame = std::move(buffer.frame);
    if (!frame) return success;
    const bool second = format_.frame.buffers_per_frame() == 2 && buffer.field == V4L2_FIELD_BOTTOM;
    const auto planes = view(*frame).planes[second];
    const bool copied = call.unlocked([&] {
      bool good = reachable(call.caller, buffer);
      for (std::size_t i = 0; good && i < format_.frame.plane_count(); ++i) {
        const Plane& plane = buffer.planes[i];
        good = plane.mapping ? plane.mapping->show(frame, planes[i])
                             : call.caller.write(plane.address, planes[i]);
      }
      return good;
    });
    if (copied) return success;
    if (memory() == V4L2_MEMORY_USERPTR) {
      buffer.image.reset();
      return unreachable;
    }
    buffer.error = true;
    return success;
  }

  Outcome on_start() override {
    if (size() < format_.frame.buffers_per_frame()) return {EINVAL, "two fields need two buffers"};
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

/// A buffer is done as soon as the stream is on, so a producer never waits. Where it can be, it is
/// read in place until it is dequeued.
class InputQueue final : public Queue {
 public:
  InputQueue(Handle& owner, v4l2_memory memory, std::unique_ptr<Inlet> inlet)
      : Queue(owner, memory), inlet_(std::move(inlet)) {}

  bool enqueues_at_once() override { return copies_due_ == 0 && lending_; }
  bool dequeues_at_once() override {
    return memory() == V4L2_MEMORY_MMAP && has_done() && !oldest().planes[0].mapping->is_lent();
  }

  void advance() override {
    if (!streaming()) return;
    while (Buffer* buffer = next_queued()) {
      buffer->sequence = buffers_done_++ / format_.frame.buffers_per_frame();
      buffer->timestamp = camera::Clock::now();
      if (buffer->frame) inlet_->publish(std::move(buffer->frame));
      finish(*buffer);
    }
  }

  void retime(std::optional<camera::Interval> interval) override {
    inlet_->producer().declare(interval);
  }

 private:
  bool compressed() const { return format_.frame.pixel_format().compressed; }
  bool alternate() const { return format_.frame.field() == pixel::Field::alternate; }

  Outcome accept(Buffer& buffer, const BufferRequest& request) override {
    if (alternate() && request.field != V4L2_FIELD_TOP && request.field != V4L2_FIELD_BOTTOM) {
      return {EINVAL, "with ALTERNATE a buffer's field is TOP or BOTTOM"};
    }
    buffer.field = alternate() ? static_cast<v4l2_field>(request.field)
                               : static_cast<v4l2_field>(format_.frame.field());
    for (std::size_t i = 0; i < request.planes.size(); ++i) {
      const v4l2_plane& given = request.planes[i];
      Plane& plane = buffer.planes[i];
      const std::uint32_t used = given.bytesused != 0 ? given.bytesused : plane.length;
      // GStreamer rounds up to the pages that it mapped.
      if (used > plane.length && (!plane.mapping || used != whole_pages(plane.length))) {
        return {EINVAL, "bytesused is beyond the buffer's length"};
      }
      const std::uint32_t end = std::min(used, plane.length);
      if (given.data_offset >= end) return {EINVAL, "data_offset is beyond bytesused"};
      if (!compressed() && end - given.data_offset < format_.sizes[i]) {
        inlet_->warn_of_misfit();
        return {EINVAL, "bytesused is less than a whole frame"};
      }
      plane.bytesused = end;
      plane.data_offset = given.data_offset;
    }
    return success;
  }

  Outcome take_from(Call& call, Buffer& buffer) override {
    if (copies_due_ > 0) {
      --copies_due_;
    } else if (std::shared_ptr<Pages> pages = lend(buffer)) {
      lending_ = true;
      buffer.frame = std::make_shared<camera::Frame>(format_.frame, std::move(pages),
                                                     format_.frame.frame_bytes());
      return success;
    }
    return copy_from(call, buffer);
  }

  Outcome copy_from(Call& call, Buffer& buffer) {
    const std::size_t half = alternate() && buffer.field == V4L2_FIELD_BOTTOM;
    const bool completes = !alternate() || (first_field_ && first_half_ != half);
    const Plane& first = buffer.planes[0];
    const std::size_t payload = first.bytesused - first.data_offset;
    if (compressed() && payload > first.least_length)
      return {EINVAL, "bytesused exceeds sizeimage"};
    std::shared_ptr<camera::Frame> frame =
        first_field_ ? std::move(first_field_) : inlet_->acquire(first.least_length);
    const std::span<std::uint8_t> bytes =
        compressed() ? frame->memory().first(payload) : frame->memory();
    const auto planes = pixel::view_of(format_.frame, bytes).planes[half];
    const bool copied = call.unlocked([&] {
      bool good = reachable(call.caller, buffer);
      for (std::size_t i = 0; good && i < format_.frame.plane_count(); ++i) {
        const Plane& plane = buffer.planes[i];
        const Address start{static_cast<std::uint64_t>(plane.address) + plane.data_offset};
        good = plane.mapping ? plane.mapping->fetch(plane.data_offset, planes[i])
                             : call.caller.read(start, planes[i]);
      }
      return good;
    });
    if (!copied) return unreachable;

    if (!completes) {
      first_field_ = std::move(frame);
      first_half_ = half;
    } else if (compressed() && !inlet_->accept_compressed(*frame, payload)) {
      buffer.error = true;
    } else {
      buffer.frame = std::move(frame);
    }
    return success;
  }

  // Taking back a frame that is still in use costs several copies. So if the producer does not
  // leave its newest buffer with us, or a reader hangs on to frames, the next ones are copied.
  Outcome hand_over(Call& call, Buffer& buffer) override {
    constexpr std::size_t a_while = 60;
    Mapping* const mapping = buffer.planes[0].mapping.get();
    if (mapping && call.unlocked([&] { return mapping->reclaim(); })) copies_due_ = a_while;
    if (empty()) copies_due_ = std::max<std::size_t>(copies_due_, size());
    return success;
  }

  Outcome on_start() override { return success; }

  void on_stop() override {
    first_field_.reset();
    buffers_done_ = 0;
  }

  const std::unique_ptr<Inlet> inlet_;
  /// An ALTERNATE frame that waits for its other field, and which half of it is there.
  std::shared_ptr<camera::Frame> first_field_;
  std::size_t first_half_ = 0;
  std::uint64_t buffers_done_ = 0;
  /// The format and the memory have been found to allow it.
  bool lending_ = false;
  std::size_t copies_due_ = 0;
};

}  // namespace

std::unique_ptr<Queue> make_queue(Handle& owner, v4l2_memory memory) {
  if (owner.node.role == Role::capture) return std::make_unique<CaptureQueue>(owner, memory);
  std::unique_ptr<Inlet> inlet = Inlet::connect(owner.device, owner.client);
  return inlet ? std::make_unique<InputQueue>(owner, memory, std::move(inlet)) : nullptr;
}

}  // namespace cscam::v4l2
