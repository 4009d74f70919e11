#include "colour/look.hpp"

namespace cscam::pixel {

FrameFormat taken_as_alike(const FrameFormat& source, const Colorimetry& target) {
  Colorimetry labels = source.colorimetry();
  if (!is_ordinary(labels.transfer) || !is_ordinary(target.transfer)) return source;
  labels.transfer = target.transfer;
  if (is_ordinary(labels.colorspace) && is_ordinary(target.colorspace)) {
    labels.colorspace = target.colorspace;
  }
  return {source.pixel_format(), source.size(), labels, source.field(), source.strides()};
}

}  // namespace cscam::pixel
