// The backend of a memory-to-memory node.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "camera/converter.hpp"
#include "system/workers.hpp"
#include "v4l2/core/backend.hpp"
#include "v4l2/m2m/format_pair.hpp"

namespace cscam::v4l2 {

class Handle;
struct Device;

/// Converts each frame of one handle from its output queue to its capture queue, as the kernel's
/// pages on stateful decoders and encoders describe.
///
/// A worker thread converts one frame at a time. The handle's OpenFile and that worker share
/// ownership, so closing the handle never waits for a conversion. The device's mutex guards every
/// member but those that belong to the worker.
class M2mBackend final : public Backend,
                         public std::enable_shared_from_this<M2mBackend>,
                         private Workers::Job {
 public:
  explicit M2mBackend(Handle& handle);

  void close() override { handle_ = nullptr; }
  std::optional<ConversionStatus> conversion_status() const override;
  bool apply_quirk(const Quirk& quirk) override;

  bool has_discrete_sizes() const override { return false; }
  Format try_format(Role direction, const FormatRequest& request) const override;
  Outcome set_format(Role direction, const FormatRequest& request, const Format& reply) override;
  Outcome get_interval(std::uint32_t buffer_type, camera::Interval& interval) const override;
  Outcome set_interval(std::uint32_t buffer_type,
                       std::optional<camera::Interval> interval) override;

  void set_control(const Control& control, std::int32_t value) override;
  bool has_event(std::uint32_t type) const override;

  Outcome make_queue(const QueueSetup& setup, std::unique_ptr<Queue>& queue) override;
  Outcome start_file_io(ChargeRef charge) override;
  unsigned poll() override;
  bool copies_timestamps() const override { return true; }

  std::optional<pixel::Rectangle> selection(Role direction, std::uint32_t target) const override;
  Outcome set_selection(Role direction, const v4l2_selection& selection) override;
  Outcome drain() override;
  Outcome resume() override;

 private:
  class M2mOutputQueue;
  class M2mCaptureQueue;

  /// What the worker needs to convert one frame without the mutex.
  struct Task {
    camera::Picture picture;
    camera::Target target;
    camera::ControlValues control_values;
    camera::TargetBuffer target_buffer;
    std::uint64_t epoch;
  };

  /// Why conversion has stopped. A capture buffer with V4L2_BUF_FLAG_LAST tells the client.
  enum class Halt : std::uint8_t { none, drained, new_size };

  M2mOutputQueue* output_queue() const;
  M2mCaptureQueue* capture_queue() const;
  /// Whether the capture queue is streaming.
  bool capturing() const;

  /// Does what needs no conversion, and starts the worker if that is next.
  void advance();
  /// Completes the buffers that need no conversion. Returns whether a frame is ready to be
  /// converted.
  bool complete_without_converting();
  /// Whether a new size must wait until the app has dequeued its frames, which it would discard.
  bool must_withhold_size(const Buffer& source) const;
  bool handle_source_change(const Buffer& source);
  /// Completes the next buffer of each queue. A null result flags both as errors.
  void complete(camera::FrameRef result);
  void mark_last(Buffer& buffer);
  /// Called at a queue's STREAMON, and at its STREAMOFF or when its buffers are freed.
  void output_started();
  void output_stopped();
  void capture_stopped();

  void run() noexcept override;
  /// Converts frames for as long as there are any. Releases the lock during each conversion.
  void convert_ready_frames(MutexLock& lock);
  Task next_task();
  camera::FrameRef convert(Task& task);

  Device& device_;
  /// Null once the handle has closed.
  Handle* handle_;
  FormatPair formats_;

  /// While draining, how many frames are still to come.
  std::optional<std::size_t> until_drained_;
  Halt halt_ = Halt::none;
  /// The next capture buffer must be returned empty, with V4L2_BUF_FLAG_LAST.
  bool last_buffer_due_ = false;
  /// The client has been told the stream's size since it allocated the output buffers.
  bool announced_ = false;
  /// Counts the stops of either queue. The worker discards a frame if this changed while it was
  /// converting.
  std::uint64_t epoch_ = 0;
  std::uint64_t frames_ = 0;
  camera::Clock::duration time_per_frame_{};
  std::vector<std::string> stages_;
  /// Set while the worker is posted or running.
  std::shared_ptr<M2mBackend> working_;

  /// These belong to the worker.
  ChargeRef scratch_;
  std::uint64_t scratch_bytes_ = 0;
  std::uint64_t serial_ = 0;
  camera::SharedDecoder decoder_;
  std::optional<camera::Converter> converter_;
};

}  // namespace cscam::v4l2
