// Chooses among a file's video tracks, and joins a picture to its separate track of alpha.
#pragma once

#include <string>

#include "feed/libav.hpp"

namespace cscam::feed {

/// Returns the track that a player would show, or null if there is no video.
AVStream* choose_track(AVFormatContext& container);

/// Returns the track that holds the alpha of `picture` in an animated AVIF, if there is one.
const AVStream* alpha_track_of(const AVFormatContext& container, const AVStream& picture);

/// Makes the samples of `alpha` the alpha plane of `picture`, without a copy. Does nothing if
/// FFmpeg has no pixel format for the two together.
void attach_alpha(AVFrame& picture, const AVFrame& alpha);

/// Returns FFmpeg's decoder for the track, which is libvpx for a WebM track with alpha. Throws
/// std::runtime_error, which names the source, if there is none or the track is encrypted.
const AVCodec& decoder_for(const AVStream& track, const std::string& name);

}  // namespace cscam::feed
