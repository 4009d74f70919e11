// The environment that loads libcscam-preload.so into a command. The functions change the
// environment, so the process must have only one thread.
#pragma once

#include <string>

namespace cscam::sandbox {

/// The library's path, in a build tree or an installation. Throws std::runtime_error if it is
/// missing.
std::string preload_library_path();

/// Makes the programs that this process starts load the library, and see the nodes of `group`.
/// Throws std::runtime_error.
void start_preloading(const std::string& group);

/// Makes the library hide the machine's cameras from those programs.
void hide_host_cameras_by_preloading();

/// If an outer `cscam run` has loaded the library, this starts the program again without it.
void leave_preloading();

}  // namespace cscam::sandbox
