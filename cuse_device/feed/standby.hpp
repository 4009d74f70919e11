// Keeps a live source open from the daemon's check until its first reader.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "feed/decode/frame_source.hpp"

namespace cscam::feed {

/// Some servers, such as `ffmpeg -listen 1`, end with their first connection. So the feeder that
/// has checked a live source tells the daemon that it is standing by, and goes on reading frames.
///
/// Returns the arguments with which the daemon then asks it to play, or none if a minute passes
/// first. It resets `frames` if they have ended, or if they are not a real-time sender's and so
/// must play from their start.
std::vector<std::string> stand_by(std::unique_ptr<FrameSource>& frames);

}  // namespace cscam::feed
