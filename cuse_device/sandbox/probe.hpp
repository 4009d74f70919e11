// Finds out what this machine allows `cscam run` to do.
#pragma once

#include <optional>

#include "sandbox/namespaces.hpp"

namespace cscam::sandbox {

struct Abilities {
  /// Whether the command can have a private /dev, sysfs and udev database.
  bool namespaces = false;
  /// What keeps FUSE nodes from working, if anything does.
  std::optional<Problem> fuse_problem;
};

/// Tries each step in a child process, because a process cannot leave a user namespace, and some
/// machines refuse only a later step. The caller must have only one thread. Throws
/// std::system_error.
Abilities probe_abilities();

}  // namespace cscam::sandbox
