// The reference's own description of frames. Colorimetry uses the constants of <linux/videodev2.h>,
// with none left at DEFAULT.
#pragma once

#include <linux/videodev2.h>

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace cscam::reference {

struct Format {
  /// As v4l2-ctl prints it: "YUYV", "Y16-BE".
  std::string fourcc;
  int width = 0;
  int height = 0;
  v4l2_field field = V4L2_FIELD_NONE;
  /// One for each buffer plane; 0 is the minimum.
  std::array<int, 3> bytesperline{};
  v4l2_colorspace colorspace = V4L2_COLORSPACE_SRGB;
  v4l2_xfer_func xfer_func = V4L2_XFER_FUNC_SRGB;
  /// A v4l2_ycbcr_encoding or a v4l2_hsv_encoding.
  int encoding = V4L2_YCBCR_ENC_601;
  bool full_range = true;
  bool premultiplied = false;

  bool has_two_fields() const {
    return V4L2_FIELD_HAS_BOTH(field) || field == V4L2_FIELD_ALTERNATE;
  }
  bool has_one_field() const { return field == V4L2_FIELD_TOP || field == V4L2_FIELD_BOTTOM; }
  /// The lines that a frame stores, in all its buffers.
  int stored_lines() const { return field == V4L2_FIELD_ALTERNATE ? 2 * height : height; }
  int picture_lines() const { return V4L2_FIELD_HAS_T_OR_B(field) ? 2 * height : height; }
};

struct Controls {
  double brightness = 0;
  double contrast = 1;
  double saturation = 1;
  double hue = 0;
  bool flip_horizontal = false;
  bool flip_vertical = false;
  /// The intent: to keep the look, or else to be exact.
  bool look = false;
  /// What the colorimetry cannot say of the source.
  double peak = 1000;
  bool hlg = false;
  bool over_black = false;
  bool chroma_left = false;
  bool chroma_top = false;
  /// Crop the picture to the target's shape, rather than add borders.
  bool cover = false;
  /// sRGB's 8-bit codes.
  std::array<int, 3> background{};
  bool sharp = false;

  bool change_colour() const {
    return brightness != 0 || contrast != 1 || saturation != 1 || hue != 0;
  }
};

template <class Cell>
struct Grid {
  Grid() = default;
  Grid(int columns, int rows, Cell value = {})
      : width(columns), height(rows), cells(static_cast<std::size_t>(columns) * rows, value) {}

  Cell& at(int x, int y) { return cells[static_cast<std::size_t>(y) * width + x]; }
  const Cell& at(int x, int y) const { return cells[static_cast<std::size_t>(y) * width + x]; }

  int width = 0;
  int height = 0;
  std::vector<Cell> cells;
};

/// Y' Cb Cr, R' G' B' or H S V, and then alpha.
using Pixel = std::array<double, 4>;
inline constexpr int alpha = 3;
using Picture = Grid<Pixel>;

/// A frame's codes, with each channel of Pixel at its stored resolution, or empty if it is not
/// stored. Two fields are woven together, and a Bayer mosaic is channel 0.
using Samples = std::array<Grid<double>, 4>;

using Bytes = std::vector<std::uint8_t>;
using ByteSpan = std::span<const std::uint8_t>;

}  // namespace cscam::reference
