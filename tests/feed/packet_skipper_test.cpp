#include "feed/decode/packet_skipper.hpp"

#include <doctest/doctest.h>

namespace cscam::feed {
namespace {

/// A stream of 100 packets at 10 fps, in which every twentieth is a key frame.
struct SkippedStream {
  SkippedStream() {
    codec->pkt_timebase = {1, 10};
    REQUIRE(avcodec_open2(codec.get(), codec->codec, nullptr) == 0);
  }

  int demux(AVPacket* packet) {
    if (demuxed == 100) return AVERROR_EOF;
    REQUIRE(av_new_packet(packet, 1) == 0);
    packet->flags = demuxed % 20 == 0 ? AV_PKT_FLAG_KEY : 0;
    packet->pts = demuxed++;
    return 0;
  }

  /// The number of the next frame, or the error.
  std::int64_t next(double lateness) {
    skipper.set_lateness(lateness);
    const Owned<AVPacket> packet = own(av_packet_alloc());
    if (const int result = skipper.read(packet.get()); result < 0) return result;
    const Owned<AVFrame> frame = own(av_frame_alloc());
    frame->best_effort_timestamp = packet->pts;
    skipped += skipper.count_skipped_before(*frame);
    return packet->pts;
  }

  Owned<AVCodecContext> codec =
      own(avcodec_alloc_context3(avcodec_find_decoder(AV_CODEC_ID_MPEG2VIDEO)));
  PacketSkipper skipper{*codec, 0, [this](AVPacket* packet) { return demux(packet); }};
  int demuxed = 0;
  std::uint32_t skipped = 0;
};

TEST_CASE("a late stream jumps to the last key frame that is due, and to no later one") {
  SkippedStream stream;
  CHECK(stream.next(0) == 0);
  CHECK(stream.demuxed == 1);
  CHECK(stream.next(1.5) == 1);
  CHECK(stream.codec->skip_frame == AVDISCARD_NONREF);
  CHECK(stream.next(4.5) == 40);
  CHECK(stream.skipped == 38);
  CHECK(stream.next(0) == 41);
  CHECK(stream.codec->skip_frame == AVDISCARD_DEFAULT);
}

TEST_CASE("the end of a late stream comes after the packets that were read ahead") {
  SkippedStream stream;
  stream.next(0);
  for (int frame = 80; frame < 100; ++frame) CHECK(stream.next(60) == frame);
  CHECK(stream.next(60) == AVERROR_EOF);
  CHECK(stream.skipped == 79);
}

}  // namespace
}  // namespace cscam::feed
