#include "cli/doctor.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <grp.h>
#include <linux/capability.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "bridge/vhci.hpp"
#include "node/sharing.hpp"
#include "sandbox/namespaces.hpp"
#include "source/feeder.hpp"
#include "system/descriptor.hpp"
#include "system/log.hpp"
#include "system/text.hpp"

namespace cscam::cli {
namespace {

namespace fs = std::filesystem;

struct Finding {
  bool good;
  std::string detail;
  /// Commands or advice, a line each.
  std::vector<std::string> fixes;
};

Finding obstructed(const sandbox::Obstacle& obstacle) {
  return {false, obstacle.cause, {obstacle.cure}};
}

bool present(const fs::path& path) {
  std::error_code ignored;
  return fs::exists(path, ignored);
}

bool has_capability(int capability) {
  __user_cap_header_struct header{.version = _LINUX_CAPABILITY_VERSION_3};
  __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3]{};
  return syscall(SYS_capget, &header, sets) == 0 &&
         (sets[CAP_TO_INDEX(capability)].effective & CAP_TO_MASK(capability)) != 0;
}

/// Whether modprobe would find it.
bool module_installed(std::string_view name) {
  utsname kernel{};
  uname(&kernel);
  auto modules = read_file(fmt::format("/lib/modules/{}/modules.dep", kernel.release));
  if (modules) std::ranges::replace(*modules, '-', '_');
  return modules && modules->find(fmt::format("/{}.ko", name)) != std::string::npos;
}

/// `name` is both a module and its device in /dev.
Finding examine_device(const std::string& name) {
  const std::string path = "/dev/" + name;
  const Descriptor device{open(path.c_str(), O_RDWR | O_CLOEXEC)};
  const int error = errno;
  if (device || (error == EACCES && geteuid() != 0)) return {true, path + " is there"};
  Finding finding{false, fmt::format("{}: {}", path, error_text(error))};
  const bool in_kernel = present("/sys/class/misc/" + name);
  if (!in_kernel && module_installed(name)) {
    finding.fixes = {"sudo modprobe " + name};
  } else if (in_kernel || error == EPERM) {
    finding.fixes = {"in a container, start it with --device " + path};
  } else {
    finding.fixes = {
        fmt::format("sudo modprobe {0}, on a kernel that has it; in a container, "
                    "do that on the host and add --device /dev/{0}",
                    name)};
  }
  return finding;
}

Finding examine_usb() {
  for (const std::string module : bridge::vhci::modules) {
    if (!present("/sys/module/" + module) && !module_installed(module))
      return {false,
              fmt::format("the module {} is not installed", module),
              {bridge::vhci::module_cure}};
  }
  return {true, "--usb plugs the camera in as a webcam, for one app at a time"};
}

Finding examine_loopback() {
  std::vector<std::string> devices;
  std::error_code none;
  for (const auto& entry : fs::directory_iterator{"/sys/class/video4linux", none}) {
    if (present(entry.path() / "max_openers")) devices.push_back("/dev" / entry.path().filename());
  }
  std::ranges::sort(devices);
  if (!devices.empty()) return {true, "--loopback takes " + listed(devices)};

  Finding finding{false, "the module is not loaded"};
  if (present("/sys/module/v4l2loopback")) {
    finding = {false, "the module has made no device", {"sudo modprobe -r v4l2loopback"}};
  } else if (!module_installed("v4l2loopback")) {
    finding = {false,
               "the module is not installed",
               {"sudo apt install v4l2loopback-dkms linux-headers-$(uname -r)"}};
  }
  finding.fixes.emplace_back(
      "sudo modprobe v4l2loopback video_nr=20 card_label=cscam exclusive_caps=1");
  return finding;
}

Finding examine_privileges() {
  if (geteuid() != 0) return {true, "use `sudo cscam serve`, or the service"};
  if (!has_capability(CAP_SYS_ADMIN) || !has_capability(CAP_SYS_PTRACE)) {
    return {false,
            "root lacks CAP_SYS_ADMIN or CAP_SYS_PTRACE",
            {"in a container, start it with --cap-add SYS_ADMIN --cap-add SYS_PTRACE"}};
  }
  if (read_file("/proc/sys/kernel/yama/ptrace_scope") == "3\n") {
    return obstructed(sandbox::obstacle_to_tracing());
  }
  return {true, "root, with the capabilities that it needs"};
}

Finding examine_run() {
  if (const auto obstacle = sandbox::try_namespaces()) return obstructed(*obstacle);
  if (read_file("/proc/sys/kernel/yama/ptrace_scope") == "3\n")
    return obstructed(sandbox::obstacle_to_tracing());
  return {true, "you can give a command a camera of its own"};
}

Finding examine_access() {
  group entry{};
  group* video = nullptr;
  std::vector<char> strings(65536);
  getgrnam_r("video", &entry, strings.data(), strings.size(), &video);
  if (!video) return {false, "there is no group 'video'", {"sudo groupadd --system video"}};
  if (geteuid() == 0) return {true, "root, the group 'video', and the user at the seat"};
  if (group_member(video->gr_gid)) return {true, "you are in the group 'video'"};
  return {
      false,
      "you are not in the group 'video', so only to your own cameras, or at the machine's screen",
      {"sudo usermod -aG video $USER, and log in again"}};
}

Finding examine_sharing() {
  const auto obstacle = node::obstacle_to_sharing();
  if (!obstacle) return {true, "buffers are shared with apps"};
  return {false, fmt::format("buffers are copied through the page cache: {}", *obstacle)};
}

Finding examine_feeder() {
  try {
    return {true, source::feeder_path()};
  } catch (const std::runtime_error& error) {
    return {false, error.what()};
  }
}

bool report(std::string_view subject, const Finding& finding, std::string_view reach = {}) {
  fmt::print("{:<13}{:<4} {}\n", subject, finding.good ? "yes" : "no",
             log::printable(finding.detail));
  if (!reach.empty()) fmt::print("{:<18}for: {}\n", "", reach);
  for (const std::string& fix : finding.fixes) fmt::print("{:<18}fix: {}\n", "", fix);
  return finding.good;
}

}  // namespace

bool print_diagnosis() {
  const bool fuse = report("FUSE", examine_device("fuse"), "ffmpeg, GStreamer, OpenCV, browsers");
  const bool cuse = report("CUSE", examine_device("cuse"), "v4l2-ctl, v4l2-compliance and USERPTR");
  report("USB", examine_usb(), "Snap and Flatpak apps, PipeWire, OBS, containers, 32-bit programs");
  report("v4l2loopback", examine_loopback(), "much the same without USB; now one reader a device");
  const bool privileged = report("Privileges", examine_privileges());
  report("cscam run", examine_run(), "one command, with no module and no root");
  report("Sharing", examine_sharing());
  report("Access", examine_access());
  report("Sources", examine_feeder());

  const char* verdict = "No camera can be served until FUSE or CUSE is there.";
  if (cuse) verdict = "`cscam serve` makes CUSE nodes, which apps that need mmap() cannot read.";
  if (fuse) verdict = "`cscam serve` makes FUSE nodes, which v4l2-ctl cannot open.";
  if (fuse && cuse) verdict = "`cscam serve` makes FUSE nodes with CUSE twins: one path for all.";
  if ((fuse || cuse) && !privileged) verdict = "No camera can be served without those privileges.";
  fmt::print("\n{}\n", verdict);
  return (fuse || cuse) && privileged;
}

}  // namespace cscam::cli
