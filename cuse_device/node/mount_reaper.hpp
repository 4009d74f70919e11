#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "system/descriptor.hpp"

namespace cscam::node {

/// A child process, named "mount-reaper", that aborts the daemon's FUSE connections if the daemon
/// is killed but cannot exit. The Service owns it.
///
/// Normally the kernel fails every pending request once the daemon's descriptors close. But a
/// thread that stores a frame in the page cache waits uninterruptibly for the lock of any page that
/// the client is faulting in, and that page stays locked until the daemon replies. The descriptors
/// would then stay open, and every client would hang.
class MountReaper {
 public:
  /// Call it on the main thread: PR_SET_PDEATHSIG fires when the thread that forked ends.
  explicit MountReaper(const std::vector<std::string>& mount_points);
  MountReaper(const MountReaper&) = delete;
  MountReaper& operator=(const MountReaper&) = delete;
  ~MountReaper();

 private:
  pid_t id_;
  /// The write end of a pipe. The child sees it close when the daemon has really exited.
  Descriptor exit_pipe_;
};

}  // namespace cscam::node
