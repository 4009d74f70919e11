#pragma once

#include <fuse_lowlevel.h>

#include <atomic>
#include <string>

#include "system/workers.hpp"

namespace cscam::node {

/// Removes a node's directory entry from the kernel's dentry cache. The kernel locks the directory
/// to do that, and so waits for other clients' lookups. No request may wait for another client, so
/// this class has a thread of its own.
///
/// A FuseNode owns it, and must destroy it while the session still answers lookups. Any thread may
/// call `schedule`.
class EntryInvalidator final : private Workers::Job {
 public:
  EntryInvalidator(fuse_session* session, std::string name);

  /// Returns at once.
  void schedule();

 private:
  void run() noexcept override;

  fuse_session* const session_;
  const std::string name_;
  std::atomic<bool> scheduled_{false};
  Workers worker_{1};
};

}  // namespace cscam::node
