// Finding cscam's own helper programs, and passing words to exec().
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace cscam {

/// The path of a file that is installed in libexec/cscam, and is in `build_folder` of cuse_device/
/// in a build tree. Throws std::runtime_error if it is missing.
std::string helper_path(std::string_view build_folder, std::string_view name);

/// The file that execvp() would try for a command: the first in PATH that is executable, or else
/// the first of that name. A command with a slash is its own path.
std::optional<std::string> find_program(const std::string& command);

/// Starts this program again with the same arguments, so that a change of LD_PRELOAD takes effect.
/// Throws std::system_error.
[[noreturn]] void exec_again();

/// An array for exec(), which ends with a null pointer. It points into `strings`.
std::vector<char*> pointers_to(std::vector<std::string>& strings);

}  // namespace cscam
