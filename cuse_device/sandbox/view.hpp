// What a command sees of cameras: in /dev, in sysfs and in udev's database.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <filesystem>
#include <string>

#include "sandbox/overlay.hpp"

namespace cscam::sandbox {

/// Whether the command can see the machine's own V4L2 nodes.
enum class HostCameras : std::uint8_t { hidden, shown };

/// What sysfs and udev report about a node.
struct NodeInfo {
  /// The N of /dev/videoN.
  unsigned number;
  dev_t device_number;
  std::string name;
  /// As udev's v4l_id writes them, such as ":capture:".
  std::string capabilities;
};

/// Gives the process a private /dev, sysfs and udev database, in which cscam's nodes look like
/// those of a real driver. The process must have a mount namespace of its own. `cscam run` owns
/// one, on its only thread. Errors are thrown as std::exception.
class DeviceView {
 public:
  /// Makes /dev writable, and creates `folder` in it for cscam's own files. Also sets the
  /// environment variable that makes libudev accept the private sysfs entries.
  DeviceView(const std::filesystem::path& folder, HostCameras cameras);

  /// A path by which one of the machine's own cameras can be opened, even if it is hidden.
  std::string path_to_host_camera(const std::string& device) const;

  /// Adds the entries that the kernel and udev would make for a node to /dev/v4l, sysfs and udev's
  /// database.
  void register_node(const NodeInfo& node) const;

 private:
  const FolderOverlays overlays_;
  const HostCameras cameras_;
};

}  // namespace cscam::sandbox
