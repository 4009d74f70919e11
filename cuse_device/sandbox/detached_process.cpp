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

/// No message is this alone.
constexpr std::string_view ready_word = "\n";

/// Moves the two to the numbers after the standard streams, and closes all others but errors.
std::array<Descriptor, 2> keep_only(std::array<int, 2> kept) {
  constexpr int first = STDERR_FILENO + 1;
  for (int& descriptor : kept) descriptor = fcntl(descriptor, F_DUPFD, first + 2);
  std::array moved{Descriptor{dup3(kept[0], first, O_CLOEXEC)},
                   Descriptor{dup3(kept[1], first + 1, O_CLOEXEC)}};
  closefrom(first + 2);
  // A standard error that is closed on exec is one of ours, which took the number of a closed one.
  const bool has_errors = fcntl(STDERR_FILENO, F_GETFD) == 0;
  const int nothing = open("/dev/null", O_RDWR);
  for (int stream = 0; stream < (has_errors ? STDERR_FILENO : first); ++stream)
    dup2(nothing, stream);
  if (nothing >= first) close(nothing);
  return moved;
}

}  // namespace

ParentLink::ParentLink(Descriptor process, Descriptor line)
    : process_(std::move(process)),
      line_(std::move(line)),
      watch_([this](const std::stop_token& stop) {
        const std::stop_callback on_stop{stop, [this] { relieved_.signal(); }};
        std::array watched{pollfd{process_.get(), POLLIN}, relieved_.watch()};
        while (!stop.stop_requested()) {
          wait_for(watched);
          if (watched[0].revents) std::_Exit(EXIT_SUCCESS);
        }
      }) {}

void ParentLink::tell_ready() {
  write_all(std::exchange(line_, {}), ready_word);
}

void ParentLink::terminate() const {
  syscall(SYS_pidfd_send_signal, process_.get(), SIGTERM, nullptr, 0);
}

pollfd ParentLink::await_end() {
  watch_ = {};
  return {process_.get(), POLLIN};
}

void DetachedProcess::accompany(int process, int line,
                                const std::function<void(ParentLink&)>& work) {
  auto [its_process, its_line] = keep_only({process, line});
  std::signal(SIGCHLD, SIG_DFL);
  ParentLink starter{std::move(its_process), std::move(its_line)};
  try {
    work(starter);
  } catch (const std::exception& error) {
    if (!starter.line_ || !write_all(starter.line_, error.what())) log::info("{}", error.what());
    std::_Exit(EXIT_FAILURE);
  }
  std::_Exit(EXIT_SUCCESS);
}

DetachedProcess::DetachedProcess(const std::function<void(ParentLink&)>& work) {
  const Descriptor process{static_cast<int>(syscall(SYS_pidfd_open, getpid(), 0))};
  if (!process) throw_errno("cannot watch for the command's end");
  Pipe line;
  const pid_t child = fork();
  if (child < 0) throw_errno("cannot start a process");
  if (child == 0) {
    if (setsid() >= 0 && fork() == 0) accompany(process.get(), line.writer.get(), work);
    _exit(0);
  }
  TEMP_FAILURE_RETRY(waitpid(child, nullptr, 0));
  line_ = std::move(line.reader);
}

void DetachedProcess::await_ready() {
  const std::string answer = read_all(std::exchange(line_, {})).value_or("");
  if (answer != ready_word)
    throw std::runtime_error{answer.empty() ? "the camera's process did not start" : answer};
}

}  // namespace cscam::sandbox
