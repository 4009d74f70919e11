// Many apps make a request by changing the size or fourcc of an earlier reply, and ignore our
// answer. The stride and labels that they send back then describe another format altogether.
#pragma once

#include <optional>
#include <vector>

#include "v4l2/format/format.hpp"

namespace cscam::v4l2 {

/// The last few formats that a client was told.
class Replies {
 public:
  /// Call it before answering a request. If that repeats the last request, the reply to the last
  /// one is forgotten, so that S_FMT answers as the TRY_FMT before it did.
  void begin(const FormatRequest& request);
  void record(const Format& reply);

  /// The one that `request` seems to be made from; if none does, `current`.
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
bool has_stale_labels(const FormatRequest& request, const Format& origin,
                      const pixel::PixelFormat& format);

}  // namespace cscam::v4l2
