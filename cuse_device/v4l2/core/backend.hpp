// The interface to whatever lies between the output queue and the capture queue.
#pragma once

#include <linux/videodev2.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "cscam/pixel/framing.hpp"
#include "v4l2/base/outcome.hpp"
#include "v4l2/core/controls.hpp"
#include "v4l2/format/quirks.hpp"
#include "v4l2/queue/queue.hpp"

namespace cscam::v4l2 {

inline constexpr Outcome wrong_buffer_type{EINVAL, "not this node's buffer type"};
inline constexpr Outcome no_such_selection{EINVAL, "no such selection"};
inline constexpr Outcome camera_is_unplugged{ENODEV, "`cscam simulate` has unplugged the camera"};
inline constexpr Outcome wrong_kind_of_node{ENOTTY, "it is for another kind of node"};

/// What `cscam status` shows of a handle that converts its own frames.
struct ConversionStatus {
  pixel::FrameFormat from;
  pixel::FrameFormat to;
  std::vector<std::string> stages;
  std::uint64_t frames = 0;
  /// The time of the conversion alone, averaged over the last few frames.
  camera::Clock::duration time_per_frame{};
};

/// Does for one handle everything that differs between a camera (CameraBackend) and a
/// memory-to-memory device (M2mBackend). It is to the ioctl handlers what a driver's operations are
/// to the kernel's V4L2 core. A `direction` is Role::capture or Role::input.
///
/// The handle's OpenFile owns it. Every function is called with the device's mutex held.
class Backend {
 public:
  virtual ~Backend() = default;

  /// The handle is closing, and its queues have been destroyed. No other call follows.
  virtual void close() {}
  /// The handle's app has been recognised. Returns whether the quirk applies to this kind of node.
  virtual bool apply_quirk(const Quirk& quirk) = 0;
  /// Empty unless the handle converts frames of its own and has capture buffers.
  virtual std::optional<ConversionStatus> conversion_status() const { return std::nullopt; }

  // Formats and frame intervals.

  /// Whether ENUM_FRAMESIZES gives a list of sizes, rather than a range.
  virtual bool has_discrete_sizes() const = 0;
  /// TRY_FMT: returns the nearest possible format.
  virtual Format try_format(Role direction, const FormatRequest& request) const = 0;
  /// The first step of S_FMT: fails if no format at all may be set now.
  virtual Outcome may_set_format() const { return success; }
  /// The last step of S_FMT: commits `reply`, which `try_format` returned for `request`.
  virtual Outcome set_format(Role direction, const FormatRequest& request, const Format& reply) = 0;
  /// G_PARM and S_PARM. The buffer type has not been checked. An empty interval means the default.
  virtual Outcome get_interval(std::uint32_t buffer_type, camera::Interval& interval) const = 0;
  virtual Outcome set_interval(std::uint32_t buffer_type,
                               std::optional<camera::Interval> interval) = 0;

  // Controls and events.

  virtual void set_control(const Control& control, std::int32_t value) = 0;
  /// Whether the node raises this V4L2_EVENT_*. Control events are not the backend's concern.
  virtual bool has_event(std::uint32_t type) const = 0;

  // Frames.

  /// Makes a queue that has no buffers yet.
  virtual Outcome make_queue(const QueueSetup& setup, std::unique_ptr<Queue>& queue) = 0;
  /// Gives the handle's client a FileReader or a FileWriter, which keeps `charge`.
  virtual Outcome start_file_io(ChargeRef charge) = 0;
  /// Advances the queues, and returns which of POLLIN, POLLOUT and POLLERR hold.
  virtual unsigned poll() = 0;
  /// Whether an output buffer's timestamp and flags are copied to its capture buffer.
  virtual bool copies_timestamps() const = 0;
  /// What DQBUF gives once the capture stream has ended.
  virtual Outcome end_of_stream() const { return {EPIPE, "the last buffer has been dequeued"}; }

  // The ioctl table offers the rest only on the kinds of node whose backend overrides them.

  /// G_SELECTION of a V4L2_SEL_TGT_*. Empty if the queue has no such target.
  virtual std::optional<pixel::Rectangle> selection(Role /*direction*/,
                                                    std::uint32_t /*target*/) const {
    return std::nullopt;
  }
  /// S_SELECTION.
  virtual Outcome set_selection(Role /*direction*/, const v4l2_selection& /*selection*/) {
    return wrong_kind_of_node;
  }
  /// The STOP and START commands of encoders and decoders.
  virtual Outcome drain() { return wrong_kind_of_node; }
  virtual Outcome resume() { return wrong_kind_of_node; }
};

}  // namespace cscam::v4l2
