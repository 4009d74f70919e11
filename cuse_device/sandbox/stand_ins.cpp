#include "sandbox/stand_ins.hpp"

#include <fmt/format.h>

#include <cstdlib>
#include <stdexcept>

#include "system/programs.hpp"

namespace cscam::sandbox {

std::string folder_of_stand_ins() {
  std::string folder = helper_path("sandbox", "v4l2loopback");
  if (folder.find(':') == std::string::npos) return folder;
  throw std::runtime_error{fmt::format(
      "cannot add {} to PATH, because its path has a ':': move cscam to another folder", folder)};
}

// NOLINTBEGIN(concurrency-mt-unsafe): the process has one thread.
void put_stand_ins_in_path() {
  const char* const before = getenv("PATH");
  const std::string path =
      fmt::format("{}:{}", folder_of_stand_ins(), before ? before : "/usr/local/bin:/usr/bin:/bin");
  setenv("PATH", path.c_str(), 1);
}
// NOLINTEND(concurrency-mt-unsafe)

}  // namespace cscam::sandbox
