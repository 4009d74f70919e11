#include "feed/background_process.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <utility>

#include "system/log.hpp"
#include "system/number.hpp"

namespace cscam::feed {
namespace {

/// A descriptor that has FD_CLOEXEC cannot have come through exec(), so a library has opened it.
std::vector<int> inherited_descriptors() {
  std::vector<int> descriptors;
  for (const auto& entry : std::filesystem::directory_iterator{"/proc/self/fd"}) {
    const auto number = parse_unsigned<unsigned>(entry.path().filename().string()).value_or(0);
    if (number > STDERR_FILENO) descriptors.push_back(static_cast<int>(number));
  }
  std::erase_if(descriptors, [](int descriptor) { return fcntl(descriptor, F_GETFD) != 0; });
  return descriptors;
}

[[noreturn]] void exit_as_child_says(pid_t child, const Descriptor& from_child) {
  if (!read_all(from_child, 1).value_or("").empty()) std::_Exit(EXIT_SUCCESS);
  int status = 0;
  if (TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) != child) std::_Exit(EXIT_FAILURE);
  if (WIFEXITED(status)) std::_Exit(WEXITSTATUS(status));
  log::info("the feeder ended with signal {}", WTERMSIG(status));
  std::_Exit(EXIT_FAILURE);
}

}  // namespace

BackgroundProcess::BackgroundProcess(bool keeps_standard_input)
    : keeps_standard_input_(keeps_standard_input), inherited_(inherited_descriptors()) {
  // If the caller has closed a standard descriptor, no file of ours may take its number.
  do {
    null_.release();
    null_ = Descriptor{open("/dev/null", O_RDWR | O_CLOEXEC)};
    if (!null_) throw_errno("cannot open /dev/null");
  } while (null_.get() <= STDERR_FILENO);
  std::signal(SIGCHLD, SIG_DFL);
  Pipe pipe;
  const pid_t parent = getpid();
  const pid_t child = fork();
  if (child < 0) throw_errno("cannot start a process");
  if (child > 0) {
    pipe.writer = {};
    exit_as_child_says(child, pipe.reader);
  }
  // A caller that gives up and kills the command must not have the picture replaced later.
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != parent) std::_Exit(EXIT_FAILURE);
  to_parent_ = std::move(pipe.writer);
}

void BackgroundProcess::detach() {
  prctl(PR_SET_PDEATHSIG, 0);
  setsid();
  if (!keeps_standard_input_) dup2(null_.get(), STDIN_FILENO);
  dup2(null_.get(), STDOUT_FILENO);
  dup2(null_.get(), STDERR_FILENO);
  for (const int descriptor : std::exchange(inherited_, {})) close(descriptor);
  write_all(std::exchange(to_parent_, {}), "!");
}

}  // namespace cscam::feed
