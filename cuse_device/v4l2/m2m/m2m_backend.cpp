#include "v4l2/m2m/m2m_backend.hpp"

#include <poll.h>

#include <algorithm>
#include <utility>

#include "system/log.hpp"
#include "v4l2/core/device.hpp"
#include "v4l2/core/handle.hpp"
#include "v4l2/queue/capture_queue.hpp"
#include "v4l2/queue/output_queue.hpp"

namespace cscam::v4l2 {
namespace {

constexpr Outcome still_draining{EBUSY, "the last buffer has yet to be dequeued"};

constexpr Outcome no_interval{ENOTTY, "an encoder has no frame interval until S_PARM sets one"};

/// An upper bound on what a conversion keeps besides its two frames.
std::uint64_t scratch_for(const pixel::FrameFormat& source, const pixel::FrameFormat& target,
                          pixel::Rotation rotation) {
  const std::uint64_t pixels =
      std::uint64_t{source.picture_size().width} * source.picture_size().height;
  // Two frames of 6 or 8 bytes a pixel.
  if (rotation == pixel::Rotation::quarter || rotation == pixel::Rotation::three_quarters)
    return 16 * pixels;
  // A JPEG's planes, which a decoder has twice.
  if (source.pixel_format().compressed) return 6 * pixels;
  return target.pixel_format().compressed ? 3 * pixels : 0;
}

}  // namespace

/// Holds the frames that wait to be converted.
class M2mBackend::M2mOutputQueue final : public OutputQueue {
 public:
  M2mOutputQueue(const QueueSetup& setup, M2mBackend& m2m)
      : OutputQueue(setup), m2m_(m2m), allocator_(setup.format.frame, setup.limits.size) {}
  ~M2mOutputQueue() override {
    m2m_.output_stopped();
    // A decoder is back at its Initialization.
    m2m_.announced_ = false;
  }

  void advance() override { m2m_.advance(); }

  Buffer* next() { return streaming() ? next_queued() : nullptr; }
  using OutputQueue::queued_count;

  void release(Buffer& buffer) {
    buffer.frame.reset();
    buffer.sequence = sequence_++;
    buffer_done(buffer);
  }

 private:
  FrameAllocator& allocator() override { return allocator_; }
  Outcome start_streaming() override {
    m2m_.output_started();
    return success;
  }
  void stop_streaming() override {
    sequence_ = 0;
    m2m_.output_stopped();
  }

  M2mBackend& m2m_;
  FrameAllocator allocator_;
  std::uint32_t sequence_ = 0;
};

/// Holds the buffers that converted frames go into.
class M2mBackend::M2mCaptureQueue final : public CaptureQueue {
 public:
  M2mCaptureQueue(const QueueSetup& setup, M2mBackend& m2m) : CaptureQueue(setup), m2m_(m2m) {}
  ~M2mCaptureQueue() override { m2m_.capture_stopped(); }

  void advance() override { m2m_.advance(); }

  Buffer* next() { return streaming() ? next_queued() : nullptr; }
  using CaptureQueue::done_count;
  using CaptureQueue::shared_pages;

  /// Completes the next buffer. If `frame` is null, the buffer is empty.
  Buffer& deliver(camera::FrameRef frame) {
    Buffer& buffer = *next();
    buffer.field = static_cast<v4l2_field>(format().frame.field());
    buffer.sequence = sequence_++;
    if (frame) fill(buffer, std::move(frame));
    buffer_done(buffer);
    return buffer;
  }

 private:
  Outcome start_streaming() override {
    m2m_.formats_.end_capture_setup();
    return success;
  }
  void stop_streaming() override {
    sequence_ = 0;
    m2m_.capture_stopped();
  }

  M2mBackend& m2m_;
  std::uint32_t sequence_ = 0;
};

M2mBackend::M2mBackend(Handle& handle)
    : device_(handle.device),
      handle_(&handle),
      formats_(handle.context, device_.settings),
      decoder_(device_.settings.limits.size) {}

std::optional<ConversionStatus> M2mBackend::conversion_status() const {
  const Client& capture = formats_.client(Role::capture);
  if (!capture.owner) return std::nullopt;
  return ConversionStatus{formats_.client(Role::input).format.frame, capture.format.frame, stages_,
                          frames_, time_per_frame_};
}

bool M2mBackend::apply_quirk(const Quirk& quirk) {
  if (quirk.trusts_converters) handle_->client.quirk = &quirk;
  return quirk.trusts_converters;
}

Format M2mBackend::try_format(Role direction, const FormatRequest& request) const {
  return formats_.adjust(direction, request);
}

Outcome M2mBackend::set_format(Role direction, const FormatRequest& request, const Format& reply) {
  return formats_.set(direction, request, reply);
}

// Only an encoder has G_PARM and S_PARM. The kernel's dev-encoder page has every client set a frame
// interval. But v4l2-compliance fails a JPEG encoder unless G_PARM, and an S_PARM without an
// interval, give ENOTTY. So they give ENOTTY until an interval is set. JPEG has no field for the
// interval, so it is only stored and reported.

Outcome M2mBackend::get_interval(std::uint32_t buffer_type, camera::Interval& interval) const {
  if (!formats_.client(Role::capture).interval) return no_interval;
  const QueueSide* const side = handle_->side_for(buffer_type);
  if (!side) return wrong_buffer_type;
  interval = formats_.client(side->role).interval.value_or(camera::Interval{});
  return success;
}

Outcome M2mBackend::set_interval(std::uint32_t buffer_type,
                                 std::optional<camera::Interval> interval) {
  if (!interval && !formats_.client(Role::capture).interval) return no_interval;
  const QueueSide* const side = handle_->side_for(buffer_type);
  if (!side) return wrong_buffer_type;
  // Setting the output queue's interval sets the capture queue's too.
  for (const Role direction : {side->role, Role::capture})
    formats_.client(direction).interval = interval.value_or(camera::Interval{});
  return success;
}

void M2mBackend::set_control(const Control& control, std::int32_t value) {
  handle_->context.set_control(control, value, handle_);
}

bool M2mBackend::has_event(std::uint32_t type) const {
  if (type == V4L2_EVENT_SOURCE_CHANGE) return device_.settings.kind == Kind::jpeg_decoder;
  return type == V4L2_EVENT_EOS;
}

std::optional<pixel::Rectangle> M2mBackend::selection(Role direction, std::uint32_t target) const {
  return formats_.selection(direction, target);
}

Outcome M2mBackend::set_selection(Role direction, const v4l2_selection& selection) {
  return formats_.select(direction, selection.target, selection.r, selection.flags);
}

Outcome M2mBackend::make_queue(const QueueSetup& setup, std::unique_ptr<Queue>& queue) {
  if (setup.direction == Role::input) {
    queue = std::make_unique<M2mOutputQueue>(setup, *this);
  } else {
    queue = std::make_unique<M2mCaptureQueue>(setup, *this);
  }
  return success;
}

Outcome M2mBackend::start_file_io(ChargeRef /*charge*/) {
  return {EINVAL, "not an I/O method of this node"};
}

M2mBackend::M2mOutputQueue* M2mBackend::output_queue() const {
  return static_cast<M2mOutputQueue*>(formats_.client(Role::input).queue.get());
}

M2mBackend::M2mCaptureQueue* M2mBackend::capture_queue() const {
  return static_cast<M2mCaptureQueue*>(formats_.client(Role::capture).queue.get());
}

bool M2mBackend::capturing() const {
  return capture_queue() && capture_queue()->streaming();
}

Outcome M2mBackend::drain() {
  if (until_drained_) return still_draining;
  if (halt_ == Halt::drained)
    return capture_queue() && capture_queue()->ended() ? success : still_draining;
  if (!output_queue() || !output_queue()->streaming()) return success;
  // The kernel asks for both queues to be on. But a decoder's client, who waits to hear the size
  // before it starts the capture queue, may have queued its last frame by then.
  if (!output_queue()->next() && !capturing() && halt_ == Halt::none) return success;
  until_drained_ = output_queue()->queued_count();
  advance();
  return success;
}

Outcome M2mBackend::resume() {
  const bool draining = halt_ == Halt::none && until_drained_.has_value();
  const bool last_buffer_pending =
      halt_ != Halt::none && capture_queue() && !capture_queue()->ended();
  if (draining || last_buffer_pending) return still_draining;
  if (halt_ == Halt::new_size) formats_.end_capture_setup();
  halt_ = Halt::none;
  if (capture_queue()) capture_queue()->reopen();
  advance();
  return success;
}

void M2mBackend::output_stopped() {
  ++epoch_;
  if (!until_drained_) return;
  if (halt_ == Halt::new_size) {
    // The capture queue gets a last buffer anyway, and still has to follow the new size.
    until_drained_.reset();
  } else if (capturing()) {
    // The drain completes at once, and the next capture buffer is empty and the last.
    until_drained_ = 0;
    halt_ = Halt::drained;
    last_buffer_due_ = true;
    advance();
  } else {
    until_drained_.reset();
    halt_ = Halt::none;
    last_buffer_due_ = false;
  }
}

void M2mBackend::output_started() {
  if (halt_ != Halt::drained) return;
  halt_ = Halt::none;
  until_drained_.reset();
  // A seek aborts a decoder's drain. The others still give their last buffer.
  if (device_.settings.kind == Kind::jpeg_decoder) last_buffer_due_ = false;
  if (capture_queue()) capture_queue()->reopen();
}

void M2mBackend::capture_stopped() {
  ++epoch_;
  // A drain outlasts the restart of the capture queue that a new size calls for.
  if (halt_ != Halt::new_size && capturing()) until_drained_.reset();
  halt_ = Halt::none;
  last_buffer_due_ = false;
  if (capture_queue()) capture_queue()->reopen();
}

unsigned M2mBackend::poll() {
  const auto busy = [](const Queue* queue) {
    return queue && queue->streaming() && (!queue->empty() || queue->ended());
  };
  if (!busy(output_queue()) && !busy(capture_queue())) return POLLERR;
  advance();
  const auto ready = [](const Queue* queue) {
    return queue && (queue->has_done() || queue->ended());
  };
  return (ready(output_queue()) ? poll_writable : 0) | (ready(capture_queue()) ? poll_readable : 0);
}

void M2mBackend::advance() {
  if (working_ || !complete_without_converting()) return;
  working_ = shared_from_this();
  if (device_.workers.post(*this)) return;
  // No thread could be started. Return the buffers with an error flag, so that the client does not
  // wait for ever.
  working_.reset();
  while (complete_without_converting()) complete(nullptr);
}

bool M2mBackend::complete_without_converting() {
  for (;;) {
    Buffer* const target = capture_queue() ? capture_queue()->next() : nullptr;
    if (halt_ == Halt::none && until_drained_ == 0) {
      halt_ = Halt::drained;
      last_buffer_due_ = true;
    }
    if (last_buffer_due_ && target) {
      mark_last(capture_queue()->deliver(nullptr));
      continue;
    }
    Buffer* const source = halt_ == Halt::none && output_queue() ? output_queue()->next() : nullptr;
    if (!source) return false;
    if (source->frame) {
      if (must_withhold_size(*source)) return false;
      if (handle_source_change(*source)) continue;
      return target != nullptr;
    }
    // The buffer has no valid JPEG header. During Initialization it is returned alone, and later
    // together with a capture buffer.
    if (!target && (announced_ || capturing())) return false;
    complete(nullptr);
  }
}

bool M2mBackend::must_withhold_size(const Buffer& source) const {
  const Quirk* const quirk = handle_->client.quirk;
  return quirk && quirk->drops_frames_at_source_change && capture_queue() &&
         capture_queue()->done_count() != 0 &&
         source.frame->format().size() != formats_.client(Role::input).format.frame.size();
}

/// Announces a JPEG frame's size if it is new. Returns whether decoding must stop until the client
/// has followed it.
bool M2mBackend::handle_source_change(const Buffer& source) {
  const pixel::FrameFormat& frame = source.frame->format();
  if (!frame.pixel_format().compressed) return false;
  const bool changed = formats_.set_coded_size(frame.size());
  // The first header is announced even if the client has set that size already.
  const bool first = !std::exchange(announced_, true);
  if (!changed && !first) return false;
  handle_->context.broadcast(source_change_event());
  if (changed || !capturing()) formats_.begin_capture_setup();
  if (!changed || !capturing()) return false;
  halt_ = Halt::new_size;
  return last_buffer_due_ = true;
}

void M2mBackend::mark_last(Buffer& buffer) {
  buffer.last = true;
  // STREAMON on the output queue may have ended the halt already.
  buffer.ends_queue = halt_ != Halt::none;
  last_buffer_due_ = false;
  if (halt_ == Halt::drained) until_drained_.reset();
  if (halt_ != Halt::new_size) handle_->context.broadcast(end_of_stream_event());
  handle_->wake();
}

void M2mBackend::complete(camera::FrameRef result) {
  Buffer& source = *output_queue()->next();
  source.error = !result;
  if (until_drained_) --*until_drained_;
  if (capture_queue() && capture_queue()->next()) {
    Buffer& target = capture_queue()->deliver(std::move(result));
    target.metadata = source.metadata;
    if (formats_.client(Role::capture).format.frame.pixel_format().compressed)
      target.metadata.mark_as_key_frame();
    target.error = target.error || source.error;
    // GStreamer takes an empty buffer for the end of the stream, and drops a short one.
    if (target.error) target.planes[0].bytesused = 1;
    if (until_drained_ == 0) {
      halt_ = Halt::drained;
      mark_last(target);
    }
  }
  output_queue()->release(source);
  ++frames_;
  handle_->wake();
}

M2mBackend::Task M2mBackend::next_task() {
  const Format& target = formats_.client(Role::capture).format;
  Task task{.picture = {output_queue()->next()->frame, ++serial_},
            .target = {target.frame, target.intent, camera::Target::Frames::own},
            .control_values = handle_->context.controls.control_values(),
            .target_buffer = capture_queue()->shared_pages(*capture_queue()->next()),
            .epoch = epoch_};
  formats_.apply_selections(task.control_values.framing);
  const std::uint64_t scratch =
      scratch_for(task.picture.frame->format(), target.frame, task.control_values.framing.rotation);
  if (!scratch_ || scratch != scratch_bytes_) {
    scratch_.reset();
    scratch_ = formats_.client(Role::capture).budget->charge(scratch_bytes_ = scratch);
  }
  return task;
}

camera::FrameRef M2mBackend::convert(Task& task) {
  const camera::Picture picture = std::exchange(task.picture, {});
  camera::TargetBuffer target_buffer = std::move(task.target_buffer);
  if (!scratch_) {
    log::debug("dropped a frame: --max-client-memory or --max-memory is reached");
    return nullptr;
  }
  if (!converter_ || converter_->target() != task.target)
    converter_.emplace(task.target, decoder_, device_.camera.threads());
  return converter_->convert(picture, task.control_values, std::move(target_buffer));
}

void M2mBackend::convert_ready_frames(MutexLock& lock) {
  while (handle_ && complete_without_converting()) {
    Task task = next_task();
    camera::Clock::duration elapsed{};
    camera::FrameRef result = run_unlocked(lock, [&] {
      const camera::Clock::time_point start = camera::Clock::now();
      camera::FrameRef frame = convert(task);
      elapsed = camera::Clock::now() - start;
      return frame;
    });
    if (!handle_ || task.epoch != epoch_) continue;
    complete(std::move(result));
    time_per_frame_ += (elapsed - time_per_frame_) / std::min<camera::Clock::rep>(frames_, 16);
    if (converter_ && stages_ != converter_->stages()) stages_ = converter_->stages();
  }
}

void M2mBackend::run() noexcept {
  // This may become the last reference, so it is declared first and released after the lock.
  std::shared_ptr<M2mBackend> self;
  MutexLock lock{device_.mutex};
  static_cast<void>(guarded([&] {
    convert_ready_frames(lock);
    return success;
  }));
  self = std::move(working_);
}

}  // namespace cscam::v4l2
