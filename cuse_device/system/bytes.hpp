#pragma once

#include <cstdint>
#include <cstring>
#include <span>

namespace cscam {

/// Copies to the start of `to`, which must be large enough. Use it for frames in place of
/// std::ranges::copy, which GCC 12 compiles to a loop of half the speed when the source is const.
inline void copy_bytes(std::span<const std::uint8_t> from, std::span<std::uint8_t> to) {
  if (!from.empty()) std::memcpy(to.data(), from.data(), from.size());
}

/// Like copy_bytes(), but with non-temporal stores where the processor has them, so that `from`
/// stays in the cache for its next copy. Other threads see the result once this returns.
void stream_bytes(std::span<const std::uint8_t> from, std::span<std::uint8_t> to);

}  // namespace cscam
