// Publishes one node of a v4l2::Device as /dev/videoN, through FUSE, CUSE or both.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>

#include "node/access.hpp"
#include "node/reservation.hpp"
#include "v4l2/base/transport.hpp"

namespace cscam::v4l2 {
struct Device;
}

namespace cscam::node {

class CuseNode;
class FuseNode;
class SuspendGuard;

/// The value of --node. `automatic` makes a FUSE node together with a CUSE device (its "twin"), or
/// only one of them if the machine lacks the other.
enum class Kind : std::uint8_t { automatic, cuse, fuse };

struct EndpointOptions {
  Kind kind = Kind::automatic;
  /// Whether the CUSE node offers USERPTR streaming.
  bool userptr = false;
  Access access;
  /// Called, on any thread, if someone unmounts or aborts the node.
  std::function<void()> on_lost;
};

/// The device number that a FUSE node reports when it has no CUSE twin. It has V4L2's major number,
/// and a minor number above the 256 that the kernel assigns.
dev_t unused_device_number(unsigned number);

/// Owns the FuseNode and the CuseNode behind one /dev/videoN. The Service owns it, and calls it
/// only on the main thread.
class Endpoint {
 public:
  /// Throws std::exception, with a message that says what is missing and how to get it.
  Endpoint(const Reservation& reservation, v4l2::Device& device, v4l2::Role role,
           SuspendGuard& suspend_guard, const EndpointOptions& options);
  ~Endpoint();

  bool has_fuse() const { return fuse_ != nullptr; }
  bool has_cuse() const { return cuse_ != nullptr; }
  bool responsive() const;

  /// Between these two calls, open() of the FUSE node waits.
  void defer_opens();
  void resume_opens();

  /// Removes /dev/videoN, or restores it. Unlike the other functions it may be called on any
  /// thread, one at a time. Throws std::runtime_error.
  void set_plugged(bool plugged);

 private:
  const Reservation& reservation_;
  const Access access_;
  bool plugged_ = true;
  std::unique_ptr<CuseNode> cuse_;
  std::unique_ptr<FuseNode> fuse_;
};

}  // namespace cscam::node
