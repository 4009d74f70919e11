#include "v4l2/m2m/m2m_context.hpp"

#include <poll.h>

#include <algorithm>
#include <utility>

#include "system/log.hpp"
#include "v4l2/core/call.hpp"
#include "v4l2/queue/capture_queue.hpp"
#include "v4l2/queue/output_queue.hpp"

namespace cscam::v4l2 {
namespace {

constexpr Outcome still_draining{EBUSY, "the last buffer has yet to be dequeued"};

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

/// V4L2's output queue.
class M2mContext::M2mOutputQueue final : public OutputQueue {
 public:
  M2mOutputQueue(M2mContext& transcoder, v4l2_memory memory)
      : OutputQueue(*transcoder.handle_, transcoder.formats_.client(Role::input), memory),
        m2m_(transcoder),
        allocator_(format().frame, owner_.device.settings.limits.size) {}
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
    finish(buffer);
  }

 private:
  FrameAllocator& intake() override { return allocator_; }
  Outcome on_start() override {
    m2m_.output_started();
    return success;
  }
  void on_stop() override {
    sequence_ = 0;
    m2m_.output_stopped();
  }

  M2mContext& m2m_;
  FrameAllocator allocator_;
  std::uint32_t sequence_ = 0;
};

/// V4L2's capture queue.
class M2mContext::M2mCaptureQueue final : public CaptureQueue {
 public:
  M2mCaptureQueue(M2mContext& transcoder, v4l2_memory memory)
      : CaptureQueue(*transcoder.handle_, transcoder.formats_.client(Role::capture), memory),
        m2m_(transcoder) {}
  ~M2mCaptureQueue() override { m2m_.capture_stopped(); }

  void advance() override { m2m_.advance(); }

  Buffer* next() { return streaming() ? next_queued() : nullptr; }
  using CaptureQueue::done_count;
  using CaptureQueue::lend;

  /// Without a frame it is empty.
  Buffer& deliver(camera::FrameRef frame) {
    Buffer& buffer = *next();
    buffer.field = static_cast<v4l2_field>(format().frame.field());
    buffer.sequence = sequence_++;
    if (frame) fill(buffer, std::move(frame));
    finish(buffer);
    return buffer;
  }

 private:
  Outcome on_start() override {
    m2m_.formats_.end_capture_setup();
    return success;
  }
  void on_stop() override {
    sequence_ = 0;
    m2m_.capture_stopped();
  }

  M2mContext& m2m_;
  std::uint32_t sequence_ = 0;
};

M2mContext::M2mContext(Handle& handle)
    : device_(handle.device),
      handle_(&handle),
      formats_(handle.context, device_.settings),
      decoder_(device_.settings.limits.size) {}

std::unique_ptr<Queue> M2mContext::make_queue(Role role, v4l2_memory memory) {
  if (role == Role::input) return std::make_unique<M2mOutputQueue>(*this, memory);
  return std::make_unique<M2mCaptureQueue>(*this, memory);
}

M2mContext::M2mOutputQueue* M2mContext::inbox() const {
  return static_cast<M2mOutputQueue*>(formats_.client(Role::input).queue.get());
}

M2mContext::M2mCaptureQueue* M2mContext::outbox() const {
  return static_cast<M2mCaptureQueue*>(formats_.client(Role::capture).queue.get());
}

bool M2mContext::capturing() const {
  return outbox() && outbox()->streaming();
}

Outcome M2mContext::drain() {
  if (until_drained_) return still_draining;
  if (halt_ == Halt::drained) return outbox() && outbox()->ended() ? success : still_draining;
  if (!inbox() || !inbox()->streaming()) return success;
  // The kernel asks for both queues to be on. But a decoder's client, who waits to hear the size
  // before it starts the capture queue, may have queued its last frame by then.
  if (!inbox()->next() && !capturing() && halt_ == Halt::none) return success;
  until_drained_ = inbox()->queued_count();
  advance();
  return success;
}

Outcome M2mContext::resume() {
  if (halt_ == Halt::none ? until_drained_.has_value() : outbox() && !outbox()->ended())
    return still_draining;
  if (halt_ == Halt::new_size) formats_.end_capture_setup();
  halt_ = Halt::none;
  if (outbox()) outbox()->reopen();
  advance();
  return success;
}

void M2mContext::output_stopped() {
  ++epoch_;
  if (!until_drained_) return;
  if (halt_ == Halt::new_size) {
    // The capture queue gets a last buffer anyway, and still has to follow the new size.
    until_drained_.reset();
  } else if (capturing()) {
    // The drain completes at once, and the next capture buffer is empty and the last.
    until_drained_ = 0;
    halt_ = Halt::drained;
    owes_last_ = true;
    advance();
  } else {
    until_drained_.reset();
    halt_ = Halt::none;
    owes_last_ = false;
  }
}

void M2mContext::output_started() {
  if (halt_ != Halt::drained) return;
  halt_ = Halt::none;
  until_drained_.reset();
  // A seek aborts a decoder's drain. The others still give their last buffer.
  if (device_.settings.kind == Kind::jpeg_decoder) owes_last_ = false;
  if (outbox()) outbox()->reopen();
}

void M2mContext::capture_stopped() {
  ++epoch_;
  // A drain outlasts the restart of the capture queue that a new size calls for.
  if (halt_ != Halt::new_size && capturing()) until_drained_.reset();
  halt_ = Halt::none;
  owes_last_ = false;
  if (outbox()) outbox()->reopen();
}

unsigned M2mContext::poll() {
  const auto busy = [](const Queue* queue) {
    return queue && queue->streaming() && (!queue->empty() || queue->ended());
  };
  if (!busy(inbox()) && !busy(outbox())) return POLLERR;
  const auto ready = [](Queue* queue) { return queue && (queue->has_done() || queue->ended()); };
  return (ready(inbox()) ? POLLOUT | POLLWRNORM : 0) | (ready(outbox()) ? POLLIN | POLLRDNORM : 0);
}

void M2mContext::advance() {
  if (working_ || !settle()) return;
  working_ = shared_from_this();
  if (device_.workers.post(*this)) return;
  // With no thread to be had, frames come back flagged rather than never.
  working_.reset();
  while (settle()) complete(nullptr);
}

bool M2mContext::settle() {
  for (;;) {
    Buffer* const target = outbox() ? outbox()->next() : nullptr;
    if (halt_ == Halt::none && until_drained_ == 0) {
      halt_ = Halt::drained;
      owes_last_ = true;
    }
    if (owes_last_ && target) {
      mark_last(outbox()->deliver(nullptr));
      continue;
    }
    Buffer* const source = halt_ == Halt::none && inbox() ? inbox()->next() : nullptr;
    if (!source) return false;
    if (source->frame) {
      if (must_withhold_size(*source)) return false;
      if (follow_size(*source)) continue;
      return target != nullptr;
    }
    // It has no header. During Initialization it is returned alone, and later with a capture
    // buffer.
    if (!target && (announced_ || capturing())) return false;
    complete(nullptr);
  }
}

bool M2mContext::must_withhold_size(const Buffer& source) const {
  const Quirk* const quirk = handle_->client.quirk;
  return quirk && quirk->hasty_at_new_size && outbox() && outbox()->done_count() != 0 &&
         source.frame->format().size() != formats_.client(Role::input).format.frame.size();
}

/// Returns whether that halts the stream.
bool M2mContext::follow_size(const Buffer& source) {
  const pixel::FrameFormat& frame = source.frame->format();
  if (!frame.pixel_format().compressed) return false;
  const bool changed = formats_.follow(frame.size());
  // The first header is announced even if the client has set that size already.
  const bool first = !std::exchange(announced_, true);
  if (!changed && !first) return false;
  handle_->context.broadcast(source_change_event());
  if (changed || !capturing()) formats_.begin_capture_setup();
  if (!changed || !capturing()) return false;
  halt_ = Halt::new_size;
  return owes_last_ = true;
}

void M2mContext::mark_last(Buffer& buffer) {
  buffer.last = true;
  // STREAMON on the output queue may have ended the halt already.
  buffer.ends_queue = halt_ != Halt::none;
  owes_last_ = false;
  if (halt_ == Halt::drained) until_drained_.reset();
  if (halt_ != Halt::new_size) handle_->context.broadcast(end_of_stream_event());
  handle_->wake();
}

void M2mContext::complete(camera::FrameRef result) {
  Buffer& source = *inbox()->next();
  source.error = !result;
  if (until_drained_) --*until_drained_;
  if (outbox() && outbox()->next()) {
    Buffer& target = outbox()->deliver(std::move(result));
    target.stamp = source.stamp;
    if (formats_.client(Role::capture).format.frame.pixel_format().compressed)
      target.stamp.mark_as_key_frame();
    target.error = target.error || source.error;
    // GStreamer takes an empty buffer for the end of the stream, and drops a short one.
    if (target.error) target.planes[0].bytesused = 1;
    if (until_drained_ == 0) {
      halt_ = Halt::drained;
      mark_last(target);
    }
  }
  inbox()->release(source);
  ++frames_;
  handle_->wake();
}

M2mContext::Task M2mContext::next_task() {
  const Format& target = formats_.client(Role::capture).format;
  Task task{.picture = {inbox()->next()->frame, ++serial_},
            .target = {target.frame, target.intent, camera::Target::Frames::own},
            .tuning = handle_->context.controls.tuning(),
            .room = outbox()->lend(*outbox()->next()),
            .epoch = epoch_};
  formats_.frame(task.tuning.framing);
  const std::uint64_t scratch =
      scratch_for(task.picture.frame->format(), target.frame, task.tuning.framing.rotation);
  if (!scratch_ || scratch != scratch_bytes_) {
    scratch_.reset();
    scratch_ = formats_.client(Role::capture).budget->charge(scratch_bytes_ = scratch);
  }
  return task;
}

camera::FrameRef M2mContext::convert(Task& task) {
  const camera::Picture picture = std::exchange(task.picture, {});
  camera::TargetBuffer room = std::move(task.room);
  if (!scratch_) {
    log::debug("dropped a frame: --max-client-memory or --max-memory is reached");
    return nullptr;
  }
  if (!converter_ || converter_->target() != task.target)
    converter_.emplace(task.target, decoder_, device_.camera.threads());
  return converter_->convert(picture, task.tuning, std::move(room));
}

void M2mContext::run() noexcept {
  std::shared_ptr<M2mContext> self;
  std::unique_lock lock{device_.mutex};
  static_cast<void>(guarded([&] {
    while (handle_ && settle()) {
      Task task = next_task();
      lock.unlock();
      const camera::Clock::time_point start = camera::Clock::now();
      camera::FrameRef result = convert(task);
      const camera::Clock::duration elapsed = camera::Clock::now() - start;
      lock.lock();
      if (!handle_ || task.epoch != epoch_) continue;
      complete(std::move(result));
      time_per_frame_ += (elapsed - time_per_frame_) / std::min<camera::Clock::rep>(frames_, 16);
      if (converter_ && stages_ != converter_->stages()) stages_ = converter_->stages();
    }
    return success;
  }));
  if (!lock) lock.lock();
  self = std::move(working_);
}

}  // namespace cscam::v4l2
