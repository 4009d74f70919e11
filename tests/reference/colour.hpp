// What happens to the colour of one pixel.
#pragma once

#include "reference/layout.hpp"
#include "reference/light.hpp"

namespace cscam::reference {

/// Whether R'G'B' means the same light in both.
bool same_light(const Format& first, const Format& second);
/// What the intent takes a source to be.
Format as_intended(Format source, const Format& target, const Controls& controls);
bool has_constant_luminance(const Format& format);
/// The codes in a full turn of hue.
int hue_codes(const Format& format);

/// Hue runs from 0 to 1.
Triple hsv_to_rgb(const Triple& hsv);
Triple rgb_to_hsv(const Triple& rgb);

/// Applies the picture controls, and converts from the source's colour model to the target's. HSV
/// is R'G'B' on both sides, and grey is Y'CbCr.
class ColourConversion {
 public:
  ColourConversion(Format source, Format target, const Controls& controls);

  Triple operator()(Triple colour) const;

 private:
  Triple apply_controls(const Triple& ycbcr) const;
  Triple convert_light(Triple rgb) const;

  Format source_;
  Format target_;
  Controls controls_;
  bool from_ycbcr_;
  bool to_ycbcr_;
  bool same_light_;
  bool tone_mapped_;
  bool from_constant_luminance_;
  bool to_constant_luminance_;
  bool from_extended_;
  bool to_extended_;
  Matrix primaries_;
};

}  // namespace cscam::reference
