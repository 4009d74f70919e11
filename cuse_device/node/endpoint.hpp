// Publishes one node of a v4l2::Device as /dev/videoN, through FUSE, CUSE, both of these, or the
// preload library.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "node/access.hpp"
#include "node/entries.hpp"
#include "node/reservation.hpp"
#include "v4l2/base/transport.hpp"

namespace cscam::v4l2 {
struct Device;
}

namespace cscam::node {

class CuseNode;
class FuseNode;
class SocketNode;
class SuspendGuard;

/// The value of --node. `automatic` makes a FUSE node together with a CUSE device (its "twin"), or
/// only one of them if the machine lacks the other.
enum class Kind : std::uint8_t { automatic, cuse, fuse, preload };

struct EndpointOptions {
  Kind kind = Kind::automatic;
  /// Whether the CUSE node offers USERPTR streaming.
  bool userptr = false;
  Access access;
  /// Who may connect to a socket of the preload transport.
  std::vector<uid_t> socket_users;
  /// Whether /dev, sysfs and udev's database are the private ones of `cscam run`.
  bool has_private_view = false;
  /// If this is not null, the node that takes frames also listens here, for the camera's --id.
  const Descriptor* id_socket = nullptr;
  /// Called, on any thread, if someone unmounts or aborts the node.
  std::function<void()> on_lost;
};

/// Owns the FuseNode and the CuseNode, or the SocketNode, behind one /dev/videoN. The Service owns
/// it, and calls it only on the main thread.
class Endpoint {
 public:
  /// Throws std::exception, with a message that says what is missing and how to get it.
  Endpoint(const Reservation& reservation, v4l2::Device& device, v4l2::Role role,
           SuspendGuard& suspend_guard, const EndpointOptions& options);
  ~Endpoint();

  bool has_fuse() const { return fuse_ != nullptr; }
  bool has_cuse() const { return cuse_ != nullptr; }
  bool uses_preload() const { return socket_ != nullptr; }
  bool responsive() const;

  /// Between these two calls, open() waits, except on a CUSE node.
  void defer_opens();
  void resume_opens();

  /// Removes /dev/videoN, or restores it. Unlike the other functions it may be called on any
  /// thread, one at a time. Throws std::runtime_error.
  void set_plugged(bool plugged);

 private:
  void start_kernel_nodes(v4l2::Device& device, v4l2::Role role, SuspendGuard& suspend_guard,
                          const EndpointOptions& options);

  const Reservation& reservation_;
  const Access access_;
  /// Empty unless the entries are real files.
  std::vector<Entry> real_entries_;
  bool plugged_ = true;
  std::unique_ptr<CuseNode> cuse_;
  std::unique_ptr<FuseNode> fuse_;
  std::unique_ptr<SocketNode> socket_;
  std::unique_ptr<SocketNode> id_socket_;
};

}  // namespace cscam::node
