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
    if (!carried_) next_share().fetch_rest();
  }

  /// For a kernel that fetches as it computes, and so never stalls. It relieves all the others.
  PrefetchRange carry() {
    carried_ = true;
    return next_share();
  }

 private:
  PrefetchRange next_share() {
    ++turns_;
    PrefetchRange coming;
    for (std::size_t left = share_; left != 0 && next_ != count_;) {
      coming.fetch_rest();
      Range& range = ranges_[next_];
      const std::size_t bytes = std::min(left, range.bytes);
      coming = {range.first, range.first + bytes};
      range = {range.first + bytes, range.bytes - bytes};
      left -= bytes;
      if (range.bytes == 0) ++next_;
    }
    return coming;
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
  std::size_t turns_ = 0;
  std::size_t expected_turns_ = 1;
  bool carried_ = false;
};

}  // namespace cscam::pixel
