// What a command sees of cameras: in /dev, in sysfs and in udev's database.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

#include "sandbox/overlay.hpp"

namespace cscam::sandbox {

/// Whether the command can see the machine's own V4L2 nodes.
enum class HostCameras : std::uint8_t { hidden, shown };

/// Gives the process a private /dev, sysfs and udev database, to which the daemons add their
/// nodes' entries. The process must have a mount namespace of its own. `cscam run` owns
/// one, on its only thread. Errors are thrown as std::exception.
class DeviceView {
 public:
  /// Makes /dev writable, and creates `folder` in it for cscam's own files. Also sets the
  /// environment variable that makes libudev accept the private sysfs entries.
  DeviceView(const std::filesystem::path& folder, HostCameras cameras);

  /// Makes `preload::host_folder`, through which the machine's hidden cameras can be opened.
  void link_host_folder() const;

 private:
  const FolderOverlays overlays_;
};

}  // namespace cscam::sandbox
