#include "sandbox/view.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>
#include <string_view>

#include "preload/protocol.hpp"

namespace cscam::sandbox {
namespace {

namespace fs = std::filesystem;

constexpr const char* links = "/dev/v4l";
constexpr const char* database = "/run/udev/data";

/// Sets the umask to 022 until the end of its scope, and then restores the user's for the command.
class DefaultUmask {
 public:
  DefaultUmask() = default;
  DefaultUmask(const DefaultUmask&) = delete;
  DefaultUmask& operator=(const DefaultUmask&) = delete;
  ~DefaultUmask() { umask(before_); }

 private:
  const mode_t before_ = umask(022);
};

/// libcamera finds webcams by their media nodes.
bool is_camera_in_dev(std::string_view name) {
  return name.starts_with("video") || name.starts_with("v4l") || name.starts_with("media");
}

/// A container may have no sysfs, and most apps need none.
bool has_sysfs() {
  return fs::exists(preload::sysfs_numbers);
}

}  // namespace

DeviceView::DeviceView(const fs::path& folder, HostCameras cameras)
    : overlays_(folder / "outside") {
  const DefaultUmask mask;
  const bool hidden = cameras == HostCameras::hidden;
  overlays_.cover("/dev", [&](std::string_view name) {
    return name == folder.filename().native() || name == "ptmx" || is_camera_in_dev(name);
  });
  // The kernel looks for pts/ beside the real ptmx, and so refuses one that is mounted alone.
  std::error_code missing;
  const bool open_to_all = (fs::status("/dev/pts/ptmx", missing).permissions() &
                            fs::perms::others_write) != fs::perms::none;
  fs::create_symlink(open_to_all ? "pts/ptmx" : overlays_.original_path("/dev/ptmx"), "/dev/ptmx");
  for (const fs::directory_entry& entry : fs::directory_iterator{overlays_.original_path("/dev")}) {
    const fs::path name = entry.path().filename();
    if (hidden || !is_camera_in_dev(name.native())) continue;
    if ("/dev" / name == links) {
      fs::copy(entry, links, fs::copy_options::recursive | fs::copy_options::copy_symlinks);
    } else {
      fs::create_symlink(entry, "/dev" / name);
    }
  }

  if (!has_sysfs()) return;
  overlays_.cover(preload::sysfs_devices, [&](std::string_view) { return hidden; });
  overlays_.cover(preload::sysfs_class, [&](std::string_view) { return hidden; });
  // Nothing is hidden in /sys/dev/char, since a hidden camera can still be the source.
  overlays_.cover(preload::sysfs_numbers);
  overlays_.cover(database);
  // libudev would otherwise refuse a device that is not on the real sysfs.
  // NOLINTNEXTLINE(concurrency-mt-unsafe): a process that can unshare has one thread.
  setenv("SYSTEMD_DEVICE_VERIFY_SYSFS", "0", 1);
}

void DeviceView::link_host_folder() const {
  const DefaultUmask mask;
  // The link goes under /dev/v4l, because cscam recognises a source with such a path as a camera.
  const fs::path link = preload::host_folder;
  fs::create_directory(links);
  if (!fs::is_symlink(link)) fs::create_symlink(overlays_.original_path("/dev"), link);
}

}  // namespace cscam::sandbox
