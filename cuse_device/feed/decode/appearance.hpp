// Looks at a picture's pixels, to find the ones that the usual treatment would make unreadable.
#pragma once

#include "feed/libav.hpp"

namespace cscam::feed {

struct Appearance {
  /// The picture is dark on transparent, so it would vanish on black.
  bool needs_white = false;
  /// If the picture is a small QR code or barcode, the width of its narrowest bar. Otherwise 0.
  int module_width = 0;

  bool operator==(const Appearance&) const = default;
};

/// A source calls this for its first frame, and keeps the answer so that the background is steady.
Appearance appearance_of(const AVFrame& frame, bool premultiplied = false);

}  // namespace cscam::feed
