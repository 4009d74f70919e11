#include "node/mount_reaper.hpp"

#include <poll.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

namespace cscam::node {
namespace {

constexpr int patience_ms = 200;

/// After fork() in a program with threads, so it makes only system calls.
[[noreturn]] void keep_watch(pid_t parent, int lifeline,
                             const std::vector<std::string>& mount_points) {
  dup2(lifeline, STDIN_FILENO);
  closefrom(STDIN_FILENO + 1);
  prctl(PR_SET_NAME, "undertaker");
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, nullptr);
  prctl(PR_SET_PDEATHSIG, SIGUSR1);
  sigset_t death;
  sigemptyset(&death);
  sigaddset(&death, SIGUSR1);
  for (siginfo_t signal{}; getppid() == parent && signal.si_pid != parent;) {
    sigwaitinfo(&death, &signal);
  }
  // While the daemon's descriptors are open it holds its locks, so these mounts are still its own.
  if (pollfd closed{STDIN_FILENO, POLLIN}; poll(&closed, 1, patience_ms) == 0) {
    for (const std::string& path : mount_points) {
      umount2(path.c_str(), MNT_FORCE | MNT_DETACH | UMOUNT_NOFOLLOW);
    }
  }
  _exit(0);
}

}  // namespace

MountReaper::MountReaper(const std::vector<std::string>& mount_points) {
  Pipe lifeline;
  lifeline_ = std::move(lifeline.writer);
  const pid_t parent = getpid();
  id_ = fork();
  if (id_ < 0) throw_errno("cannot start a process");
  if (id_ == 0) keep_watch(parent, lifeline.reader.get(), mount_points);
}

MountReaper::~MountReaper() {
  kill(id_, SIGKILL);
  waitpid(id_, nullptr, 0);
}

}  // namespace cscam::node
