#include "reference/light.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace cscam::reference {
namespace {

// SMPTE ST 2084.
constexpr double m1 = 2610.0 / 4096 / 4;
constexpr double m2 = 2523.0 / 4096 * 128;
constexpr double c1 = 3424.0 / 4096;
constexpr double c2 = 2413.0 / 4096 * 32;
constexpr double c3 = 2392.0 / 4096 * 32;

/// x and y of red, green, blue and white.
using Chromaticities = std::array<double, 8>;

Chromaticities chromaticities(v4l2_colorspace colorspace) {
  switch (colorspace) {
    case V4L2_COLORSPACE_SMPTE170M:
    case V4L2_COLORSPACE_SMPTE240M:
      return {.630, .340, .310, .595, .155, .070, .3127, .3290};
    case V4L2_COLORSPACE_REC709:
    case V4L2_COLORSPACE_SRGB:
      return {.640, .330, .300, .600, .150, .060, .3127, .3290};
    case V4L2_COLORSPACE_470_SYSTEM_M:
      return {.670, .330, .210, .710, .140, .080, .310, .316};
    case V4L2_COLORSPACE_470_SYSTEM_BG:
      return {.640, .330, .290, .600, .150, .060, .3127, .3290};
    case V4L2_COLORSPACE_OPRGB:
      return {.640, .330, .210, .710, .150, .060, .3127, .3290};
    case V4L2_COLORSPACE_BT2020:
      return {.708, .292, .170, .797, .131, .046, .3127, .3290};
    case V4L2_COLORSPACE_DCI_P3:
      return {.680, .320, .265, .690, .150, .060, .314, .351};
    default:
      throw std::invalid_argument("a colorspace without primaries");
  }
}

Matrix product(const Matrix& left, const Matrix& right) {
  Matrix result{};
  for (int row = 0; row < 3; ++row) {
    for (int column = 0; column < 3; ++column) {
      for (int k = 0; k < 3; ++k) result[row][column] += left[row][k] * right[k][column];
    }
  }
  return result;
}

Matrix inverse(const Matrix& m) {
  const auto cofactor = [&](int row, int column) {
    const auto at = [&](int down, int across) {
      return m[(row + down) % 3][(column + across) % 3];
    };
    return at(1, 1) * at(2, 2) - at(1, 2) * at(2, 1);
  };
  const double determinant =
      m[0][0] * cofactor(0, 0) + m[0][1] * cofactor(0, 1) + m[0][2] * cofactor(0, 2);
  Matrix result{};
  for (int row = 0; row < 3; ++row) {
    for (int column = 0; column < 3; ++column) {
      result[column][row] = cofactor(row, column) / determinant;
    }
  }
  return result;
}

Matrix diagonal(const Triple& values) {
  return {{{values[0], 0, 0}, {0, values[1], 0}, {0, 0, values[2]}}};
}

Triple white_of(const Chromaticities& c) {
  return {c[6] / c[7], 1, (1 - c[6] - c[7]) / c[7]};
}

Matrix rgb_to_xyz(const Chromaticities& c) {
  const Matrix directions{{{c[0], c[2], c[4]},
                           {c[1], c[3], c[5]},
                           {1 - c[0] - c[1], 1 - c[2] - c[3], 1 - c[4] - c[5]}}};
  return product(directions, diagonal(inverse(directions) * white_of(c)));
}

Matrix adaptation(const Triple& from_white, const Triple& to_white) {
  constexpr Matrix bradford{
      {{0.8951, 0.2664, -0.1614}, {-0.7502, 1.7135, 0.0367}, {0.0389, -0.0685, 1.0296}}};
  const Triple from = bradford * from_white;
  const Triple to = bradford * to_white;
  const Matrix gains = diagonal({to[0] / from[0], to[1] / from[1], to[2] / from[2]});
  return product(inverse(bradford), product(gains, bradford));
}

}  // namespace

Triple operator*(const Matrix& matrix, const Triple& vector) {
  Triple result{};
  for (int row = 0; row < 3; ++row) {
    for (int k = 0; k < 3; ++k) result[row] += matrix[row][k] * vector[k];
  }
  return result;
}

double to_light(v4l2_xfer_func curve, double signal) {
  if (signal < 0) return -to_light(curve, -signal);
  switch (curve) {
    case V4L2_XFER_FUNC_709:
      return signal < 0.081 ? signal / 4.5 : std::pow((signal + 0.099) / 1.099, 1 / 0.45);
    case V4L2_XFER_FUNC_SRGB:
      return signal <= 0.04045 ? signal / 12.92 : std::pow((signal + 0.055) / 1.055, 2.4);
    case V4L2_XFER_FUNC_SMPTE240M:
      return signal < 0.0913 ? signal / 4 : std::pow((signal + 0.1115) / 1.1115, 1 / 0.45);
    case V4L2_XFER_FUNC_OPRGB:
      return std::pow(signal, 2.19921875);
    case V4L2_XFER_FUNC_DCI_P3:
      return std::pow(signal, 2.6);
    case V4L2_XFER_FUNC_SMPTE2084: {
      const double root = std::pow(signal, 1 / m2);
      return 100 * std::pow(std::max(root - c1, 0.0) / (c2 - c3 * root), 1 / m1);
    }
    default:
      return signal;
  }
}

double to_signal(v4l2_xfer_func curve, double light) {
  if (light < 0) return -to_signal(curve, -light);
  switch (curve) {
    case V4L2_XFER_FUNC_709:
      return light < 0.018 ? 4.5 * light : 1.099 * std::pow(light, 0.45) - 0.099;
    case V4L2_XFER_FUNC_SRGB:
      return light <= 0.0031308 ? 12.92 * light : 1.055 * std::pow(light, 1 / 2.4) - 0.055;
    case V4L2_XFER_FUNC_SMPTE240M:
      return light < 0.0228 ? 4 * light : 1.1115 * std::pow(light, 0.45) - 0.1115;
    case V4L2_XFER_FUNC_OPRGB:
      return std::pow(light, 1 / 2.19921875);
    case V4L2_XFER_FUNC_DCI_P3:
      return std::pow(light, 1 / 2.6);
    case V4L2_XFER_FUNC_SMPTE2084: {
      const double power = std::pow(light / 100, m1);
      return std::pow((c1 + c2 * power) / (1 + c3 * power), m2);
    }
    default:
      return light;
  }
}

double peak_light(v4l2_xfer_func curve) {
  return curve == V4L2_XFER_FUNC_SMPTE2084 ? 100 : 1;
}

// ITU-R BT.2100, table 5.
Triple hlg_to_light(const Triple& signal) {
  constexpr double a = 0.17883277;
  const double b = 1 - 4 * a;
  const double c = 0.5 - a * std::log(4 * a);
  Triple light{};
  for (int channel = 0; channel < 3; ++channel) {
    const double value = std::clamp(signal[channel], 0.0, 1.0);
    light[channel] = value <= 0.5 ? value * value / 3 : (std::exp((value - c) / a) + b) / 12;
  }
  const double luminance = 0.2627 * light[0] + 0.6780 * light[1] + 0.0593 * light[2];
  for (double& value : light) value *= 10 * std::pow(luminance, 0.2);
  return light;
}

Triple tone_map(Triple light, double peak) {
  constexpr double white = 203;
  for (double& value : light) value *= 100 / white;
  const double brightest = std::ranges::max(light);
  if (brightest <= 0.5) return light;
  const double end = 2 * std::max(peak / white, 1.0) - 1;
  const double t = std::min(2 * brightest - 1, end);
  const double shown = 0.5 + 0.5 * t * (1 + t / (end * end)) / (1 + t);
  for (double& value : light) value *= shown / brightest;
  return light;
}

bool same_primaries(v4l2_colorspace first, v4l2_colorspace second) {
  return first == V4L2_COLORSPACE_RAW || second == V4L2_COLORSPACE_RAW ||
         chromaticities(first) == chromaticities(second);
}

Matrix primaries_matrix(v4l2_colorspace from, v4l2_colorspace to) {
  if (same_primaries(from, to)) return diagonal({1, 1, 1});
  const Chromaticities source = chromaticities(from);
  const Chromaticities target = chromaticities(to);
  return product(inverse(rgb_to_xyz(target)),
                 product(adaptation(white_of(source), white_of(target)), rgb_to_xyz(source)));
}

}  // namespace cscam::reference
