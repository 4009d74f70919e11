#include "system/bytes.hpp"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include <cstddef>

namespace cscam {

void stream_bytes(std::span<const std::uint8_t> from, std::span<std::uint8_t> to) {
  std::size_t done = 0;
#ifdef __SSE2__
  constexpr std::size_t page = 4096;
  constexpr std::size_t cache_line = 64;
  const bool aligned = reinterpret_cast<std::uintptr_t>(to.data()) % sizeof(__m128i) == 0;
  for (; aligned && done + 3 * page <= from.size(); done += page) {
    // This loads the TLB entry of a later page, which a store would otherwise wait for.
    __builtin_prefetch(&to[done + 3 * page - 1], 0, 0);
    for (std::size_t line = done; line < done + page; line += cache_line) {
      __builtin_prefetch(&from[line + page / 2]);
      for (std::size_t at = line; at < line + cache_line; at += sizeof(__m128i)) {
        _mm_stream_si128(reinterpret_cast<__m128i*>(&to[at]),
                         _mm_loadu_si128(reinterpret_cast<const __m128i*>(&from[at])));
      }
    }
  }
  _mm_sfence();
#endif
  copy_bytes(from.subspan(done), to.subspan(done));
}

}  // namespace cscam
