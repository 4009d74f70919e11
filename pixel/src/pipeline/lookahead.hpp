// Fetches the next band's memory into the cache while this one is computed. The chain touches a
// client's memory only in its first and last step, and would otherwise wait for it there.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "format/fields.hpp"

namespace cscam::pixel {

class Lookahead {
 public:
  /// Drops what is left of the last band. The next is expected to call `fetch` as often.
  void restart() {
    expected_turns_ = std::max<std::size_t>(std::exchange(turns_, 0), 1);
    count_ = next_ = bytes_ = 0;
  }

  template <class Byte>
  void add_lines(const PixelFormat& format, const FieldRows<Byte>& field, std::size_t width,
                 std::size_t first, std::size_t last) {
    for (std::size_t plane = 0; plane < format.layout->planes; ++plane) {
      const std::size_t top = plane_rows(format, plane, first);
      const std::size_t rows = plane_rows(format, plane, last) - top;
      const std::size_t bytes = rows * field[plane].stride + row_bytes(format, plane, width);
      ranges_[count_++] = {field[plane][top], bytes};
      bytes_ += bytes;
    }
    share_ = std::min(round_up(bytes_ / expected_turns_ + 1, cache_line), largest_share);
  }

  /// To be called before each kernel, so that the requests are spread over the band's time.
  void fetch() {
    ++turns_;
    for (std::size_t left = share_; left != 0 && next_ != count_;) {
      Range& range = ranges_[next_];
      const std::size_t bytes = std::min(left, range.bytes);
      for (std::size_t at = 0; at < bytes; at += cache_line) {
        __builtin_prefetch(range.first + at, 0, 2);
      }
      range = {range.first + bytes, range.bytes - bytes};
      left -= bytes;
      if (range.bytes == 0) ++next_;
    }
  }

 private:
  static constexpr std::size_t cache_line = 64;
  /// A processor with many more misses outstanding only stalls.
  static constexpr std::size_t largest_share = 128 * cache_line;

  struct Range {
    const std::uint8_t* first;
    std::size_t bytes;
  };

  /// One for each plane of the source and of the target.
  std::array<Range, 2 * max_planes> ranges_{};
  std::size_t count_ = 0;
  std::size_t next_ = 0;
  std::size_t bytes_ = 0;
  std::size_t share_ = 0;
  std::size_t turns_ = 0;
  std::size_t expected_turns_ = 1;
};

}  // namespace cscam::pixel
