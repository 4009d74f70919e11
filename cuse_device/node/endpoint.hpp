// /dev/videoN: a node of the V4L2 model, published through the transports that the machine has.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>

#include "node/access.hpp"
#include "node/claim.hpp"
#include "v4l2/core/transport.hpp"

namespace cscam::v4l2 {
struct Device;
}

namespace cscam::node {

class CuseNode;
class FuseNode;
class SuspendGuard;

/// `automatic` is FUSE with a CUSE twin, or whichever of the two there is.
enum class Kind : std::uint8_t { automatic, cuse, fuse };

struct EndpointOptions {
  Kind kind = Kind::automatic;
  /// For CUSE.
  bool userptr = false;
  Access access;
  /// Called, on any thread, if someone unmounts or aborts the node.
  std::function<void()> on_lost;
};

/// For a node without CUSE: V4L2's major number, with a minor beyond the 256 that the kernel gives.
dev_t unused_device_number(unsigned number);

class Endpoint {
 public:
  /// Throws std::exception, with a message that says what is missing and how to get it.
  Endpoint(const Claim& claim, v4l2::Device& device, v4l2::Role role, SuspendGuard& lull,
           const EndpointOptions& options);
  ~Endpoint();

  bool has_fuse() const { return fuse_ != nullptr; }
  bool has_cuse() const { return cuse_ != nullptr; }
  bool responsive() const;

  /// Between these two calls, open() of the FUSE node waits.
  void defer_opens();
  void resume_opens();

 private:
  std::unique_ptr<CuseNode> cuse_;
  std::unique_ptr<FuseNode> fuse_;
};

}  // namespace cscam::node
