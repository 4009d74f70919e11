#include "v4l2/format/probes.hpp"

#include <algorithm>

namespace cscam::v4l2 {

FormatRequest Probes::interpret(const v4l2_format& request) {
  const auto with_its_colorspace = [&](v4l2_format format) {
    if (V4L2_TYPE_IS_MULTIPLANAR(request.type)) {
      format.fmt.pix_mp.colorspace = request.fmt.pix_mp.colorspace;
    } else {
      format.fmt.pix.colorspace = request.fmt.pix.colorspace;
    }
    return format;
  };
  const auto matches = [&](const v4l2_format& format) {
    return format.type == request.type &&
           std::ranges::equal(format.fmt.raw_data, request.fmt.raw_data);
  };
  if (matches(reply_)) return decode(request);
  if (!matches(with_its_colorspace(reply_))) original_ = request;
  return decode(with_its_colorspace(original_));
}

}  // namespace cscam::v4l2
