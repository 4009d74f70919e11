// Fetches the next band's memory into the cache while this one is computed. The chain touches a
// client's memory only in its first and last step, and would otherwise wait for it there.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "format/fields.hpp"
#include "kernels/prefetch.hpp"

namespace cscam::pixel {

/// Spreads the prefetches for the next band over the kernel calls of this one. A Pipeline owns it,
/// and uses it on that pipeline's thread.
class Lookahead {
 public:
  /// Starts a band, and drops any prefetches left over. It assumes that this band will call `fetch`
  /// as often as the last.
  void restart() {
    expected_calls_ = std::max<std::size_t>(std::exchange(calls_, 0), 1);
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
    share_ = std::min(round_up(bytes_ / expected_calls_ + 1, cache_line), largest_share);
  }

  /// To be called before each kernel, so that the requests are spread over the band's time.
  void fetch() {
    if (!delegated_) next_share().fetch_rest();
  }

  /// Returns a range for a kernel that prefetches while it computes. From then on `fetch` does
  /// nothing.
  PrefetchRange delegate_fetch() {
    delegated_ = true;
    return next_share();
  }

 private:
  PrefetchRange next_share() {
    ++calls_;
    PrefetchRange upcoming;
    for (std::size_t left = share_; left != 0 && next_ != count_;) {
      upcoming.fetch_rest();
      Range& range = ranges_[next_];
      const std::size_t bytes = std::min(left, range.bytes);
      upcoming = {range.first, range.first + bytes};
      range = {range.first + bytes, range.bytes - bytes};
      left -= bytes;
      if (range.bytes == 0) ++next_;
    }
    return upcoming;
  }

  static constexpr std::size_t cache_line = PrefetchRange::cache_line;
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
  std::size_t calls_ = 0;
  std::size_t expected_calls_ = 1;
  bool delegated_ = false;
};

}  // namespace cscam::pixel
