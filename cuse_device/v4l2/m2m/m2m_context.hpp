// Takes each frame of a memory-to-memory handle from its output queue to its capture queue, as the
// kernel's documents of stateful decoders and encoders describe.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "camera/converter.hpp"
#include "system/workers.hpp"
#include "v4l2/core/outcome.hpp"
#include "v4l2/m2m/format_pair.hpp"

namespace cscam::v4l2 {

class Handle;
class Queue;
struct Buffer;
struct Device;

/// Used under the device's mutex. One frame at a time is converted, by a worker that keeps this
/// alive, so closing the handle never waits for it.
class M2mContext final : public std::enable_shared_from_this<M2mContext>, private Workers::Job {
 public:
  explicit M2mContext(Handle& handle);
  /// The handle is closing, and its queues have gone.
  void detach() { handle_ = nullptr; }

  FormatPair& formats() { return formats_; }
  std::unique_ptr<Queue> make_queue(Role role, v4l2_memory memory);

  /// The STOP and START commands.
  Outcome drain();
  Outcome resume();

  /// Which of poll()'s events of frames hold.
  unsigned poll();

  std::uint64_t frames() const { return frames_; }
  /// Of the conversion alone, over the last few frames.
  camera::Clock::duration time_per_frame() const { return time_per_frame_; }
  const std::vector<std::string>& stages() const { return stages_; }

 private:
  class M2mOutputQueue;
  class M2mCaptureQueue;

  /// What the worker needs of one frame, without the mutex.
  struct Task {
    camera::Picture picture;
    camera::Target target;
    camera::ControlValues tuning;
    camera::TargetBuffer room;
    std::uint64_t epoch;
  };

  /// Why nothing more is converted, once the buffer that says so is done.
  enum class Halt : std::uint8_t { none, drained, new_size };

  M2mOutputQueue* inbox() const;
  M2mCaptureQueue* outbox() const;
  /// Whether the capture queue is streaming.
  bool capturing() const;

  /// Does what needs no conversion, and starts the worker if that is next.
  void advance();
  /// Returns whether a frame is ready to be converted.
  bool settle();
  bool must_withhold_size(const Buffer& source) const;
  bool follow_size(const Buffer& source);
  void complete(camera::FrameRef result);
  void mark_last(Buffer& buffer);
  /// A queue's STREAMON, and its STREAMOFF or the end of its buffers.
  void output_started();
  void output_stopped();
  void capture_stopped();

  void run() noexcept override;
  Task next_task();
  camera::FrameRef convert(Task& task);

  Device& device_;
  Handle* handle_;
  FormatPair formats_;

  /// While draining, how many frames are still to come.
  std::optional<std::size_t> until_drained_;
  Halt halt_ = Halt::none;
  /// The halt is due, and waits for a buffer to say so.
  bool owes_last_ = false;
  /// The client has been told the stream's size since it allocated the output buffers.
  bool announced_ = false;
  /// Counts the stops of either queue, which make the frame in hand void.
  std::uint64_t epoch_ = 0;
  std::uint64_t frames_ = 0;
  camera::Clock::duration time_per_frame_{};
  std::vector<std::string> stages_;
  /// Set while the worker is posted or running.
  std::shared_ptr<M2mContext> working_;

  /// These belong to the worker.
  ChargeRef scratch_;
  std::uint64_t scratch_bytes_ = 0;
  std::uint64_t serial_ = 0;
  camera::SharedDecoder decoder_;
  std::optional<camera::Converter> converter_;
};

}  // namespace cscam::v4l2
