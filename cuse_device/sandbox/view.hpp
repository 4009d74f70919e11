// What a command sees of cameras: in /dev, in sysfs and in udev's database.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <filesystem>
#include <string>

#include "sandbox/overlay.hpp"

namespace cscam::sandbox {

/// The V4L2 nodes of the machine itself.
enum class OwnCameras : std::uint8_t { hidden, shown };

struct NodeFacts {
  /// The N of /dev/videoN.
  unsigned number;
  dev_t device_number;
  std::string name;
  /// As udev's v4l_id writes them, such as ":capture:".
  std::string capabilities;
};

/// For a process in a mount namespace of its own. Errors are std::exception.
class View {
 public:
  /// Makes /dev writable, with the empty `folder` in it for our own use. Sets the environment that
  /// programs need to believe the rest.
  View(const std::filesystem::path& folder, OwnCameras cameras);

  /// A path by which one of the machine's own cameras can be opened, even if it is hidden.
  std::string path_to_own(const std::string& device) const;

  /// Says in /dev/v4l, sysfs and udev's database what the kernel and udev would say of a node.
  void describe(const NodeFacts& node) const;

 private:
  const FolderOverlays overlays_;
  const OwnCameras cameras_;
};

}  // namespace cscam::sandbox
