#include "sandbox/probe.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <unistd.h>

#include <functional>
#include <sstream>

#include "system/descriptor.hpp"

namespace cscam::sandbox {
namespace {

/// Returns what `work` writes to its pipe in a child process, which may be killed at any step.
std::string ask_child(const std::function<void(const Descriptor&)>& work) {
  Pipe answer;
  const pid_t child = fork();
  if (child < 0) throw_errno("cannot start a process");
  if (child == 0) {
    try {
      work(answer.writer);
    } catch (const std::exception&) {
      _exit(EXIT_FAILURE);
    }
    _exit(EXIT_SUCCESS);
  }
  answer.writer = {};
  std::string text = read_all(answer.reader).value_or("");
  TEMP_FAILURE_RETRY(waitpid(child, nullptr, 0));
  return text;
}

Problem fuse_device_problem(int error) {
  return {"cannot open /dev/fuse: " + error_text(error),
          error == EACCES
              ? "run `sudo chmod 666 /dev/fuse`, which is its mode on a desktop"
              : "run `sudo modprobe fuse`, or start the container with --device /dev/fuse"};
}

void try_fuse(const Descriptor& device) {
  const std::string options = fmt::format("fd={},rootmode=40000,user_id={},group_id={}",
                                          device.get(), geteuid(), getegid());
  if (mount("cscam", "/dev", "fuse", MS_NOSUID | MS_NODEV, options.c_str()) != 0)
    throw SetupError{problem_of("mount a FUSE file system", errno)};
  // The daemon is not an ancestor of its clients, and neither is this child of ours.
  const std::string path = fmt::format("/proc/{}/syscall", getpid());
  const auto copy = [&](const Descriptor& pipe) { write_all(pipe, read_file(path).value_or("")); };
  if (ask_child(copy).empty()) throw SetupError{tracing_problem()};
}

/// Writes a line after each of the two steps, and two more lines for a problem.
void try_steps(const Descriptor& pipe) {
  try {
    enter_namespaces();
    // FUSE needs the device to be opened in the user namespace of the mount.
    const Descriptor device{open("/dev/fuse", O_RDWR | O_CLOEXEC)};
    const int device_error = errno;
    if (mount("cscam", "/dev", "tmpfs", MS_NOSUID, nullptr) != 0)
      throw SetupError{problem_of("mount", errno)};
    write_all(pipe, "namespaces\n");
    if (!device) throw SetupError{fuse_device_problem(device_error)};
    try_fuse(device);
    write_all(pipe, "fuse\n");
  } catch (const SetupError& error) {
    write_all(pipe, error.problem.cause + '\n' + error.problem.fix);
  }
}

}  // namespace

Abilities probe_abilities() {
  std::istringstream lines{ask_child(try_steps)};
  Abilities abilities;
  std::string line;
  abilities.namespaces = std::getline(lines, line) && line == "namespaces";
  if (abilities.namespaces && !std::getline(lines, line)) line.clear();
  if (line == "fuse") return abilities;
  Problem problem{line};
  // A seccomp filter may kill a process for a call, instead of refusing it.
  if (!std::getline(lines, problem.fix)) problem = problem_of("mount", EPERM);
  abilities.fuse_problem = problem;
  return abilities;
}

}  // namespace cscam::sandbox
