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

/// A request that was written from nothing seldom has all the labels of our reply.
bool same_labels(const FormatRequest& request, const Format& reply) {
  const pixel::Colorimetry& labels = reply.frame.colorimetry();
  return request.colour.quantization == labels.quantization &&
         request.colour.encoding == labels.encoding &&
         pixel::resolve_source(reply.frame.pixel_format(), request.colour).colorspace ==
             labels.colorspace;
}

bool same_lines(pixel::Fourcc fourcc, pixel::Size size, const Format& reply) {
  return fourcc == reply.frame.pixel_format().fourcc && size.width == reply.frame.size().width;
}

}  // namespace

void Replies::begin(const FormatRequest& request) {
  if (request == last_request_) {
    recent_ = before_last_request_;
  } else {
    before_last_request_ = recent_;
    last_request_ = request;
  }
}

void Replies::record(const Format& reply) {
  std::erase_if(recent_, [&](const Format& earlier) { return earlier.frame == reply.frame; });
  recent_.insert(recent_.begin(), reply);
  if (recent_.size() > most_remembered) recent_.pop_back();
}

const Format& Replies::origin_of(const FormatRequest& request, const Format& current) const {
  const auto likeness = [&](const Format& reply) {
    if (!same_stride(request, reply)) return 0;
    // A reply that comes back as it went must mean what it meant.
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
  if (request.sizes[0] == 0) return same_labels(request, origin);
  // A sizeimage that was worked out anew, with room for the padding, shows that it is meant.
  if (!same_bytes(request, origin)) return request.sizes[0] < as_asked.sizes[0];
  return same_labels(request, origin) || request.sizes[0] != as_asked.sizes[0];
}

bool has_stale_labels(const FormatRequest& request, const Format& origin,
                      const pixel::PixelFormat& format) {
  const pixel::PixelFormat& before = origin.frame.pixel_format();
  return (format.model != before.model || format.compressed != before.compressed) &&
         (same_stride(request, origin) || same_bytes(request, origin)) &&
         same_labels(request, origin);
}

}  // namespace cscam::v4l2
