// The programs that take the place of `modinfo` and `pkexec`, so that OBS believes that it has
// loaded v4l2loopback.
#pragma once

#include <string>

namespace cscam::sandbox {

/// Their folder, in a build tree or an installation. Throws std::runtime_error if it is missing, or
/// cannot be part of PATH.
std::string folder_of_stand_ins();

/// Puts that folder first in PATH, so the process must have only one thread. Throws likewise.
void put_stand_ins_in_path();

}  // namespace cscam::sandbox
