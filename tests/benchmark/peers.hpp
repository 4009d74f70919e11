// The other libraries, each set up for its fastest way to do a conversion.
#pragma once

#include "benchmark/harness.hpp"

namespace cscam::test {

struct Peer {
  std::string name;
  Converter convert;
  /// Puts a source frame in a layout that the peer can read. It is not timed.
  std::function<Bytes(const Bytes&)> prepare = [](const Bytes& frame) { return frame; };
};

Bytes p010_to_planar(const pixel::FrameFormat& format, const Bytes& frame);

/// It does not reach the zimg within `zscale`.
void keep_ffmpeg_to_avx2();

/// Those that offer this conversion, even roughly.
std::vector<Peer> peers_for(const Trial& trial, bool avx2_at_most);

}  // namespace cscam::test
