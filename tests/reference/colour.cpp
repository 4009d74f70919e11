#include "reference/colour.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <set>

namespace cscam::reference {
namespace {

struct Weights {
  double red;
  double blue;
  double green = 1 - red - blue;
};

Weights weights_of(int encoding) {
  switch (encoding) {
    case V4L2_YCBCR_ENC_709:
    case V4L2_YCBCR_ENC_XV709:
      return {0.2126, 0.0722};
    case V4L2_YCBCR_ENC_BT2020:
    case V4L2_YCBCR_ENC_BT2020_CONST_LUM:
      return {0.2627, 0.0593};
    case V4L2_YCBCR_ENC_SMPTE240M:
      return {0.2122, 0.0865};
    default:
      return {0.299, 0.114};
  }
}

double unit(double value) {
  return std::clamp(value, 0.0, 1.0);
}

Triple encode(int encoding, const Triple& rgb) {
  const Weights k = weights_of(encoding);
  const double y = k.red * rgb[0] + k.green * rgb[1] + k.blue * rgb[2];
  return {y, (rgb[2] - y) / (2 - 2 * k.blue), (rgb[0] - y) / (2 - 2 * k.red)};
}

Triple decode(int encoding, const Triple& ycbcr) {
  const Weights k = weights_of(encoding);
  const double r = ycbcr[0] + ycbcr[2] * (2 - 2 * k.red);
  const double b = ycbcr[0] + ycbcr[1] * (2 - 2 * k.blue);
  return {r, (ycbcr[0] - k.red * r - k.blue * b) / k.green, b};
}

// ITU-R BT.2020, table 4.
double blue_span(double difference) {
  return difference <= 0 ? 1.9404 : 1.5816;
}

double red_span(double difference) {
  return difference <= 0 ? 1.7184 : 0.9936;
}

Triple encode_constant_luminance(v4l2_xfer_func curve, const Triple& rgb) {
  const Weights k = weights_of(V4L2_YCBCR_ENC_BT2020);
  const auto light = [&](int channel) { return to_light(curve, unit(rgb[channel])); };
  const double y = to_signal(curve, k.red * light(0) + k.green * light(1) + k.blue * light(2));
  const double blue = unit(rgb[2]) - y;
  const double red = unit(rgb[0]) - y;
  return {y, blue / blue_span(blue), red / red_span(red)};
}

Triple decode_constant_luminance(v4l2_xfer_func curve, const Triple& ycbcr) {
  const Weights k = weights_of(V4L2_YCBCR_ENC_BT2020);
  const double b = unit(ycbcr[0] + ycbcr[1] * blue_span(ycbcr[1]));
  const double r = unit(ycbcr[0] + ycbcr[2] * red_span(ycbcr[2]));
  const double green =
      (to_light(curve, unit(ycbcr[0])) - k.red * to_light(curve, r) - k.blue * to_light(curve, b)) /
      k.green;
  return {r, to_signal(curve, std::clamp(green, 0.0, peak_light(curve))), b};
}

bool has_luma(const Format& format) {
  const Model model = layout_of(format).model;
  return model == Model::ycbcr || model == Model::grey;
}

bool has_ordinary_curve(const Format& format) {
  return std::set{V4L2_XFER_FUNC_709, V4L2_XFER_FUNC_SRGB, V4L2_XFER_FUNC_SMPTE240M}.contains(
      format.xfer_func);
}

bool is_extended(const Format& format) {
  return layout_of(format).model == Model::ycbcr && format.xfer_func != V4L2_XFER_FUNC_SMPTE2084 &&
         (format.encoding == V4L2_YCBCR_ENC_XV601 || format.encoding == V4L2_YCBCR_ENC_XV709);
}

}  // namespace

bool same_light(const Format& first, const Format& second) {
  return first.xfer_func == second.xfer_func && same_primaries(first.colorspace, second.colorspace);
}

Format as_intended(Format source, const Format& target, const Controls& controls) {
  static const std::set primaries{V4L2_COLORSPACE_REC709, V4L2_COLORSPACE_SRGB,
                                  V4L2_COLORSPACE_SMPTE170M, V4L2_COLORSPACE_SMPTE240M,
                                  V4L2_COLORSPACE_470_SYSTEM_BG};
  if (controls.look && has_ordinary_curve(source) && has_ordinary_curve(target)) {
    source.xfer_func = target.xfer_func;
    if (primaries.contains(source.colorspace) && primaries.contains(target.colorspace)) {
      source.colorspace = target.colorspace;
    }
  }
  return source;
}

bool has_constant_luminance(const Format& format) {
  return layout_of(format).model == Model::ycbcr &&
         format.encoding == V4L2_YCBCR_ENC_BT2020_CONST_LUM;
}

int hue_codes(const Format& format) {
  return format.encoding == V4L2_HSV_ENC_256 ? 256 : 180;
}

Triple hsv_to_rgb(const Triple& hsv) {
  Triple rgb{};
  for (int channel = 0; channel < 3; ++channel) {
    const double sixths_away = std::abs(std::remainder(6 * hsv[0] - 2 * channel, 6));
    rgb[channel] = hsv[2] * (1 - hsv[1] * unit(sixths_away - 1));
  }
  return rgb;
}

Triple rgb_to_hsv(const Triple& rgb) {
  const Triple c{unit(rgb[0]), unit(rgb[1]), unit(rgb[2])};
  const auto top = std::ranges::max_element(c) - c.begin();
  const double spread = c[top] - std::ranges::min(c);
  if (spread < 1e-12) return {0, 0, c[top]};
  const double turns = (2.0 * top + (c[(top + 1) % 3] - c[(top + 2) % 3]) / spread) / 6;
  return {turns - std::floor(turns), spread / c[top], c[top]};
}

ColourConversion::ColourConversion(Format source, Format target, const Controls& controls)
    : source_(std::move(source)),
      target_(std::move(target)),
      controls_(controls),
      from_ycbcr_(has_luma(source_)),
      to_ycbcr_(has_luma(target_)),
      same_light_(same_light(source_, target_) && !controls.hlg),
      tone_mapped_(controls.look &&
                   (controls.hlg || source_.xfer_func == V4L2_XFER_FUNC_SMPTE2084) &&
                   target_.xfer_func != V4L2_XFER_FUNC_SMPTE2084),
      from_constant_luminance_(has_constant_luminance(source_)),
      to_constant_luminance_(has_constant_luminance(target_)),
      from_extended_(is_extended(source_)),
      to_extended_(is_extended(target_)),
      primaries_(primaries_matrix(source_.colorspace, target_.colorspace)) {
  if (tone_mapped_ && has_ordinary_curve(target_)) target_.xfer_func = V4L2_XFER_FUNC_SRGB;
}

Triple ColourConversion::operator()(Triple colour) const {
  if (controls_.change_colour()) {
    constexpr int bt601 = V4L2_YCBCR_ENC_601;
    colour =
        from_ycbcr_ ? apply_controls(colour) : decode(bt601, apply_controls(encode(bt601, colour)));
  }
  if (same_light_ && from_constant_luminance_ && to_constant_luminance_) return colour;
  if (from_constant_luminance_) {
    colour = decode_constant_luminance(source_.xfer_func, colour);
  } else if (from_ycbcr_) {
    colour = decode(source_.encoding, colour);
  }
  if (!same_light_) colour = convert_light(colour);
  if (to_constant_luminance_) return encode_constant_luminance(target_.xfer_func, colour);
  return to_ycbcr_ ? encode(target_.encoding, colour) : colour;
}

Triple ColourConversion::apply_controls(const Triple& ycbcr) const {
  const std::complex<double> chroma = std::complex{ycbcr[1], ycbcr[2]} * controls_.contrast *
                                      controls_.saturation * std::polar(1.0, controls_.hue);
  return {ycbcr[0] * controls_.contrast + controls_.brightness, chroma.real(), chroma.imag()};
}

Triple ColourConversion::convert_light(Triple rgb) const {
  if (controls_.hlg) {
    rgb = hlg_to_light(rgb);
  } else {
    for (double& value : rgb)
      value = to_light(source_.xfer_func, from_extended_ ? value : unit(value));
  }
  rgb = primaries_ * rgb;
  if (tone_mapped_) rgb = tone_map(rgb, controls_.peak);
  for (double& value : rgb) {
    if (!to_extended_) value = std::clamp(value, 0.0, peak_light(target_.xfer_func));
    value = to_signal(target_.xfer_func, value);
  }
  return rgb;
}

}  // namespace cscam::reference
