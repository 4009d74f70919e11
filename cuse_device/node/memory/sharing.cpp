#include "node/memory/sharing.hpp"

#include <cstdlib>

#include "system/descriptor.hpp"

namespace cscam::node {

std::optional<std::string_view> objection_to_sharing() {
  const char* const chosen = secure_getenv("CSCAM_BUFFERS");
  if (chosen && std::string_view{chosen} == "page-cache") return "CSCAM_BUFFERS says so";
  // The kernel would then answer a lack of shared memory with SIGBUS.
  if (read_file("/proc/sys/vm/overcommit_memory") == "2\n") return "vm.overcommit_memory is 2";
  return std::nullopt;
}

std::optional<std::string_view> obstacle_to_sharing() {
  if (const auto objection = objection_to_sharing()) return objection;
  const auto has = [](const char* file, std::string_view text) {
    return read_file(file).value_or("").find(text) != std::string::npos;
  };
  if (!has("/proc/kallsyms", " fuse_passthrough_open"))
    return "FUSE passthrough, which came with Linux 6.9, is not loaded";
  if (!has("/proc/self/uid_map", " 4294967295")) return "this is a user namespace";
  return std::nullopt;
}

}  // namespace cscam::node
