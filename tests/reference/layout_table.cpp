#include <algorithm>
#include <charconv>
#include <stdexcept>

#include "reference/layout.hpp"

namespace cscam::reference {
namespace {

// '|' separates planes and ' ' words. A word lists its parts from the most significant bit down,
// and is little-endian unless it ends in '>'; of several samples of a channel, the lowest is first.
// y, u and v are Y', Cb and Cr; h, s and l are H, S and V; m is a sample of a mosaic; x is filled
// with ones, and z with zeros.
struct Row {
  std::string_view fourcc;
  std::string_view words;
  int block_width = 1;
  int block_height = 1;
  std::string_view mosaic = {};
};

constexpr Row single_buffer_rows[] = {
    {"YUYV", "y8 u8 y8 v8", 2},
    {"UYVY", "u8 y8 v8 y8", 2},
    {"YVYU", "y8 v8 y8 u8", 2},
    {"VYUY", "v8 y8 u8 y8", 2},
    {"Y444", "x4y4u4v4"},
    {"YUVO", "x1y5u5v5"},
    {"YUVP", "y5u6v5"},
    {"YUV4", "a8 y8 u8 v8"},
    {"AYUV", "a8 y8 u8 v8"},
    {"XYUV", "x8 y8 u8 v8"},
    {"VUYA", "v8 u8 y8 a8"},
    {"VUYX", "v8 u8 y8 x8"},
    {"YUVA", "y8 u8 v8 a8"},
    {"YUVX", "y8 u8 v8 x8"},

    {"NV12", "y8|u8 v8", 2, 2},
    {"NV21", "y8|v8 u8", 2, 2},
    {"NV16", "y8|u8 v8", 2},
    {"NV61", "y8|v8 u8", 2},
    {"NV24", "y8|u8 v8"},
    {"NV42", "y8|v8 u8"},
    {"P010", "y10z6|u10z6 v10z6", 2, 2},
    {"P012", "y12z4|u12z4 v12z4", 2, 2},
    {"NV15", "y10y10y10y10|v10u10v10u10", 2, 2},
    {"NV20", "y10y10y10y10|v10u10v10u10", 2},
    {"Y210", "y10z6 u10z6 y10z6 v10z6", 2},
    {"Y212", "y12z4 u12z4 y12z4 v12z4", 2},
    {"Y216", "y16 u16 y16 v16", 2},
    {"Y312", "y12z4 u12z4 v12z4"},
    {"YUV9", "y8|u8|v8", 4, 4},
    {"YVU9", "y8|v8|u8", 4, 4},
    {"411P", "y8|u8|v8", 4},
    {"YU12", "y8|u8|v8", 2, 2},
    {"YV12", "y8|v8|u8", 2, 2},
    {"422P", "y8|u8|v8", 2},

    {"GREY", "y8"},
    {"Y10", "z6y10"},
    {"Y12", "z4y12"},
    {"Y012", "y12z4"},
    {"Y16", "y16"},
    {"Y16-BE", "y16>"},

    {"RGB1", "r3g3b2"},
    {"R444", "x4r4g4b4"},
    {"AR12", "a4r4g4b4"},
    {"XR12", "x4r4g4b4"},
    {"RA12", "r4g4b4a4"},
    {"RX12", "r4g4b4x4"},
    {"AB12", "a4b4g4r4"},
    {"XB12", "x4b4g4r4"},
    {"GA12", "b4g4r4a4"},
    {"BX12", "b4g4r4x4"},
    {"RGBO", "x1r5g5b5"},
    {"AR15", "a1r5g5b5"},
    {"XR15", "x1r5g5b5"},
    {"RA15", "r5g5b5a1"},
    {"RX15", "r5g5b5x1"},
    {"AB15", "a1b5g5r5"},
    {"XB15", "x1b5g5r5"},
    {"BA15", "b5g5r5a1"},
    {"BX15", "b5g5r5x1"},
    {"RGBP", "r5g6b5"},
    {"RGBQ", "x1r5g5b5>"},
    {"AR15-BE", "a1r5g5b5>"},
    {"XR15-BE", "x1r5g5b5>"},
    {"RGBR", "r5g6b5>"},
    {"BGRH", "b6g6r6x14>"},

    {"BGR3", "b8 g8 r8"},
    {"RGB3", "r8 g8 b8"},
    {"BGR4", "b8 g8 r8 x8"},
    {"AR24", "b8 g8 r8 a8"},
    {"XR24", "b8 g8 r8 x8"},
    {"RA24", "a8 b8 g8 r8"},
    {"RX24", "x8 b8 g8 r8"},
    {"AB24", "r8 g8 b8 a8"},
    {"XB24", "r8 g8 b8 x8"},
    {"RGB4", "x8 r8 g8 b8"},
    {"BA24", "a8 r8 g8 b8"},
    {"BX24", "x8 r8 g8 b8"},
    {"RX30", "r10g10b10x2"},
    {"RA30", "r10g10b10a2"},
    {"AR30", "a2r10g10b10"},
    {"B312", "b12z4 g12z4 r12z4"},
    {"B412", "b12z4 g12z4 r12z4 a12z4"},
    {"BGR6", "b16 g16 r16"},
    {"RGB6", "r16 g16 b16"},

    {"BA81", "m8", 2, 2, "bggr"},
    {"GBRG", "m8", 2, 2, "gbrg"},
    {"GRBG", "m8", 2, 2, "grbg"},
    {"RGGB", "m8", 2, 2, "rggb"},
    {"BG10", "z6m10", 2, 2, "bggr"},
    {"GB10", "z6m10", 2, 2, "gbrg"},
    {"BA10", "z6m10", 2, 2, "grbg"},
    {"RG10", "z6m10", 2, 2, "rggb"},
    {"BG12", "z4m12", 2, 2, "bggr"},
    {"GB12", "z4m12", 2, 2, "gbrg"},
    {"BA12", "z4m12", 2, 2, "grbg"},
    {"RG12", "z4m12", 2, 2, "rggb"},
    {"BYR2", "m16", 2, 2, "bggr"},
    {"GB16", "m16", 2, 2, "gbrg"},
    {"GR16", "m16", 2, 2, "grbg"},
    {"RG16", "m16", 2, 2, "rggb"},

    {"HSV3", "h8 s8 l8"},
    {"HSV4", "x8 h8 s8 l8"},
};

constexpr Row separate_buffer_rows[] = {
    {"NM12", "y8|u8 v8", 2, 2},
    {"NM21", "y8|v8 u8", 2, 2},
    {"NM16", "y8|u8 v8", 2},
    {"NM61", "y8|v8 u8", 2},
    {"YM12", "y8|u8|v8", 2, 2},
    {"YM21", "y8|v8|u8", 2, 2},
    {"YM16", "y8|u8|v8", 2},
    {"YM61", "y8|v8|u8", 2},
    {"YM24", "y8|u8|v8"},
    {"YM42", "y8|v8|u8"},
    {"PM12", "y12z4|u12z4 v12z4", 2, 2},
};

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  for (std::size_t end = 0; end != std::string_view::npos; text.remove_prefix(end + 1)) {
    end = text.find(separator);
    pieces.push_back(text.substr(0, end));
  }
  return pieces;
}

int channel_of(char letter) {
  int channel = 0;
  for (const std::string_view letters : {"yrhm", "ugs", "vbl", "a"}) {
    if (letters.find(letter) != std::string_view::npos) return channel;
    ++channel;
  }
  return -1;
}

Layout::Word parse_word(std::string_view text) {
  Layout::Word word{.big_endian = text.ends_with('>')};
  const char* end = text.data() + text.size() - (word.big_endian ? 1 : 0);
  for (const char* at = text.data(); at != end;) {
    const char letter = *at;
    int bits = 0;
    at = std::from_chars(at + 1, end, bits).ptr;
    for (Layout::Part& higher : word.parts) higher.shift += bits;
    word.parts.push_back({channel_of(letter), 0, bits, letter == 'x' ? (1U << bits) - 1 : 0});
  }
  word.bytes = (word.parts[0].shift + word.parts[0].bits) / 8;
  std::ranges::reverse(word.parts);
  return word;
}

Layout parse_row(const Row& row, bool separate_buffers) {
  const auto has = [&](char letter) { return row.words.find(letter) != std::string_view::npos; };
  Layout layout{row.fourcc,       Model::rgb,       row.block_width,
                row.block_height, separate_buffers, row.mosaic};
  if (has('y')) layout.model = has('u') ? Model::ycbcr : Model::grey;
  if (has('h')) layout.model = Model::hsv;
  for (const std::string_view plane : split(row.words, '|')) {
    layout.planes.emplace_back();
    for (const std::string_view word : split(plane, ' ')) {
      for (const Layout::Part& part : layout.planes.back().emplace_back(parse_word(word)).parts) {
        if (part.channel >= 0) layout.bits[part.channel] = part.bits;
      }
    }
  }
  const auto samples_in_word =
      std::ranges::count(layout.planes[0][0].parts, 0, &Layout::Part::channel);
  layout.width_multiple = std::max<int>(layout.block_width, samples_in_word);
  return layout;
}

}  // namespace

const std::vector<Layout>& layouts() {
  static const std::vector<Layout> all = [] {
    std::vector<Layout> parsed;
    for (const Row& row : single_buffer_rows) parsed.push_back(parse_row(row, false));
    for (const Row& row : separate_buffer_rows) parsed.push_back(parse_row(row, true));
    return parsed;
  }();
  return all;
}

const Layout& layout_of(const Format& format) {
  for (const Layout& layout : layouts()) {
    if (layout.fourcc == format.fourcc) return layout;
  }
  throw std::out_of_range("the reference has no layout " + format.fourcc);
}

}  // namespace cscam::reference
