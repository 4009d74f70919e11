#pragma once

#include <fuse_lowlevel.h>

#include <atomic>
#include <string>

#include "system/workers.hpp"

namespace cscam::node {

/// Drops a node's name from the kernel's cache, on a thread of its own. The kernel locks the folder
/// for that, and so waits for other clients' lookups, which no request may do. For any thread. It
/// must end while the session still answers lookups.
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
