#include "node/mount_reaper.hpp"

#include <poll.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

namespace cscam::node {
namespace {

constexpr int exit_timeout_ms = 200;

/// The child's main function. It runs after fork() in a program with threads, so it may only make
/// system calls.
[[noreturn]] void reap_mounts(pid_t parent, int exit_pipe,
                              const std::vector<std::string>& mount_points) {
  dup2(exit_pipe, STDIN_FILENO);
  closefrom(STDIN_FILENO + 1);
  prctl(PR_SET_NAME, "mount-reaper");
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
  // If the pipe stays open, the daemon is stuck. It then still holds its lock files, so these
  // mounts cannot belong to a newer daemon.
  if (pollfd closed{STDIN_FILENO, POLLIN}; poll(&closed, 1, exit_timeout_ms) == 0) {
    for (const std::string& path : mount_points) {
      umount2(path.c_str(), MNT_FORCE | MNT_DETACH | UMOUNT_NOFOLLOW);
    }
  }
  _exit(0);
}

}  // namespace

MountReaper::MountReaper(const std::vector<std::string>& mount_points) {
  Pipe exit_pipe;
  exit_pipe_ = std::move(exit_pipe.writer);
  const pid_t parent = getpid();
  id_ = fork();
  if (id_ < 0) throw_errno("cannot start a process");
  if (id_ == 0) reap_mounts(parent, exit_pipe.reader.get(), mount_points);
}

MountReaper::~MountReaper() {
  kill(id_, SIGKILL);
  waitpid(id_, nullptr, 0);
}

}  // namespace cscam::node
