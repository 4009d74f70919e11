#include "colour/treatment.hpp"

#include "colour/matrices.hpp"
#include "format/sample_layout.hpp"

namespace cscam::pixel {

namespace {

/// Whether half-width chroma becomes a colour for every pixel.
bool spreads_chroma(const PixelFormat& source, const PixelFormat& target) {
  return channel_subsampling(source, 1).horizontal == 2 &&
         channel_subsampling(target, 1).horizontal == 1 && target.model != ColourModel::luma;
}

}  // namespace

Treatment::Treatment(const FrameFormat& source, const FrameFormat& target,
                     const Adjustments& controls, const Rendering& rendering,
                     const Presentation& presented)
    : adjustments(controls),
      presentation(presented),
      intent(rendering.intent),
      hlg(rendering.content.hlg),
      over_black(rendering.content.over_black && source.pixel_format().has_alpha &&
                 !target.pixel_format().has_alpha),
      siting(spreads_chroma(source.pixel_format(), target.pixel_format()) ? rendering.content.siting
                                                                          : Siting::centre) {
  const bool from_hdr = hlg || source.colorimetry().transfer == Transfer::smpte2084;
  if (rendering.intent == Intent::look && from_hdr &&
      target.colorimetry().transfer != Transfer::smpte2084) {
    tone_peak = rendering.content.peak;
  }
}

bool Treatment::recolours() const {
  return hlg || over_black || changes_colour(adjustments);
}

FrameFormat as_intended(const FrameFormat& source, const Colorimetry& target, Intent intent) {
  Colorimetry colorimetry = source.colorimetry();
  if (intent == Intent::exact || !is_ordinary(colorimetry.transfer) ||
      !is_ordinary(target.transfer))
    return source;
  colorimetry.transfer = target.transfer;
  if (is_ordinary(colorimetry.colorspace) && is_ordinary(target.colorspace)) {
    colorimetry.colorspace = target.colorspace;
  }
  return {source.pixel_format(), source.size(), colorimetry, source.field(), source.strides()};
}

}  // namespace cscam::pixel
