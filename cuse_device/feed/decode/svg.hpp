// Draws an SVG at a size that suits a camera, through FFmpeg's decoder for librsvg.
#pragma once

#include "feed/libav.hpp"

namespace cscam::feed {

/// If the drawing in `packet` declares a size below 1280x720, tells the open decoder to draw it as
/// large as fits in that. Call it before the packet is sent.
void enlarge_small_svg(AVCodecContext& decoder, const AVPacket& packet);

}  // namespace cscam::feed
