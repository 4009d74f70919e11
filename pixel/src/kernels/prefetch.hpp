#pragma once

#include <cstddef>
#include <cstdint>

namespace cscam::pixel {

/// Memory that will soon be needed, to be fetched into the second-level cache.
struct PrefetchRange {
  static constexpr std::size_t cache_line = 64;

  void fetch_line() {
    if (next >= end) return;
    __builtin_prefetch(next, 0, 2);
    next += cache_line;
  }
  void fetch_rest() {
    while (next < end) fetch_line();
  }

  const std::uint8_t* next = nullptr;
  const std::uint8_t* end = nullptr;
};

}  // namespace cscam::pixel
