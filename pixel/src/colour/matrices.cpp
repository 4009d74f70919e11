#include "colour/matrices.hpp"

#include <optional>

namespace cscam::pixel {
namespace {

struct Chromaticity {
  double x;
  double y;

  Vector xyz() const { return {x / y, 1, (1 - x - y) / y}; }
};

struct Primaries {
  std::array<Chromaticity, 3> rgb;
  Chromaticity white;
};

// From the kernel's "Detailed Colorspace Descriptions".
std::optional<Primaries> primaries_of(Colorspace colorspace) {
  constexpr Chromaticity d65{.3127, .3290};
  switch (colorspace) {
    case Colorspace::smpte170m:
    case Colorspace::smpte240m:
      return Primaries{{{{.630, .340}, {.310, .595}, {.155, .070}}}, d65};
    case Colorspace::rec709:
    case Colorspace::srgb:
      return Primaries{{{{.640, .330}, {.300, .600}, {.150, .060}}}, d65};
    case Colorspace::system_m:
      return Primaries{{{{.670, .330}, {.210, .710}, {.140, .080}}}, {.310, .316}};
    case Colorspace::system_bg:
      return Primaries{{{{.640, .330}, {.290, .600}, {.150, .060}}}, d65};
    case Colorspace::oprgb:
      return Primaries{{{{.640, .330}, {.210, .710}, {.150, .060}}}, d65};
    case Colorspace::bt2020:
      return Primaries{{{{.708, .292}, {.170, .797}, {.131, .046}}}, d65};
    case Colorspace::dci_p3:
      return Primaries{{{{.680, .320}, {.265, .690}, {.150, .060}}}, {.314, .351}};
    case Colorspace::raw:
      break;
  }
  return std::nullopt;
}

/// To Bradford's cone responses, scaled so that white is (1, 1, 1): this is the adaptation.
Affine rgb_to_cones(const Primaries& primaries) {
  constexpr Affine bradford{
      {{{.8951, .2664, -.1614}, {-.7502, 1.7135, .0367}, {.0389, -.0685, 1.0296}}}};
  Affine unscaled;
  for (std::size_t k = 0; k < 3; ++k) {
    for (std::size_t i = 0; i < 3; ++i) unscaled.matrix[i][k] = primaries.rgb[k].xyz()[i];
  }
  const Vector white = primaries.white.xyz();
  const Affine to_xyz = Affine::scaling(unscaled.inverse()(white)).then(unscaled);
  return to_xyz.then(bradford).then(Affine::scaling(bradford(white)).inverse());
}

}  // namespace

Affine change_primaries(Colorspace from, Colorspace to) {
  const std::optional<Primaries> source = primaries_of(from);
  const std::optional<Primaries> target = primaries_of(to);
  if (!source || !target) return {};
  return rgb_to_cones(*source).then(rgb_to_cones(*target).inverse());
}

Vector luma_weights(Encoding encoding) {
  const auto weights = [](double red, double blue) { return Vector{red, 1 - red - blue, blue}; };
  switch (encoding) {
    case Encoding::rec709:
    case Encoding::xv709:
      return weights(.2126, .0722);
    case Encoding::bt2020:
    case Encoding::bt2020_const_lum:
      return weights(.2627, .0593);
    case Encoding::smpte240m:
      return weights(.2122, .0865);
    case Encoding::bt601:
    case Encoding::xv601:
    case Encoding::hue180:
    case Encoding::hue256:
      break;
  }
  return weights(.299, .114);
}

Affine rgb_to_ycbcr(Encoding encoding) {
  const auto [red, green, blue] = luma_weights(encoding);
  const Affine differences{
      {{{red, green, blue}, {-red, -green, 1 - blue}, {1 - red, -green, -blue}}}};
  return differences.then(Affine::scaling({1, 0.5 / (1 - blue), 0.5 / (1 - red)}));
}

bool changes_colour(const Adjustments& adjustments) {
  return !picture_controls(adjustments).identity();
}

Affine picture_controls(const Adjustments& adjustments) {
  const double gain = adjustments.contrast * adjustments.saturation;
  const double cosine = gain * std::cos(adjustments.hue);
  const double sine = gain * std::sin(adjustments.hue);
  return {{{{adjustments.contrast, 0, 0}, {0, cosine, -sine}, {0, sine, cosine}}},
          {adjustments.brightness, 0, 0}};
}

}  // namespace cscam::pixel
