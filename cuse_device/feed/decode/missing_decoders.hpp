// The common decoders that distributions package apart from their libraries.
#pragma once

#include <libheif/heif.h>

#include <optional>
#include <string>
#include <vector>

#include "feed/libav.hpp"

namespace cscam::feed {

/// Loads libheif's plug-ins, the first time. Call it before any other use of libheif.
void initialise_libheif();

/// If libheif has no decoder for HEVC or AV1, returns advice such as "install libde265".
std::optional<std::string> advice_if_missing(heif_compression_format compression);

/// The same for FFmpeg's decoder of H.264 or HEVC. For any other codec it returns nothing.
std::optional<std::string> advice_if_missing(AVCodecID codec);

/// Returns a line for each of those four decoders that is missing, such as "for HEIC photos,
/// install libde265".
std::vector<std::string> missing_decoders();

}  // namespace cscam::feed
