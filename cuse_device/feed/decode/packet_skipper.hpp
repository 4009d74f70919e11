// Leaves out frames before they are decoded, when a recording plays late.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <optional>
#include <set>

#include "feed/libav.hpp"

namespace cscam::feed {

/// Stands between the demuxer and the codec of one stream. While playback is late, it has the codec
/// discard the frames that no other frame refers to, and it jumps to any key frame that is due. It
/// never jumps to a later one, which would freeze the picture. The Decoder owns it.
class PacketSkipper {
 public:
  /// Reads a packet, and returns what av_read_frame() does.
  using Demuxer = std::function<int(AVPacket*)>;

  PacketSkipper(AVCodecContext& codec, int stream, Demuxer demuxer);

  /// How many seconds ago the last frame was due, or 0 if nothing may be left out.
  void set_lateness(double seconds);
  /// Reads the next packet that the codec should get. It may flush the codec.
  int read(AVPacket* packet);
  /// Call it with each decoded frame. Returns how many frames were left out before that one.
  std::uint32_t count_skipped_before(const AVFrame& frame);

 private:
  int demux(AVPacket* packet);
  void read_ahead();
  void jump_to_key_frame();

  AVCodecContext& codec_;
  const int stream_;
  const Demuxer demuxer_;
  /// The timestamp of the last decoded frame, and while playback is late the one that is due now.
  std::int64_t decoded_ = AV_NOPTS_VALUE;
  std::optional<std::int64_t> due_;
  /// The packets that have been read ahead, and the error that came after them, or 0.
  std::deque<Owned<AVPacket>> ahead_;
  std::size_t bytes_ahead_ = 0;
  int error_ahead_ = 0;
  /// The timestamps of the packets that were read while playback was late, and have no frame yet.
  std::set<std::int64_t> undecoded_;
};

}  // namespace cscam::feed
