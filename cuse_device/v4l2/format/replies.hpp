// Many apps make a request by changing the size or fourcc of an earlier reply, and ignore the
// driver's answer. The stride and colorimetry that they send back then belong to another format.
#pragma once

#include <optional>
#include <vector>

#include "v4l2/format/format.hpp"

namespace cscam::v4l2 {

/// The last few formats that the driver returned to a Client, which owns this. The device's mutex
/// guards it.
class ReplyHistory {
 public:
  /// Call it before answering a request. If that repeats the last request, the reply to the last
  /// one is forgotten, so that S_FMT answers as the TRY_FMT before it did.
  void begin(const FormatRequest& request);
  void record(const Format& reply);

  /// Returns the reply that `request` seems to be an edited copy of, or else `current`.
  const Format& origin_of(const FormatRequest& request, const Format& current) const;

 private:
  /// The newest is first.
  std::vector<Format> recent_;
  std::optional<FormatRequest> last_request_;
  /// What `recent_` held when that request came.
  std::vector<Format> before_last_request_;
};

/// Whether the stride is left over from `origin`, rather than padding that the client wants.
/// `as_asked` is the format that the request would get with it.
bool has_stale_stride(const FormatRequest& request, const Format& origin, const Format& as_asked);

/// Whether the encoding and range are left over from an `origin` of another colour model.
bool has_stale_colorimetry(const FormatRequest& request, const Format& origin,
                           const pixel::PixelFormat& format);

/// GStreamer finds out which colorspaces a node has by sending each TRY_FMT reply back with another
/// colorspace. The other colorimetry fields in such a request were filled in by the driver for the
/// previous colorspace, so they must not count as requested. This class undoes that, for apps with
/// `Quirk::probes_colorspaces`. A Handle owns it, and the device's mutex guards it.
class ColorspaceProbes {
 public:
  /// Decodes a TRY_FMT request. If it is the last reply with another colorspace, the result is the
  /// client's original request with that colorspace.
  FormatRequest interpret(const v4l2_format& request);
  void record(const v4l2_format& reply) { reply_ = reply; }

 private:
  /// The last request that was not an echo, and the last reply.
  v4l2_format original_{};
  v4l2_format reply_{};
};

}  // namespace cscam::v4l2
