// `cscam doctor`.
#include <fcntl.h>
#include <fmt/format.h>
#include <grp.h>
#include <linux/capability.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "bridge/pipewire/pipewire.hpp"
#include "bridge/usb/modules.hpp"
#include "bridge/usb/vhci.hpp"
#include "cli/subcommands.hpp"
#include "node/memory/shared_memory.hpp"
#include "sandbox/preloading.hpp"
#include "sandbox/probe.hpp"
#include "source/feeder.hpp"
#include "system/descriptor.hpp"
#include "system/distribution.hpp"
#include "system/log.hpp"
#include "system/text.hpp"

namespace cscam::cli {
namespace {

namespace fs = std::filesystem;

/// The result of one check.
struct Finding {
  bool good;
  std::string detail;
  /// Commands or advice, a line each.
  std::vector<std::string> fixes;
};

Finding finding_for(const sandbox::Problem& problem) {
  return {false, problem.cause, {problem.fix}};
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

/// `name` is both a module and its device in /dev.
Finding examine_device(const std::string& name) {
  const std::string path = "/dev/" + name;
  const Descriptor device{open(path.c_str(), O_RDWR | O_CLOEXEC)};
  const int error = errno;
  if (device || (error == EACCES && geteuid() != 0)) return {true, path + " is there"};
  Finding finding{false, fmt::format("{}: {}", path, error_text(error))};
  const bool in_kernel = present("/sys/class/misc/" + name);
  if (!in_kernel && bridge::is_module_installed(name)) {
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
    if (!present("/sys/module/" + module) && !bridge::is_module_installed(module))
      return {false,
              fmt::format("the module {} is not installed", module),
              {bridge::vhci::module_advice}};
  }
  return {true, "--usb plugs the camera in as a webcam, for one app at a time"};
}

Finding examine_pipewire() {
  if (const auto problem = bridge::find_pipewire_problem())
    return {false, problem->cause, {problem->fix}};
  return {true, "--pipewire publishes the camera in your desktop session, without root"};
}

Finding examine_loopback() {
  std::vector<std::string> devices;
  std::error_code none;
  for (const auto& entry : fs::directory_iterator{"/sys/class/video4linux", none}) {
    if (present(entry.path() / "max_openers")) devices.push_back("/dev" / entry.path().filename());
  }
  std::ranges::sort(devices);
  if (!devices.empty()) return {true, "--loopback takes " + join_names(devices)};

  Finding finding{false, "the module is not loaded"};
  if (present("/sys/module/v4l2loopback")) {
    finding = {false, "the module has made no device", {"sudo modprobe -r v4l2loopback"}};
  } else if (!bridge::is_module_installed("v4l2loopback")) {
    finding = {false,
               "the module is not installed",
               {install_advice({"v4l2loopback-dkms and linux-headers-$(uname -r)",
                                "akmod-v4l2loopback (from RPM Fusion)",
                                "v4l2loopback-dkms and linux-headers"})}};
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
    return finding_for(sandbox::tracing_problem());
  }
  return {true, "root, with the capabilities that it needs"};
}

Finding examine_helper(std::string (&find_path)()) {
  try {
    return {true, find_path()};
  } catch (const std::runtime_error& error) {
    return {false, error.what()};
  }
}

Finding examine_private_fuse() {
  if (const auto problem = sandbox::probe_abilities().fuse_problem) return finding_for(*problem);
  return {true, "`cscam run` can mount FUSE nodes"};
}

Finding examine_access() {
  group entry{};
  group* video = nullptr;
  std::vector<char> strings(65536);
  getgrnam_r("video", &entry, strings.data(), strings.size(), &video);
  if (!video) return {false, "there is no group 'video'", {"sudo groupadd --system video"}};
  if (geteuid() == 0)
    return {true, "cameras are open to the group 'video' and the user at the seat"};
  if (group_member(video->gr_gid)) return {true, "you are in the group 'video'"};
  return {
      false,
      "outside the group 'video', you can open others' cameras only at the machine's own screen",
      {"sudo usermod -aG video $USER, and log in again"}};
}

Finding examine_sharing() {
  const auto problem = node::why_sharing_is_unavailable();
  if (!problem) return {true, "buffers are shared with apps"};
  return {false, fmt::format("buffers are copied through the page cache: {}", *problem)};
}

Finding examine_decoders() {
  try {
    std::vector<std::string> missing = source::missing_decoders(source::find_account("", 0));
    if (missing.empty()) return {true, "H.264, HEVC, HEIC and AVIF can be played"};
    return {false, "some videos or photos cannot be played", std::move(missing)};
  } catch (const std::runtime_error& error) {
    return {false, error.what()};
  }
}

enum class Need : std::uint8_t { required, optional };

void report(std::string_view subject, Need need, const Finding& finding,
            std::string_view purpose = {}) {
  const char* const absent = need == Need::optional ? "no (optional)" : "no";
  constexpr int column = 28;
  fmt::print("{:<13}{:<15}{}\n", subject, finding.good ? "yes" : absent,
             log::printable(finding.detail));
  if (!purpose.empty()) fmt::print("{:<{}}for: {}\n", "", column, purpose);
  for (const std::string& fix : finding.fixes)
    fmt::print("{:<{}}fix: {}\n", "", column, log::printable(fix));
}

struct Essentials {
  Finding fuse = examine_device("fuse");
  Finding cuse = examine_device("cuse");
  Finding privileges = examine_privileges();
  Finding private_fuse = examine_private_fuse();
  Finding library = examine_helper(sandbox::preload_library_path);
  Finding feeder = examine_helper(source::feeder_path);

  bool can_serve() const { return (fuse.good || cuse.good) && privileges.good; }
  bool can_run() const { return private_fuse.good || library.good; }
};

const char* verdict(const Essentials& found) {
  if (!found.can_run() && !found.can_serve())
    return "cscam cannot work here, since it has neither FUSE nor its preload library.";
  if (!found.feeder.good) return "cscam works here only in part, since it cannot play a source.";
  if (!found.can_serve()) return "cscam works here, with `cscam run` only.";
  if (!found.can_run()) return "cscam works here, with `sudo cscam serve` only.";
  return "cscam works here.";
}

Finding examine_run(const Essentials& found) {
  if (!found.can_run()) return found.library;
  return {true, "you can give a command a camera of its own"};
}

const char* nodes_of_serve(const Essentials& found) {
  if (!found.fuse.good) return "CUSE nodes, which apps that need mmap() cannot read";
  if (found.cuse.good) return "FUSE nodes with CUSE twins, so one path serves every app";
  return "FUSE nodes, which v4l2-ctl can open only inside `cscam run`";
}

/// Prints the commands that work here. For calls it takes the way that reaches the most apps.
void suggest_commands(const Essentials& found, const Finding& usb, const Finding& pipewire) {
  const auto suggest = [](std::string_view purpose, std::string_view command) {
    fmt::print("\n{}:\n  {}\n", purpose, command);
  };
  if (!found.feeder.good) return;
  if (found.can_run())
    suggest("To test a camera app, or to give one app a camera", "cscam run clip.mp4 -- APP");
  const bool logged_in_as_root = geteuid() == 0 && !secure_getenv("SUDO_UID");
  const std::string serve = logged_in_as_root ? "cscam serve" : "sudo cscam serve";
  if (found.can_serve() && usb.good) {
    suggest("To give every app a camera", serve + " --usb clip.mp4");
  } else if (found.can_serve() && found.fuse.good) {
    suggest("To give every app a camera, except Snap and Flatpak apps", serve + " clip.mp4");
  }
  const bool reaches_every_app = found.can_serve() && usb.good;
  if (pipewire.good && found.can_run() && !reaches_every_app) {
    const bool can_serve_it = geteuid() == 0 ? found.can_serve() : found.library.good;
    suggest("To give a camera to the apps that use PipeWire",
            can_serve_it ? "cscam serve --pipewire clip.mp4" : "cscam run --pipewire clip.mp4");
  }
}

}  // namespace

bool print_diagnosis() {
  const Essentials found;
  fmt::print("{}\n", verdict(found));
  if (found.can_run()) {
    fmt::print("`cscam run` uses {}.\n",
               found.private_fuse.good ? "FUSE" : "the preload library, which needs no privileges");
  }
  if (found.can_serve()) fmt::print("`cscam serve` makes {}.\n", nodes_of_serve(found));

  fmt::print("\nWhat cscam needs:\n");
  report("cscam run", Need::required, examine_run(found),
         "one command, with no module and no root");
  report("Sources", Need::required, found.feeder);

  fmt::print("\nOptional parts:\n");
  report("FUSE", Need::optional, found.fuse, "`cscam serve`, which gives a camera to every app");
  report("Privileges", Need::optional, found.privileges, "`cscam serve`");
  report("Private FUSE", Need::optional, found.private_fuse,
         "static programs and Go programs under `cscam run`");
  report("Preload", Need::optional, found.library, "`cscam run` in containers and on Ubuntu");
  report("Decoders", Need::optional, examine_decoders());
  report("CUSE", Need::optional, found.cuse, "v4l2-ctl, v4l2-compliance and USERPTR");
  const Finding pipewire = examine_pipewire();
  report("PipeWire", Need::optional, pipewire, "apps that use the desktop's camera portal");
  const Finding usb = examine_usb();
  report("USB", Need::optional, usb,
         "Snap and Flatpak apps, OBS's list of cameras, containers and 32-bit programs");
  report("v4l2loopback", Need::optional, examine_loopback(),
         "the same apps as USB, where USB is not available");
  report("Sharing", Need::optional, examine_sharing());
  report("Access", Need::optional, examine_access());
  suggest_commands(found, usb, pipewire);
  return found.can_serve() || found.can_run();
}

}  // namespace cscam::cli
