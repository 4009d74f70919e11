// The common decoders that distributions package apart from their libraries.
#pragma once

#include <libheif/heif.h>

#include <optional>
#include <string>
#include <vector>

#include "feed/libav.hpp"

namespace cscam::feed {

/// How to get the decoder for HEIC or AVIF, if libheif has none.
std::optional<std::string> advice_if_missing(heif_compression_format compression);

/// How to get the decoder for H.264 or HEVC, if FFmpeg has none that works.
std::optional<std::string> advice_if_missing(AVCodecID codec);

/// A sentence for each of those four that is missing, with its advice.
std::vector<std::string> missing_decoders();

}  // namespace cscam::feed
