#include "v4l2/format/replies.hpp"

#include <algorithm>

namespace cscam::v4l2 {
namespace {

constexpr std::size_t most_remembered = 4;

bool same_stride(const FormatRequest& request, const Format& reply) {
  return request.strides[0] != 0 && request.strides[0] == reply.frame.strides()[0];
}

bool same_bytes(const FormatRequest& request, const Format& reply) {
  return request.sizes[0] == reply.sizes[0];
}

/// A request that was written from scratch seldom has the same colorimetry as the driver's reply.
bool same_colorimetry(const FormatRequest& request, const Format& reply) {
  const pixel::Colorimetry& colorimetry = reply.frame.colorimetry();
  return request.colour.quantization == colorimetry.quantization &&
         request.colour.encoding == colorimetry.encoding &&
         pixel::resolve_source(reply.frame.pixel_format(), request.colour).colorspace ==
             colorimetry.colorspace;
}

bool same_lines(pixel::Fourcc fourcc, pixel::Size size, const Format& reply) {
  return fourcc == reply.frame.pixel_format().fourcc && size.width == reply.frame.size().width;
}

}  // namespace

void ReplyHistory::begin(const FormatRequest& request) {
  if (request == last_request_) {
    recent_ = before_last_request_;
  } else {
    before_last_request_ = recent_;
    last_request_ = request;
  }
}

void ReplyHistory::record(const Format& reply) {
  std::erase_if(recent_, [&](const Format& earlier) { return earlier.frame == reply.frame; });
  recent_.insert(recent_.begin(), reply);
  if (recent_.size() > most_remembered) recent_.pop_back();
}

const Format& ReplyHistory::origin_of(const FormatRequest& request, const Format& current) const {
  const auto likeness = [&](const Format& reply) {
    if (!same_stride(request, reply)) return 0;
    // The best match is a reply that comes back unchanged: it must keep its meaning.
    return same_lines(request.fourcc, request.size, reply) ? 3 : 1 + same_bytes(request, reply);
  };
  const auto best = std::ranges::max_element(recent_, {}, likeness);
  return best != recent_.end() && likeness(*best) > likeness(current) ? *best : current;
}

bool has_stale_stride(const FormatRequest& request, const Format& origin, const Format& as_asked) {
  if (!same_stride(request, origin) ||
      same_lines(as_asked.frame.pixel_format().fourcc, as_asked.frame.size(), origin)) {
    return false;
  }
  if (request.sizes[0] == 0) return same_colorimetry(request, origin);
  // If the client has computed a new sizeimage that includes the padding, it wants the padding.
  if (!same_bytes(request, origin)) return request.sizes[0] < as_asked.sizes[0];
  return same_colorimetry(request, origin) || request.sizes[0] != as_asked.sizes[0];
}

bool has_stale_colorimetry(const FormatRequest& request, const Format& origin,
                           const pixel::PixelFormat& format) {
  const pixel::PixelFormat& before = origin.frame.pixel_format();
  return (format.model != before.model || format.compressed != before.compressed) &&
         (same_stride(request, origin) || same_bytes(request, origin)) &&
         same_colorimetry(request, origin);
}

FormatRequest ColorspaceProbes::interpret(const v4l2_format& request) {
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
