#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "system/descriptor.hpp"

namespace cscam::node {

/// A child process that aborts our FUSE connections if we are killed and cannot finish dying.
///
/// The kernel fails every request once our descriptors close. But a thread that is storing a frame
/// waits, unkillably, for the lock of any page that the client is faulting in, and that page waits
/// for our answer. Our descriptors would then stay open, and every client would hang.
class MountReaper {
 public:
  /// Call it on the main thread.
  explicit MountReaper(const std::vector<std::string>& mount_points);
  MountReaper(const MountReaper&) = delete;
  MountReaper& operator=(const MountReaper&) = delete;
  ~MountReaper();

 private:
  pid_t id_;
  /// The child sees this close with the rest of our descriptors.
  Descriptor lifeline_;
};

}  // namespace cscam::node
