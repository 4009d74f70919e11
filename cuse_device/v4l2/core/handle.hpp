// The driver's state for one open file, like the kernel's struct v4l2_fh.
#pragma once

#include <linux/videodev2.h>
#include <poll.h>

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "camera/playback.hpp"
#include "v4l2/base/outcome.hpp"
#include "v4l2/base/transport.hpp"
#include "v4l2/core/client_usage.hpp"
#include "v4l2/core/context.hpp"
#include "v4l2/core/events.hpp"
#include "v4l2/format/replies.hpp"

namespace cscam::v4l2 {

class Backend;
struct Device;

inline constexpr unsigned poll_readable = POLLIN | POLLRDNORM;
inline constexpr unsigned poll_writable = POLLOUT | POLLWRNORM;

/// What the ioctl handlers and the backend know of an open file. An OpenFile owns it. The device's
/// mutex guards it, and is also held while it is constructed and destroyed.
class Handle {
 public:
  /// Joins its process's Client on each side of the context that the node has.
  Handle(Device& its_device, Context& its_context, Role its_role, OpenParameters parameters);
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle();

  /// Wakes every thread that waits or polls on this handle. Needs no lock.
  void wake();
  /// Raises the events that have become due, and returns whether any event is pending.
  bool update_events();
  bool can_stream() const { return open_parameters.mappable || open_parameters.userptr; }
  /// Whether it is an input node under --like-v4l2loopback.
  bool like_v4l2loopback() const;
  /// Whether its process has buffers, or uses read() or write().
  bool does_io() const;
  /// Starts read() or write() I/O, unless this handle has started it already.
  Outcome start_file_io(Role direction);

  /// Whether this process opened it on this node. Such handles share limits and priorities.
  bool belongs_to(const ProcessKey& process, Role node) const;
  /// The side that has this buffer type. Null if the node has none.
  QueueSide* side_for(std::uint32_t buffer_type) const;
  /// The node must have that side.
  Client& client_on(const QueueSide& its_side) const;
  /// Looks on each of the node's sides. Null if none has the format.
  const pixel::PixelFormat* find_format(pixel::Fourcc fourcc) const;

  Device& device;
  Context& context;
  const Role role;
  const OpenParameters open_parameters;
  /// The OpenFile sets it before the first request.
  Backend* backend = nullptr;

 private:
  /// Indexed by direction. Null for a side that the node does not have.
  std::array<Client*, 2> clients_{};

 public:
  /// On a node with two sides, these are the capture side and the client there.
  QueueSide& side;
  Client& client;
  v4l2_priority priority = V4L2_PRIORITY_DEFAULT;
  Events events;
  /// Set once it has subscribed to v4l2loopback's event.
  std::optional<ClientUsage> client_usage;
  ColorspaceProbes probes;
  /// The status report that the client is fetching in pieces.
  std::string report;
  /// What VIDIOC_CSCAM_PLAY has started on it, and the number by which other handles join that.
  std::unique_ptr<camera::Playback> playback;
  std::uint32_t ticket = 0;

 private:
  /// The node's sides, capture first. A side that it does not have is null.
  std::array<QueueSide*, 2> sides() const;
  /// Returns the client on `side`.
  Client& join_sides();
  Client& join(QueueSide& its_side);
  void leave(QueueSide& its_side);
};

}  // namespace cscam::v4l2
