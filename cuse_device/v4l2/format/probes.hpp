#pragma once

#include "v4l2/format/format.hpp"

namespace cscam::v4l2 {

/// GStreamer finds out which colorspaces a node has by sending each TRY_FMT reply back with another
/// colorspace. The other labels in it are then our words, not its own, and belong to the old one.
/// Only apps with `Quirk::probes_colorspaces` are treated so. Used under the device's mutex.
class Probes {
 public:
  /// What a TRY_FMT request means.
  FormatRequest interpret(const v4l2_format& request);
  void record(const v4l2_format& reply) { reply_ = reply; }

 private:
  /// The last request that was not an echo, and the last reply.
  v4l2_format original_{};
  v4l2_format reply_{};
};

}  // namespace cscam::v4l2
