#include "cscam/pixel/format.hpp"

#include <algorithm>
#include <array>
#include <iterator>

#include "format/storage.hpp"

namespace cscam::pixel {
namespace {

using namespace storage;

constexpr std::uint32_t big_endian_flag = 1U << 31;

constexpr Fourcc big_endian_fourcc(const char (&code)[5]) {
  return Fourcc{static_cast<std::uint32_t>(fourcc(code)) | big_endian_flag};
}

struct Row {
  Fourcc fourcc;
  std::string_view description;
  Storage storage;
};

// v4l2-compliance 1.22 insists on its own descriptions, so they win where later kernels differ.
// Of those described as "A/X", only YUV4 has alpha: the kernel calls the others' bits undefined.
// clang-format off
constexpr Row format_rows[] = {
    {fourcc("YUYV"), "YUYV 4:2:2", packed_422("YUYV")},
    {fourcc("NV12"), "Y/CbCr 4:2:0", semi_planar("UV", {2, 2})},
    {fourcc("YU12"), "Planar YUV 4:2:0", planar("UV", {2, 2})},
    {fourcc("UYVY"), "UYVY 4:2:2", packed_422("UYVY")},
    {fourcc("YV12"), "Planar YVU 4:2:0", planar("VU", {2, 2})},
    {fourcc("NV21"), "Y/CrCb 4:2:0", semi_planar("VU", {2, 2})},
    {fourcc("RGB3"), "24-bit RGB 8-8-8", bytes("RGB")},
    {fourcc("BGR3"), "24-bit BGR 8-8-8", bytes("BGR")},
    {fourcc("XR24"), "32-bit BGRX 8-8-8-8", bytes("BGRx")},
    {fourcc("AR24"), "32-bit BGRA 8-8-8-8", bytes("BGRA")},
    {fourcc("GREY"), "8-bit Greyscale", grey(8)},
    {fourcc("MJPG"), "Motion-JPEG", jpeg()},
    {fourcc("JPEG"), "JFIF JPEG", jpeg()},

    {fourcc("YVYU"), "YVYU 4:2:2", packed_422("YVYU")},
    {fourcc("VYUY"), "VYUY 4:2:2", packed_422("VYUY")},
    {fourcc("422P"), "Planar YUV 4:2:2", planar("UV", {2, 1})},
    {fourcc("411P"), "Planar YUV 4:1:1", planar("UV", {4, 1})},
    {fourcc("YUV9"), "Planar YUV 4:1:0", planar("UV", {4, 4})},
    {fourcc("YVU9"), "Planar YVU 4:1:0", planar("VU", {4, 4})},
    {fourcc("NV16"), "Y/CbCr 4:2:2", semi_planar("UV", {2, 1})},
    {fourcc("NV61"), "Y/CrCb 4:2:2", semi_planar("VU", {2, 1})},
    {fourcc("NV24"), "Y/CbCr 4:4:4", semi_planar("UV", {1, 1})},
    {fourcc("NV42"), "Y/CrCb 4:4:4", semi_planar("VU", {1, 1})},
    {fourcc("P010"), "10-bit Y/UV 4:2:0", semi_planar("UV", {2, 2}, 10)},
    {fourcc("AYUV"), "32-bit AYUV 8-8-8-8", bytes("AYUV")},
    {fourcc("XYUV"), "32-bit XYUV 8-8-8-8", bytes("xYUV")},
    {fourcc("VUYA"), "32-bit VUYA 8-8-8-8", bytes("VUYA")},
    {fourcc("VUYX"), "32-bit VUYX 8-8-8-8", bytes("VUYx")},
    {fourcc("YUVA"), "32-bit YUVA 8-8-8-8", bytes("YUVA")},
    {fourcc("YUVX"), "32-bit YUVX 8-8-8-8", bytes("YUVx")},
    {fourcc("YUV4"), "32-bit A/XYUV 8-8-8-8", bytes("AYUV")},
    {fourcc("YUVP"), "16-bit YUV 5-6-5", word("YYYYYUUUUUUVVVVV")},
    {fourcc("YUVO"), "16-bit A/XYUV 1-5-5-5", word("xYYYYYUUUUUVVVVV")},
    {fourcc("Y444"), "16-bit A/XYUV 4-4-4-4", word("xxxxYYYYUUUUVVVV")},

    {fourcc("BX24"), "32-bit XRGB 8-8-8-8", bytes("xRGB")},
    {fourcc("BA24"), "32-bit ARGB 8-8-8-8", bytes("ARGB")},
    {fourcc("XB24"), "32-bit RGBX 8-8-8-8", bytes("RGBx")},
    {fourcc("AB24"), "32-bit RGBA 8-8-8-8", bytes("RGBA")},
    {fourcc("RX24"), "32-bit XBGR 8-8-8-8", bytes("xBGR")},
    {fourcc("RA24"), "32-bit ABGR 8-8-8-8", bytes("ABGR")},
    {fourcc("RGB4"), "32-bit A/XRGB 8-8-8-8", bytes("xRGB")},
    {fourcc("BGR4"), "32-bit BGRA/X 8-8-8-8", bytes("BGRx")},
    {fourcc("BGRH"), "18-bit BGRX 6-6-6-14", big_endian(word("BBBBBBGGGGGGRRRRRRxxxxxxxxxxxxxx"))},
    {fourcc("RGBP"), "16-bit RGB 5-6-5", word("RRRRRGGGGGGBBBBB")},
    {fourcc("RGBR"), "16-bit RGB 5-6-5 BE", big_endian(word("RRRRRGGGGGGBBBBB"))},
    {fourcc("RGBO"), "16-bit A/XRGB 1-5-5-5", word("xRRRRRGGGGGBBBBB")},
    {fourcc("XR15"), "16-bit XRGB 1-5-5-5", word("xRRRRRGGGGGBBBBB")},
    {fourcc("AR15"), "16-bit ARGB 1-5-5-5", word("ARRRRRGGGGGBBBBB")},
    {fourcc("RX15"), "16-bit RGBX 5-5-5-1", word("RRRRRGGGGGBBBBBx")},
    {fourcc("RA15"), "16-bit RGBA 5-5-5-1", word("RRRRRGGGGGBBBBBA")},
    {fourcc("XB15"), "16-bit XBGR 1-5-5-5", word("xBBBBBGGGGGRRRRR")},
    {fourcc("AB15"), "16-bit ABGR 1-5-5-5", word("ABBBBBGGGGGRRRRR")},
    {fourcc("BX15"), "16-bit BGRX 5-5-5-1", word("BBBBBGGGGGRRRRRx")},
    {fourcc("BA15"), "16-bit BGRA 5-5-5-1", word("BBBBBGGGGGRRRRRA")},
    {fourcc("RGBQ"), "16-bit A/XRGB 1-5-5-5 BE", big_endian(word("xRRRRRGGGGGBBBBB"))},
    {big_endian_fourcc("XR15"), "16-bit XRGB 1-5-5-5 BE", big_endian(word("xRRRRRGGGGGBBBBB"))},
    {big_endian_fourcc("AR15"), "16-bit ARGB 1-5-5-5 BE", big_endian(word("ARRRRRGGGGGBBBBB"))},
    {fourcc("R444"), "16-bit A/XRGB 4-4-4-4", word("xxxxRRRRGGGGBBBB")},
    {fourcc("XR12"), "16-bit XRGB 4-4-4-4", word("xxxxRRRRGGGGBBBB")},
    {fourcc("AR12"), "16-bit ARGB 4-4-4-4", word("AAAARRRRGGGGBBBB")},
    {fourcc("RX12"), "16-bit RGBX 4-4-4-4", word("RRRRGGGGBBBBxxxx")},
    {fourcc("RA12"), "16-bit RGBA 4-4-4-4", word("RRRRGGGGBBBBAAAA")},
    {fourcc("XB12"), "16-bit XBGR 4-4-4-4", word("xxxxBBBBGGGGRRRR")},
    {fourcc("AB12"), "16-bit ABGR 4-4-4-4", word("AAAABBBBGGGGRRRR")},
    {fourcc("BX12"), "16-bit BGRX 4-4-4-4", word("BBBBGGGGRRRRxxxx")},
    {fourcc("GA12"), "16-bit BGRA 4-4-4-4", word("BBBBGGGGRRRRAAAA")},
    {fourcc("RGB1"), "8-bit RGB 3-3-2", word("RRRGGGBB")},

    {fourcc("Y10 "), "10-bit Greyscale", grey(10)},
    {fourcc("Y12 "), "12-bit Greyscale", grey(12)},
    {fourcc("Y16 "), "16-bit Greyscale", grey(16)},
    {big_endian_fourcc("Y16 "), "16-bit Greyscale BE", big_endian(grey(16))},

    {fourcc("BA81"), "8-bit Bayer BGBG/GRGR", bayer("BGGR", 8)},
    {fourcc("GBRG"), "8-bit Bayer GBGB/RGRG", bayer("GBRG", 8)},
    {fourcc("GRBG"), "8-bit Bayer GRGR/BGBG", bayer("GRBG", 8)},
    {fourcc("RGGB"), "8-bit Bayer RGRG/GBGB", bayer("RGGB", 8)},
    {fourcc("BG10"), "10-bit Bayer BGBG/GRGR", bayer("BGGR", 10)},
    {fourcc("GB10"), "10-bit Bayer GBGB/RGRG", bayer("GBRG", 10)},
    {fourcc("BA10"), "10-bit Bayer GRGR/BGBG", bayer("GRBG", 10)},
    {fourcc("RG10"), "10-bit Bayer RGRG/GBGB", bayer("RGGB", 10)},
    {fourcc("BG12"), "12-bit Bayer BGBG/GRGR", bayer("BGGR", 12)},
    {fourcc("GB12"), "12-bit Bayer GBGB/RGRG", bayer("GBRG", 12)},
    {fourcc("BA12"), "12-bit Bayer GRGR/BGBG", bayer("GRBG", 12)},
    {fourcc("RG12"), "12-bit Bayer RGRG/GBGB", bayer("RGGB", 12)},
    {fourcc("BYR2"), "16-bit Bayer BGBG/GRGR", bayer("BGGR", 16)},
    {fourcc("GB16"), "16-bit Bayer GBGB/RGRG", bayer("GBRG", 16)},
    {fourcc("GR16"), "16-bit Bayer GRGR/BGBG", bayer("GRBG", 16)},
    {fourcc("RG16"), "16-bit Bayer RGRG/GBGB", bayer("RGGB", 16)},

    {fourcc("HSV3"), "24-bit HSV 8-8-8", bytes("HSV")},
    {fourcc("HSV4"), "32-bit XHSV 8-8-8-8", bytes("xHSV")},

    {fourcc("P012"), "12-bit Y/UV 4:2:0", semi_planar("UV", {2, 2}, 12)},
    {fourcc("NV15"), "10-bit Y/UV 4:2:0 (Packed)", dense(semi_planar("UV", {2, 2}, 10))},
    {fourcc("NV20"), "10-bit Y/UV 4:2:2 (Packed)", dense(semi_planar("UV", {2, 1}, 10))},
    {fourcc("Y210"), "10-bit YUYV Packed", packed_422("YUYV", 10)},
    {fourcc("Y212"), "12-bit YUYV Packed", packed_422("YUYV", 12)},
    {fourcc("Y216"), "16-bit YUYV Packed", packed_422("YUYV", 16)},
    {fourcc("Y312"), "12-bit YUV 4:4:4 Packed", bytes("YUV", 12)},
    {fourcc("Y012"), "12-bit Greyscale (bits 15-4)", grey(12, 4)},
    {fourcc("RX30"), "32-bit RGBX 10-10-10-2", word("RRRRRRRRRRGGGGGGGGGGBBBBBBBBBBxx")},
    {fourcc("RA30"), "32-bit RGBA 10-10-10-2", word("RRRRRRRRRRGGGGGGGGGGBBBBBBBBBBAA")},
    {fourcc("AR30"), "32-bit ARGB 2-10-10-10", word("AARRRRRRRRRRGGGGGGGGGGBBBBBBBBBB")},
    {fourcc("B312"), "12-bit Depth BGR", bytes("BGR", 12)},
    {fourcc("B412"), "12-bit Depth BGRA", bytes("BGRA", 12)},
    {fourcc("RGB6"), "48-bit RGB 16-16-16", bytes("RGB", 16)},
    {fourcc("BGR6"), "48-bit BGR 16-16-16", bytes("BGR", 16)},

    {fourcc("NM12"), "Y/CbCr 4:2:0 (N-C)", apart(semi_planar("UV", {2, 2}))},
    {fourcc("NM21"), "Y/CrCb 4:2:0 (N-C)", apart(semi_planar("VU", {2, 2}))},
    {fourcc("NM16"), "Y/CbCr 4:2:2 (N-C)", apart(semi_planar("UV", {2, 1}))},
    {fourcc("NM61"), "Y/CrCb 4:2:2 (N-C)", apart(semi_planar("VU", {2, 1}))},
    {fourcc("YM12"), "Planar YUV 4:2:0 (N-C)", apart(planar("UV", {2, 2}))},
    {fourcc("YM21"), "Planar YVU 4:2:0 (N-C)", apart(planar("VU", {2, 2}))},
    {fourcc("YM16"), "Planar YUV 4:2:2 (N-C)", apart(planar("UV", {2, 1}))},
    {fourcc("YM61"), "Planar YVU 4:2:2 (N-C)", apart(planar("VU", {2, 1}))},
    {fourcc("YM24"), "Planar YUV 4:4:4 (N-C)", apart(planar("UV", {1, 1}))},
    {fourcc("YM42"), "Planar YVU 4:4:4 (N-C)", apart(planar("VU", {1, 1}))},
    {fourcc("PM12"), "12-bit Y/UV 4:2:0 (N-C)", apart(semi_planar("UV", {2, 2}, 12))},
};
// clang-format on

constexpr PixelFormat describe(const Row& row) {
  const SampleLayout& layout = row.storage.layout;
  const auto& components = layout.components;
  return {.fourcc = row.fourcc,
          .description = row.description,
          .model = row.storage.model,
          .subsampling = row.storage.subsampling,
          .depth = std::max({components[0].bits, components[1].bits, components[2].bits}),
          .memory_planes = row.storage.separate_planes ? layout.planes : std::uint8_t{1},
          .has_alpha = components[alpha_channel].bits != 0,
          .compressed = row.storage.compressed,
          .layout = &layout};
}

constexpr auto formats = [] {
  std::array<PixelFormat, std::size(format_rows)> described{};
  std::transform(std::begin(format_rows), std::end(format_rows), described.begin(), describe);
  return described;
}();

}  // namespace

std::span<const PixelFormat> pixel_formats() {
  return formats;
}

const PixelFormat* find_format(Fourcc code) {
  const auto found = std::ranges::find(formats, code, &PixelFormat::fourcc);
  return found == formats.end() ? nullptr : &*found;
}

std::string to_string(Fourcc code) {
  const auto value = static_cast<std::uint32_t>(code);
  std::string text;
  for (int shift = 0; shift < 32; shift += 8) {
    const std::uint32_t character = (value & ~big_endian_flag) >> shift & 0xff;
    text += character >= ' ' && character <= '~' ? static_cast<char>(character) : '?';
  }
  text.erase(text.find_last_not_of(' ') + 1);
  return value & big_endian_flag ? text + "-BE" : text;
}

}  // namespace cscam::pixel
