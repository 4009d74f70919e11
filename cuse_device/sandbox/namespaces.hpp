// Enters the namespaces that let `cscam run` mount file systems without root.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>

namespace cscam::sandbox {

/// Something on this machine that keeps `cscam run` from using FUSE, and how the user can fix it.
struct Problem {
  std::string cause;
  std::string fix;
};

/// A Problem, thrown as an exception.
class SetupError : public std::runtime_error {
 public:
  explicit SetupError(const Problem& its_problem)
      : std::runtime_error(its_problem.cause + "; " + its_problem.fix), problem(its_problem) {}

  Problem problem;
};

/// Which user and group ids exist after `enter_namespaces`.
enum class MappedUsers : std::uint8_t {
  /// The process could already mount, so it needed no user namespace.
  all,
  /// The process is in a user namespace that maps only its own user and group, to the same ids. A
  /// program that it executes has no capabilities, unless that user is root.
  only_ours,
};

/// Moves the process, which must have only one thread, into a new mount namespace. Later mounts on
/// the host appear in it, but its own mounts do not appear on the host. Throws SetupError.
MappedUsers enter_namespaces();

/// The likely reason, and its fix, when making a namespace or a mount has failed with `error`.
Problem problem_of(std::string_view step, int error);

/// The likely reason, and its fix, when the daemon cannot read a client's /proc/TID/syscall.
Problem tracing_problem();

}  // namespace cscam::sandbox
