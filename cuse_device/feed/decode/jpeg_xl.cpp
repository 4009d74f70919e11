#include "feed/decode/jpeg_xl.hpp"

#include <algorithm>
#include <array>
#include <cstdint>

namespace cscam::feed {
namespace {

/// Reads a codestream's header, lowest bit first, and zeros past its end. ISO/IEC 18181-1, annex D.
class JpegXlHeader {
 public:
  explicit JpegXlHeader(std::string_view bytes) : bytes_(bytes) {}

  bool has_animation() {
    skip_size();
    if (const bool all_default = bits(1); all_default) return false;
    if (const bool extra_fields = bits(1); !extra_fields) return false;
    constexpr unsigned orientation_bits = 3;
    bits(orientation_bits);
    if (const bool has_intrinsic_size = bits(1); has_intrinsic_size) skip_size();
    if (const bool has_preview = bits(1); has_preview) {
      const bool in_eighths = bits(1);
      skip_sides([&] { skip_u32(in_eighths ? Widths{0, 0, 5, 9} : Widths{6, 8, 10, 12}); });
    }
    return bits(1);
  }

 private:
  using Widths = std::array<unsigned, 4>;

  unsigned bits(unsigned count) {
    unsigned value = 0;
    for (unsigned bit = 0; bit < count; ++bit, ++position_) {
      if (position_ / 8 < bytes_.size())
        value |= (static_cast<std::uint8_t>(bytes_[position_ / 8]) >> position_ % 8 & 1U) << bit;
    }
    return value;
  }

  void skip_u32(const Widths& widths) { bits(widths[bits(2)]); }

  /// The width is stored only if no aspect ratio is.
  template <class SkipSide>
  void skip_sides(const SkipSide& skip_side) {
    skip_side();
    if (const unsigned ratio = bits(3); ratio == 0) skip_side();
  }

  void skip_size() {
    if (const bool in_eighths = bits(1); in_eighths) return skip_sides([&] { bits(5); });
    skip_sides([&] { skip_u32({9, 13, 18, 30}); });
  }

  std::string_view bytes_;
  std::size_t position_ = 0;
};

}  // namespace

bool is_animated_jpeg_xl(std::string_view head) {
  using namespace std::string_view_literals;
  // The codestream starts the file, its own box, or the first of several boxes.
  for (const std::string_view start :
       {"\xff\x0a"sv, "jxlc\xff\x0a"sv, "jxlp\0\0\0\0\xff\x0a"sv, "jxlp\x80\0\0\0\xff\x0a"sv}) {
    const std::size_t at = head.find(start);
    if (at == 0 || (at != head.npos && start.starts_with("jxl")))
      return JpegXlHeader{head.substr(at + start.size())}.has_animation();
  }
  return false;
}

}  // namespace cscam::feed
