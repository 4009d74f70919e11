// `cscam formats`.
#include <fmt/format.h>

#include <cstdio>
#include <string>

#include "cli/subcommands.hpp"
#include "cscam/pixel/frame_format.hpp"
#include "system/descriptor.hpp"

namespace cscam::cli {
namespace {

std::string_view name_of(pixel::ColourModel model) {
  switch (model) {
    case pixel::ColourModel::ycbcr:
      return "Y'CbCr";
    case pixel::ColourModel::rgb:
      return "R'G'B'";
    case pixel::ColourModel::hsv:
      return "HSV";
    case pixel::ColourModel::luma:
      return "grey";
  }
  return {};
}

std::string bits_per_pixel(const pixel::PixelFormat& format) {
  if (format.compressed) return "-";
  constexpr std::uint32_t side = 16;
  const pixel::FrameFormat sample{format, {side, side}, pixel::resolve_source(format, {})};
  return std::to_string(sample.frame_bytes() * 8 / (std::size_t{side} * side));
}

}  // namespace

void print_formats() {
  constexpr std::string_view row = "{:<8} {:<7} {:>5} {:>10} {:>5} {:>6}  {:<5}  {}\n";
  std::string table = fmt::format(row, "FOURCC", "MODEL", "DEPTH", "BITS/PIXEL", "BLOCK", "PLANES",
                                  "ALPHA", "DESCRIPTION");
  for (const pixel::PixelFormat& format : pixel::pixel_formats()) {
    const std::string block =
        fmt::format("{}x{}", format.subsampling.horizontal, format.subsampling.vertical);
    table += fmt::format(row, pixel::to_string(format.fourcc), name_of(format.model), format.depth,
                         bits_per_pixel(format), block, format.memory_planes,
                         format.has_alpha ? "yes" : "no", format.description);
  }
  if (std::fputs(table.c_str(), stdout) == EOF || std::fflush(stdout) != 0) {
    throw_errno("cannot write standard output");
  }
}

}  // namespace cscam::cli
