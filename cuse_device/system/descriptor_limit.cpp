#include "system/descriptor_limit.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <optional>
#include <utility>

namespace cscam {
namespace {

constexpr rlim_t most_reserved = 256;

std::optional<rlimit> original_limit;

}  // namespace

void raise_descriptor_limit(std::size_t count) {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  original_limit = limit;
  limit.rlim_cur += std::min<rlim_t>(count, limit.rlim_max - limit.rlim_cur);
  setrlimit(RLIMIT_NOFILE, &limit);
}

void restore_descriptor_limit() {
  if (original_limit) setrlimit(RLIMIT_NOFILE, &*original_limit);
}

// The kernel gives out the lowest free number, so a high one means that all below it are in use.
bool may_keep_open(const Descriptor& descriptor) {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return false;
  const rlim_t reserved = std::min(most_reserved, limit.rlim_cur / 2);
  return std::cmp_less(descriptor.get(), limit.rlim_cur - reserved);
}

}  // namespace cscam
