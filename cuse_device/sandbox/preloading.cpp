#include "sandbox/preloading.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <sstream>
#include <stdexcept>
#include <string_view>

#include "preload/protocol.hpp"
#include "system/programs.hpp"

namespace cscam::sandbox {
namespace {

constexpr std::string_view library_name = "libcscam-preload.so";

// NOLINTBEGIN(concurrency-mt-unsafe): the process has one thread.
void set_variable(const char* name, const std::string& value) {
  setenv(name, value.c_str(), 1);
}

void remove_variable(const char* name) {
  unsetenv(name);
}

/// Adds an item to the end of a variable whose items are separated by colons.
void append_to(const char* name, const std::string& item) {
  const char* const before = getenv(name);
  if (!before || !*before) return set_variable(name, item);
  if (fmt::format(":{}:", before).find(fmt::format(":{}:", item)) == std::string::npos)
    set_variable(name, fmt::format("{}:{}", before, item));
}

/// Takes every build of the library out of LD_PRELOAD.
void remove_library() {
  const char* const before = getenv("LD_PRELOAD");
  std::string list = before ? before : "";
  // The loader splits the list at spaces as well as at colons.
  std::ranges::replace(list, ' ', ':');
  std::istringstream items{list};
  remove_variable("LD_PRELOAD");
  for (std::string item; std::getline(items, item, ':');) {
    if (!item.empty() && !item.ends_with(library_name)) append_to("LD_PRELOAD", item);
  }
}
// NOLINTEND(concurrency-mt-unsafe)

}  // namespace

std::string preload_library_path() {
  return helper_path("preload", library_name);
}

void start_preloading(const std::string& group) {
  const std::filesystem::path library = preload_library_path();
  if (library.native().find_first_of(":;$") != std::string::npos) {
    throw std::runtime_error{fmt::format(
        "cannot preload {}, because its path has a ':', ';' or '$': move cscam to another folder",
        library.native())};
  }
  remove_library();
  // The user's own libraries come first, so that they see the app's calls as they did before.
  if (library.native().find(' ') == std::string::npos) {
    append_to("LD_PRELOAD", library);
  } else {
    // A space separates the items of LD_PRELOAD, but not those of LD_LIBRARY_PATH. Our folder has
    // no other library, and comes first so that no other build is found.
    const char* const variable = secure_getenv("LD_LIBRARY_PATH");
    const std::string folders = variable ? variable : "";
    set_variable("LD_LIBRARY_PATH", library.parent_path());
    if (!folders.empty()) append_to("LD_LIBRARY_PATH", folders);
    append_to("LD_PRELOAD", library.filename());
  }
  // A program that was built with AddressSanitizer would refuse to start.
  append_to("ASAN_OPTIONS", "verify_asan_link_order=0");
  // libudev would refuse a device that is not on the real sysfs.
  set_variable("SYSTEMD_DEVICE_VERIFY_SYSFS", "0");
  set_variable(preload::group_variable, group);
}

void hide_host_cameras_by_preloading() {
  set_variable(preload::hiding_variable, "1");
}

void leave_preloading() {
  if (!secure_getenv(preload::group_variable)) return;
  remove_library();
  remove_variable(preload::group_variable);
  remove_variable(preload::hiding_variable);
  exec_again();
}

}  // namespace cscam::sandbox
