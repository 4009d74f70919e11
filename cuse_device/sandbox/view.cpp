#include "sandbox/view.hpp"

#include <fmt/format.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <string_view>

#include "system/descriptor.hpp"
#include "system/log.hpp"

namespace cscam::sandbox {
namespace {

namespace fs = std::filesystem;

constexpr const char* devices = "/sys/devices/virtual/video4linux";
constexpr const char* by_class = "/sys/class/video4linux";
constexpr const char* by_number = "/sys/dev/char";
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

void make_file(const fs::path& path, const std::string& text) {
  fs::remove(path);
  if (!(std::ofstream{path} << text << std::flush)) throw_errno("cannot write " + path.string());
}

void make_link(const fs::path& target, const fs::path& path) {
  fs::remove(path);
  fs::create_symlink(target.lexically_relative(path.parent_path()), path);
}

/// A container may have no sysfs, and most apps need none.
bool has_sysfs() {
  return fs::exists(by_number);
}

}  // namespace

DeviceView::DeviceView(const fs::path& folder, HostCameras cameras)
    : overlays_(folder / "outside"), cameras_(cameras) {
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
  overlays_.cover(devices, [&](std::string_view) { return hidden; });
  overlays_.cover(by_class, [&](std::string_view) { return hidden; });
  // Nothing is hidden in /sys/dev/char, since a hidden camera can still be the source.
  overlays_.cover(by_number);
  overlays_.cover(database);
  // libudev would otherwise refuse a device that is not on the real sysfs.
  // NOLINTNEXTLINE(concurrency-mt-unsafe): a process that can unshare has one thread.
  setenv("SYSTEMD_DEVICE_VERIFY_SYSFS", "0", 1);
}

std::string DeviceView::path_to_host_camera(const std::string& device) const {
  if (cameras_ == HostCameras::shown || !device.starts_with("/dev/")) return device;
  const DefaultUmask mask;
  // The link goes under /dev/v4l, because cscam recognises a source with such a path as a camera.
  const fs::path link = fs::path{links} / "outside";
  fs::create_directory(links);
  if (!fs::is_symlink(link)) fs::create_symlink(overlays_.original_path("/dev"), link);
  return link / fs::path{device}.lexically_relative("/dev");
}

void DeviceView::register_node(const NodeInfo& node) const {
  const DefaultUmask mask;
  const std::string file = fmt::format("video{}", node.number);
  // Debian 13's OBS crashes if either folder is missing.
  std::string aliases;
  for (const char* prefix : {"by-id/cscam", "by-path/platform-cscam"}) {
    const fs::path link = fmt::format("{}/{}-{:03}-video-index0", links, prefix, node.number);
    fs::create_directories(link.parent_path());
    make_link(fs::path{"/dev"} / file, link);
    aliases += fmt::format("S:{}\n", link.lexically_relative("/dev").native());
  }

  if (!has_sysfs()) return;
  const unsigned major_number = major(node.device_number);
  const unsigned minor_number = minor(node.device_number);
  const std::string number = fmt::format("{}:{}", major_number, minor_number);
  const std::string name = log::printable(node.name);

  const fs::path folder = fs::path{devices} / file;
  fs::create_directory(folder);
  make_file(folder / "uevent",
            fmt::format("MAJOR={}\nMINOR={}\nDEVNAME={}\n", major_number, minor_number, file));
  make_file(folder / "dev", number + '\n');
  make_file(folder / "name", name + '\n');
  make_file(folder / "index", "0\n");
  make_link(by_class, folder / "subsystem");
  make_link(folder, fs::path{by_class} / file);
  make_link(folder, fs::path{by_number} / number);
  // In udev's database, "S" is a symbolic link, "I" is when udev set the device up, in microseconds
  // since boot, "E" is a property, and "V" is the record's version.
  make_file(fs::path{database} / ("c" + number),
            aliases + fmt::format(
                          "I:1\nE:ID_V4L_VERSION=2\nE:ID_V4L_PRODUCT={}\nE:ID_V4L_CAPABILITIES={}\n"
                          "V:1\n",
                          name, node.capabilities));
}

}  // namespace cscam::sandbox
