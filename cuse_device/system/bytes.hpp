#pragma once

#include <cstdint>
#include <cstring>
#include <span>

namespace cscam {

/// To the start of `to`, which must have room. For frames, in the place of std::ranges::copy, which
/// GCC 12 makes a loop of half the speed when the source is const.
inline void copy_bytes(std::span<const std::uint8_t> from, std::span<std::uint8_t> to) {
  if (!from.empty()) std::memcpy(to.data(), from.data(), from.size());
}

/// The same, past the caches where the processor can, so that `from` stays in them for its next
/// copy. Other threads see the result once it returns.
void stream_bytes(std::span<const std::uint8_t> from, std::span<std::uint8_t> to);

}  // namespace cscam
