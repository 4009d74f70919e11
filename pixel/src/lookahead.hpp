// Fetches the next band's memory into the cache, a little at a time, while this one is computed.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "fields.hpp"

namespace cscam::pixel {

/// Only a long computation gains from it: where memory is the limit, it just gets in the way.
class Lookahead {
 public:
  template <class Byte>
  void add_lines(const PixelFormat& format, const FieldRows<Byte>& field, std::size_t width,
                 std::size_t first, std::size_t last) {
    for (std::size_t plane = 0; plane < format.layout->planes; ++plane) {
      const std::size_t top = plane_rows(format, plane, first);
      const std::size_t rows = plane_rows(format, plane, last) - top;
      ranges_[count_++] = {field[plane][top],
                           rows * field[plane].stride + row_bytes(format, plane, width)};
    }
  }

  /// Sets how many calls of `fetch` there will be.
  void spread_over(std::size_t turns) {
    std::size_t lines = 0;
    for (std::size_t i = 0; i < count_; ++i) lines += ranges_[i].bytes / cache_line + 1;
    share_ = std::min((lines + turns - 1) / turns, largest_share);
  }

  void fetch() {
    for (std::size_t line = 0; line < share_ && next_ != count_; ++line) {
      __builtin_prefetch(ranges_[next_].first + offset_, 0, 2);
      offset_ += cache_line;
      if (offset_ < ranges_[next_].bytes) continue;
      offset_ = 0;
      ++next_;
    }
  }

 private:
  static constexpr std::size_t cache_line = 64;
  /// With more misses outstanding, a processor stalls.
  static constexpr std::size_t largest_share = 64;

  struct Range {
    const std::uint8_t* first;
    std::size_t bytes;
  };

  /// One for each plane of the source and of the target.
  std::array<Range, 2 * max_planes> ranges_{};
  std::size_t count_ = 0;
  std::size_t share_ = 0;
  std::size_t next_ = 0;
  std::size_t offset_ = 0;
};

}  // namespace cscam::pixel
