#include "sandbox/detached_process.hpp"

#include <fcntl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdlib>
#include <stdexcept>
#include <string>
#include <utility>

#include "system/log.hpp"

namespace cscam::sandbox {
namespace {

/// Sent through the pipe on success. Anything else is an error message.
constexpr std::string_view ready_message = "\n";

/// Moves the two descriptors to 3 and 4, closes all higher ones, and points standard input and
/// output at /dev/null.
std::array<Descriptor, 2> keep_only(std::array<int, 2> kept) {
  constexpr int first = STDERR_FILENO + 1;
  for (int& descriptor : kept) descriptor = fcntl(descriptor, F_DUPFD, first + 2);
  std::array moved{Descriptor{dup3(kept[0], first, O_CLOEXEC)},
                   Descriptor{dup3(kept[1], first + 1, O_CLOEXEC)}};
  closefrom(first + 2);
  // If descriptor 2 has FD_CLOEXEC, standard error was closed at the start and one of our own files
  // took its number.
  const bool has_stderr = fcntl(STDERR_FILENO, F_GETFD) == 0;
  const int dev_null = open("/dev/null", O_RDWR);
  for (int stream = 0; stream < (has_stderr ? STDERR_FILENO : first); ++stream)
    dup2(dev_null, stream);
  if (dev_null >= first) close(dev_null);
  return moved;
}

}  // namespace

ParentLink::ParentLink(Descriptor pidfd, Descriptor ready_pipe)
    : pidfd_(std::move(pidfd)),
      ready_pipe_(std::move(ready_pipe)),
      watcher_([this](const std::stop_token& stop) {
        const std::stop_callback on_stop{stop, [this] { stop_watching_.signal(); }};
        std::array watched{pollfd{pidfd_.get(), POLLIN}, stop_watching_.watch()};
        while (!stop.stop_requested()) {
          wait_for(watched);
          if (watched[0].revents) std::_Exit(EXIT_SUCCESS);
        }
      }) {}

void ParentLink::notify_ready() {
  write_all(std::exchange(ready_pipe_, {}), ready_message);
}

void ParentLink::terminate() const {
  syscall(SYS_pidfd_send_signal, pidfd_.get(), SIGTERM, nullptr, 0);
}

pollfd ParentLink::take_over_exit_watch() {
  watcher_ = {};
  return {pidfd_.get(), POLLIN};
}

void DetachedProcess::run_detached(int pidfd, int ready_pipe,
                                   const std::function<void(ParentLink&)>& work) {
  auto [its_pidfd, its_ready_pipe] = keep_only({pidfd, ready_pipe});
  std::signal(SIGCHLD, SIG_DFL);
  ParentLink parent{std::move(its_pidfd), std::move(its_ready_pipe)};
  try {
    work(parent);
  } catch (const std::exception& error) {
    if (!parent.ready_pipe_ || !write_all(parent.ready_pipe_, error.what()))
      log::info("{}", error.what());
    std::_Exit(EXIT_FAILURE);
  }
  std::_Exit(EXIT_SUCCESS);
}

DetachedProcess::DetachedProcess(const std::function<void(ParentLink&)>& work) {
  const Descriptor pidfd{static_cast<int>(syscall(SYS_pidfd_open, getpid(), 0))};
  if (!pidfd) throw_errno("cannot watch for the command's end");
  Pipe ready_pipe;
  const pid_t child = fork();
  if (child < 0) throw_errno("cannot start a process");
  if (child == 0) {
    if (setsid() >= 0 && fork() == 0) run_detached(pidfd.get(), ready_pipe.writer.get(), work);
    _exit(0);
  }
  TEMP_FAILURE_RETRY(waitpid(child, nullptr, 0));
  ready_pipe_ = std::move(ready_pipe.reader);
}

void DetachedProcess::await_ready() {
  const std::string answer = read_all(std::exchange(ready_pipe_, {})).value_or("");
  if (answer != ready_message)
    throw std::runtime_error{answer.empty() ? "the camera's process did not start" : answer};
}

}  // namespace cscam::sandbox
