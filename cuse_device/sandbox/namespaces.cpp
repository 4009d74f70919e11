#include "sandbox/namespaces.hpp"

#include <fmt/format.h>
#include <sched.h>
#include <sys/mount.h>
#include <unistd.h>

#include "system/descriptor.hpp"

namespace cscam::sandbox {
namespace {

constexpr const char* container_options =
    "--cap-add SYS_ADMIN --cap-add SYS_PTRACE --security-opt apparmor=unconfined";

/// The advice is never `sudo cscam run`, which would run the user's command as root.
constexpr const char* use_serve =
    "start a camera with `sudo cscam serve` and run your command as usual";

bool is_set(const std::string& setting, char value) {
  return read_file("/proc/sys/" + setting) == std::string{value, '\n'};
}

void enter_user_namespace() {
  const std::string user = fmt::format("{0} {0} 1", geteuid());
  const std::string group = fmt::format("{0} {0} 1", getegid());
  if (unshare(CLONE_NEWUSER | CLONE_NEWNS) != 0)
    throw SetupError{problem_of("make a user namespace", errno)};
  if (!write_file("/proc/self/setgroups", "deny") || !write_file("/proc/self/uid_map", user) ||
      !write_file("/proc/self/gid_map", group))
    throw SetupError{problem_of("map the user and group ids in a user namespace", errno)};
}

}  // namespace

MappedUsers enter_namespaces() {
  const MappedUsers users = unshare(CLONE_NEWNS) == 0 ? MappedUsers::all : MappedUsers::only_ours;
  if (users == MappedUsers::only_ours) enter_user_namespace();
  if (mount(nullptr, "/", nullptr, MS_REC | MS_SLAVE, nullptr) != 0)
    throw SetupError{problem_of("mount", errno)};
  return users;
}

Problem problem_of(std::string_view step, int error) {
  const auto change = [](const char* setting) {
    return fmt::format("run `sudo sysctl {}`, or {}", setting, use_serve);
  };
  if (geteuid() != 0 && is_set("kernel/apparmor_restrict_unprivileged_userns", '1')) {
    return {"AppArmor restricts user namespaces, as it does from Ubuntu 24.04 on",
            change("kernel.apparmor_restrict_unprivileged_userns=0")};
  }
  if (geteuid() != 0 && is_set("kernel/unprivileged_userns_clone", '0'))
    return {"user namespaces are off", change("kernel.unprivileged_userns_clone=1")};
  if (is_set("user/max_user_namespaces", '0'))
    return {"user namespaces are off", change("user.max_user_namespaces=15000")};
  if (error == ENOSPC) {
    return {"the limit on namespaces is reached",
            "raise user.max_user_namespaces and user.max_mnt_namespaces with sysctl"};
  }
  return {fmt::format("cannot {}: {}", step, error_text(error)),
          fmt::format("{}; or start the container with --device /dev/fuse {}", use_serve,
                      container_options)};
}

Problem tracing_problem() {
  if (is_set("kernel/yama/ptrace_scope", '3')) {
    return {"not even root may look at a client's system calls",
            "set kernel.yama.ptrace_scope to 2 or less in /etc/sysctl.d, and reboot"};
  }
  return {"the camera may not look at its clients' system calls in /proc",
          fmt::format("start the container with {}", container_options)};
}

}  // namespace cscam::sandbox
