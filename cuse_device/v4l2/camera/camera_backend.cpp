#include "v4l2/camera/camera_backend.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "v4l2/camera/producer_link.hpp"
#include "v4l2/core/device.hpp"
#include "v4l2/queue/capture_queue.hpp"
#include "v4l2/queue/output_queue.hpp"

namespace cscam::v4l2 {
namespace {

constexpr Outcome producer_is_connected{EBUSY, "another producer is connected"};
constexpr Outcome camera_is_busy{EBUSY, "`cscam simulate` has made the camera busy"};

bool is_busy(const Handle& handle) {
  return handle.role == Role::capture && handle.device.fault() == videodev::Fault::busy;
}

/// The interval that the client has set, or under --modes the nearest that its size has.
std::optional<camera::Interval> chosen_interval(const Handle& handle) {
  return handle.side.negotiator.adjust_interval(handle.client.format.frame, handle.client.interval);
}

std::unique_ptr<camera::Reader> subscribe(Handle& handle, std::size_t capacity, ChargeRef charge) {
  return handle.device.camera.subscribe(
      {.process = handle.client.process,
       .format = handle.client.format.frame,
       .intent = handle.client.format.intent,
       .quirk = handle.client.quirk ? handle.client.quirk->name : "",
       .interval = chosen_interval(handle),
       .constant_rate = !handle.device.settings.modes.empty(),
       .discards_first_frame = handle.client.discards_first_frame,
       .capacity = capacity,
       .on_delivery = [&handle] { handle.wake(); },
       .memory_charge = std::move(charge)});
}

/// A capture queue whose buffers the camera fills.
class ReaderQueue final : public CaptureQueue {
 public:
  ReaderQueue(const QueueSetup& setup, Handle& owner) : CaptureQueue(setup), owner_(owner) {}

  bool can_complete_buffers() const override { return streaming() && ever_queued_; }

  void advance() override {
    if (!reader_) return;
    while (std::optional<camera::Delivery> delivery = reader_->dequeue()) {
      --buffers_given_to_reader_;
      deliver(*next_queued(), std::move(*delivery));
    }
    const camera::Generation current = reader_->generation();
    while (has_done() && generations_[oldest_done().index] != current && requeue_oldest_done())
      replacing_frames_ = true;
    for (; buffers_given_to_reader_ < queued_count(); ++buffers_given_to_reader_)
      reader_->queue_buffer(shared_pages(*next_queued(buffers_given_to_reader_)));
    set_ended(!has_done() && reader_->ended());
    if (has_done() || ended()) replacing_frames_ = false;
  }

  bool is_replacing_frames() const override {
    return replacing_frames_ && owner_.device.fault() != videodev::Fault::frozen;
  }

  void disconnect() override { stop_streaming(); }

  void set_interval(std::optional<camera::Interval> interval) override {
    if (reader_) reader_->set_interval(interval);
  }

 private:
  void deliver(Buffer& buffer, camera::Delivery delivery) {
    buffer.field = static_cast<v4l2_field>(format().frame.field());
    if (buffer.field == V4L2_FIELD_ALTERNATE)
      buffer.field = delivery.buffer == 0 ? V4L2_FIELD_TOP : V4L2_FIELD_BOTTOM;
    buffer.sequence = delivery.sequence;
    generations_[buffer.index] = delivery.generation;
    buffer.metadata = BufferMetadata::at(delivery.timestamp);
    fill(buffer, std::move(delivery.frame), delivery.buffer);
    buffer_done(buffer);
  }

  Outcome buf_queue(LockedCall& call, Buffer& buffer) override {
    ever_queued_ = true;
    return CaptureQueue::buf_queue(call, buffer);
  }

  Outcome start_streaming() override {
    if (size() < format().frame.buffers_per_frame()) return {EINVAL, "two fields need two buffers"};
    if (is_busy(owner_)) return camera_is_busy;
    reader_ = subscribe(owner_, Limits::most_buffers, charge());
    return success;
  }

  void stop_streaming() override {
    reader_.reset();
    buffers_given_to_reader_ = 0;
    ever_queued_ = replacing_frames_ = false;
    set_ended(false);
  }

  Handle& owner_;
  std::unique_ptr<camera::Reader> reader_;
  std::size_t buffers_given_to_reader_ = 0;
  bool ever_queued_ = false;
  /// For each done buffer, by its index, the generation of its frame.
  std::array<camera::Generation, Limits::most_buffers> generations_{};
  bool replacing_frames_ = false;
};

/// An output queue that publishes its frames to the camera. While it streams, a buffer is done as
/// soon as it is queued, so a producer never waits.
class ProducerQueue final : public OutputQueue {
 public:
  ProducerQueue(const QueueSetup& setup, std::unique_ptr<ProducerLink> link)
      : OutputQueue(setup), producer_link_(std::move(link)) {}

  void advance() override {
    if (!streaming()) return;
    while (Buffer* buffer = next_queued()) {
      buffer->sequence = buffers_done_++ / format().frame.buffers_per_frame();
      buffer->metadata = BufferMetadata::at(camera::Clock::now());
      if (buffer->frame) producer_link_->publish(std::move(buffer->frame));
      buffer_done(*buffer);
    }
  }

  void set_interval(std::optional<camera::Interval> interval) override {
    producer_link_->set_interval(interval);
  }

 private:
  FrameAllocator& allocator() override { return *producer_link_; }

  // The camera keeps the newest frame. If the producer dequeues its last buffer, that frame is
  // still in use, so it is cheaper to copy its next frames at QBUF.
  Outcome buf_finish(LockedCall& call, Buffer& buffer) override {
    if (empty()) copy_next_frames(size());
    return OutputQueue::buf_finish(call, buffer);
  }

  Outcome start_streaming() override { return success; }

  void stop_streaming() override {
    OutputQueue::stop_streaming();
    buffers_done_ = 0;
  }

  const std::unique_ptr<ProducerLink> producer_link_;
  std::uint64_t buffers_done_ = 0;
};

}  // namespace

bool CameraBackend::apply_quirk(const Quirk& quirk) {
  if (handle_.role == Role::input && !quirk.writes_bt709) return false;
  client_.quirk = &quirk;
  // A format that the client has set or is using must keep its colorimetry.
  if (!client_.requested_format && !client_.owner)
    client_.format = handle_.side.negotiator.default_format(&quirk);
  return true;
}

Format CameraBackend::try_format(Role /*direction*/, const FormatRequest& request) const {
  return handle_.side.negotiator.adjust(request, client_);
}

Outcome CameraBackend::may_set_format() const {
  if (client_.owner) return {EBUSY, "buffers are allocated"};
  if (handle_.role == Role::input && handle_.device.camera.has_producer(client_.slot))
    return producer_is_connected;
  return success;
}

Outcome CameraBackend::set_format(Role /*direction*/, const FormatRequest& request,
                                  const Format& reply) {
  client_.format = reply;
  client_.requested_format = request;
  handle_.side.negotiator.set_default_fourcc_and_size(reply);
  const pixel::FrameFormat& given = reply.frame;
  client_.format_was_adjusted = request.fourcc != given.pixel_format().fourcc ||
                                (!given.pixel_format().compressed &&
                                 request.size != pixel::Size{} && request.size != given.size());
  return success;
}

camera::Interval CameraBackend::actual_interval() const {
  const std::optional<camera::Interval> own = chosen_interval(handle_);
  const std::optional<camera::Interval> producer = handle_.device.producer_interval();
  if (!own || !producer) return own.value_or(producer.value_or(camera::Interval{}));
  if (handle_.role == Role::input) return *own;
  if (handle_.device.camera.sends_every_frame()) return *producer;
  if (!handle_.device.settings.modes.empty()) return *own;
  return std::ranges::max(*own, *producer, {}, &camera::Interval::duration);
}

Outcome CameraBackend::get_interval(std::uint32_t buffer_type, camera::Interval& interval) const {
  if (buffer_type != handle_.side.type) return wrong_buffer_type;
  interval = actual_interval();
  return success;
}

Outcome CameraBackend::set_interval(std::uint32_t buffer_type,
                                    std::optional<camera::Interval> interval) {
  if (buffer_type != handle_.side.type) return wrong_buffer_type;
  if (interval && handle_.role == Role::capture)
    interval = camera::clamped(*interval, camera::longest_reader_interval);
  client_.interval = interval;
  client_.interval_was_set = true;
  interval = chosen_interval(handle_);
  if (client_.queue) client_.queue->set_interval(interval);
  if (client_.file_reader) client_.file_reader->set_interval(interval);
  if (client_.file_writer) client_.file_writer->set_interval(interval);
  return success;
}

void CameraBackend::set_control(const Control& control, std::int32_t value) {
  handle_.device.mutex.assume_held();
  handle_.device.set_control(control, value, &handle_);
}

bool CameraBackend::has_event(std::uint32_t type) const {
  return type == V4L2_EVENT_SOURCE_CHANGE;
}

Outcome CameraBackend::make_queue(const QueueSetup& setup, std::unique_ptr<Queue>& queue) {
  if (is_busy(handle_)) return camera_is_busy;
  if (setup.direction == Role::capture) {
    queue = std::make_unique<ReaderQueue>(setup, handle_);
    return success;
  }
  std::unique_ptr<ProducerLink> link = ProducerLink::connect(handle_.device, client_);
  if (!link) return producer_is_connected;
  queue = std::make_unique<ProducerQueue>(setup, std::move(link));
  return success;
}

Outcome CameraBackend::start_file_io(ChargeRef charge) {
  if (is_busy(handle_)) return camera_is_busy;
  if (handle_.role == Role::capture) {
    const std::size_t buffers = client_.format.frame.buffers_per_frame();
    client_.file_reader =
        std::make_unique<FileReader>(subscribe(handle_, buffers, std::move(charge)), buffers);
    return success;
  }
  std::unique_ptr<ProducerLink> link = ProducerLink::connect(handle_.device, client_);
  if (!link) return producer_is_connected;
  client_.file_writer = std::make_unique<FileWriter>(client_, std::move(link), std::move(charge));
  return success;
}

Outcome CameraBackend::end_of_stream() const {
  if (client_.quirk && client_.quirk->hangs_at_epipe) return {EINVAL, "the stream has ended"};
  return Backend::end_of_stream();
}

unsigned CameraBackend::poll() {
  if (client_.queue) {
    if (!client_.queue->can_complete_buffers()) return POLLERR;
    client_.queue->advance();
    // v4l2loopback is always writable, so its producers may poll before they have queued a buffer.
    if (handle_.like_v4l2loopback()) return poll_writable;
    if (!client_.queue->has_done() && !client_.queue->ended()) return 0;
    return handle_.role == Role::input ? poll_writable : poll_readable;
  }
  if (handle_.role == Role::input)
    return handle_.open_parameters.read_write ? poll_writable : POLLERR;
  // As in the kernel, polling is one way to start read() I/O. But apps that stream are written for
  // webcams, which have no read(), and may poll before they ask for buffers.
  if (handle_.open_parameters.mappable && !client_.file_reader) return POLLERR;
  if (guarded([this] { return handle_.start_file_io(Role::capture); }).failed()) return POLLERR;
  client_.file_reader->advance();
  return client_.file_reader->has_data() || client_.file_reader->ended() ? poll_readable : 0;
}

}  // namespace cscam::v4l2
