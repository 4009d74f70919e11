// An open file of a node: all that a transport needs of the V4L2 model.
#pragma once

#include <linux/videodev2.h>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "v4l2/core/events.hpp"
#include "v4l2/core/outcome.hpp"
#include "v4l2/core/transport.hpp"
#include "v4l2/format/probes.hpp"

namespace cscam::v4l2 {

class Call;
struct Client;
struct Context;
struct Device;
struct Side;

/// What a read() returns, and the frame that keeps it alive.
struct Piece {
  camera::FrameRef frame;
  std::span<const std::uint8_t> bytes;
};

/// Where the next bytes of write() will be copied to, and the frame that keeps it alive.
struct WriteTarget {
  camera::FrameRef frame;
  std::span<std::uint8_t> bytes;
};

/// Its functions may be called from any threads at once, and none throws. Only `read` and the
/// ioctls that `may_wait` take long. A transport cuts a long read() or write() into pieces, and
/// says by `continued` that one is not the first.
class Handle {
 public:
  /// For `open_handle`.
  Handle(Device& its_device, Role its_role, Opening its_opening);
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  /// No call may be under way.
  ~Handle();

  /// Whether its process has buffers, or reads or writes.
  bool does_io() const;
  /// Whether an ioctl may wait or touch its caller's memory. The others return at once.
  bool may_wait(std::uint32_t code) const;
  /// Whether one of those will return at once after all, if no other call of this handle is under
  /// way or comes first.
  bool is_quick_now(std::uint32_t code, std::span<const std::uint8_t> argument);

  /// `argument` has the size that `code` states, and is the reply too, even after a failure.
  Outcome ioctl(Caller& caller, std::uint32_t code, std::span<std::uint8_t> argument);
  Outcome read(Caller& caller, std::size_t size, bool continued, Piece& piece);
  /// Takes all of `bytes`, or none.
  Outcome write(std::span<const std::uint8_t> bytes, bool continued);
  /// Until its next write(), a transport may put anything there. Bytes that are already in their
  /// place are not copied. It may be empty.
  WriteTarget write_target();
  /// Which of poll()'s events hold.
  unsigned poll(unsigned wanted);

  // The rest is for the model itself, under the device's mutex.

  /// Wakes whoever waits on this handle. Needs no lock.
  void wake();
  bool can_stream() const { return opening.mappable || opening.userptr; }

  /// Whether they are of one process and one node, and so share its limits and priorities.
  bool is_beside(const ProcessKey& process, Role node) const;
  /// The side that a buffer type belongs to. Null if the handle has none such.
  Side* side_for(std::uint32_t buffer_type) const;
  Client& client_on(Side& its_side) const;

  Device& device;
  const Role role;
  const Opening opening;

 private:
  const std::unique_ptr<Context> own_context_;

 public:
  Context& context;
  /// With both sides, these are the capture's.
  Side& side;
  Client& client;
  v4l2_priority priority = V4L2_PRIORITY_DEFAULT;
  Events events;
  Probes probes;
  /// The status that is being fetched in pieces.
  std::string report;

 private:
  Client& join(Side& its_side);
  void recognise_app(Call& call);
  bool is_sniffing(Call& call);
  Outcome start_file_io(Role direction);
  unsigned poll_frames();

  /// The first ioctl looks at its caller, which can take long.
  std::atomic<bool> stranger_;
  /// It has shown that it means to use a camera, rather than any file.
  bool deliberate_ = false;
};

Outcome open_handle(Device& device, Role role, const Opening& opening,
                    std::unique_ptr<Handle>& handle);

}  // namespace cscam::v4l2
