#include "system/user_namespace.hpp"

#include <cstdint>
#include <sstream>

#include "system/descriptor.hpp"

namespace cscam {
namespace {

bool is_mapped(const char* map_file, std::uint64_t id) {
  const std::optional<std::string> map = read_file(map_file);
  // A kernel without user namespaces has no such file.
  if (!map) return true;
  std::istringstream ranges{*map};
  for (std::uint64_t first = 0, outside = 0, count = 0; ranges >> first >> outside >> count;) {
    if (id >= first && id - first < count) return true;
  }
  return false;
}

}  // namespace

bool is_mapped_user(uid_t user) {
  return is_mapped("/proc/self/uid_map", user);
}

bool maps_all_users() {
  // This is the highest id.
  return is_mapped_user(uid_t(-2));
}

bool is_mapped_group(gid_t group) {
  return is_mapped("/proc/self/gid_map", group);
}

}  // namespace cscam
