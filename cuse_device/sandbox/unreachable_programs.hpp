#pragma once

#include <optional>
#include <string>

namespace cscam::sandbox {

/// Why the preload library cannot give a program a camera.
struct Obstacle {
  /// As in "/usr/bin/x is linked statically".
  std::string reason;
  /// A Snap or a Flatpak app cannot open a FUSE node either.
  bool is_sandboxed = false;
};

/// Finds the command as execvp() does, and follows a script to its interpreter.
std::optional<Obstacle> obstacle_to_preloading(const std::string& command);

}  // namespace cscam::sandbox
