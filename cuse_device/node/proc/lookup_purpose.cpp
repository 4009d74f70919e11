#include "node/proc/lookup_purpose.hpp"

#include <sys/syscall.h>

#include <algorithm>
#include <map>
#include <set>
#include <string>
#include <string_view>

#include "node/proc/procfs.hpp"
#include "system/log.hpp"
#include "system/mutex.hpp"

namespace cscam::node {
namespace {

// The plain numbers are the stat calls of 32-bit programs. /proc does not say which ABI a number
// belongs to, but that is harmless: none of these numbers is a call that opens a path in the other
// ABI.
constexpr std::uint64_t stat_calls[] = {
    SYS_statx,
#ifdef SYS_newfstatat
    SYS_newfstatat,
#endif
#ifdef SYS_stat
    SYS_stat,
    SYS_lstat,
#endif
#ifdef SYS_stat64
    SYS_stat64,
    SYS_lstat64,
    SYS_fstatat64,
#endif
#if defined(__x86_64__)
    106,
    107,
    195,
    196,
    300,
    383,
#elif defined(__aarch64__)
    106,       107, 195, 196, 327, 397,
#endif
};

/// Explains why `system_call` failed with `error`.
std::string_view cause_of(pid_t thread, int error) {
  if (thread == 0) return "it is outside cscam's pid namespace";
  if (read_file("/proc/sys/kernel/yama/ptrace_scope") == "3\n")
    return "kernel.yama.ptrace_scope is 3; set it to 2 or less in /etc/sysctl.d, and reboot";
  switch (error) {
    case EACCES:
      return "it is not dumpable, or is another user's, so only root may read its "
             "/proc/PID/syscall";
    case EPERM:
      return "cscam may not trace it; that takes CAP_SYS_PTRACE and the consent of AppArmor or "
             "SELinux";
    case ETIMEDOUT:
      return "it got no CPU time for half a second";
    default:
      return "its /proc/PID/syscall cannot be read";
  }
}

void warn_once(pid_t thread, std::string_view cause) {
  // Clients choose their own names, and must not be able to flood the log.
  constexpr std::size_t most_programs_per_cause = 8;
  static Mutex mutex;
  static std::map<std::string_view, std::set<std::string>> programs_by_cause CSCAM_GUARDED_BY(
      mutex);
  const ProcessInfo process = process_of(thread);
  {
    const MutexLock lock{mutex};
    std::set<std::string>& programs = programs_by_cause[cause];
    if (programs.size() == most_programs_per_cause || !programs.insert(process.name).second) return;
  }
  log::warning("{}[{}] sees the node as a regular file, and may refuse it as a camera: {}",
               process.name, process.key.id, cause);
}

/// An io_uring worker makes no system calls, but its kernel stack names the operation.
bool worker_is_in_stat(pid_t thread) {
  const std::string stack = read_proc(thread, "stack").value_or("");
  if (stack.find(" io_statx") != stack.npos) return true;
  if (stack.find(" io_") == stack.npos) {
    warn_once(thread,
              "it uses io_uring, whose statx can be told from an open only by root, through "
              "/proc/PID/stack");
  }
  return false;
}

}  // namespace

bool is_in_stat(pid_t thread) {
  const std::optional<SystemCall> call = system_call(thread);
  if (!call) {
    warn_once(thread, cause_of(thread, errno));
    return false;
  }
  if (call->by_io_uring_worker) return worker_is_in_stat(thread);
  return std::ranges::count(stat_calls, call->number) > 0;
}

}  // namespace cscam::node
