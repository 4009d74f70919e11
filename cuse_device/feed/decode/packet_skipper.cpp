#include "feed/decode/packet_skipper.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace cscam::feed {
namespace {

/// These bound the memory, whatever the timestamps are.
constexpr std::size_t most_packets_ahead = 2048;
constexpr std::size_t most_bytes_ahead = std::size_t{64} << 20;

/// It is AV_NOPTS_VALUE, which is less than any time, if the packet has neither timestamp.
std::int64_t timestamp_of(const AVPacket& packet) {
  return packet.pts != AV_NOPTS_VALUE ? packet.pts : packet.dts;
}

}  // namespace

PacketSkipper::PacketSkipper(AVCodecContext& codec, int stream, Demuxer demuxer)
    : codec_(codec), stream_(stream), demuxer_(std::move(demuxer)) {
  set_lateness(0);
}

void PacketSkipper::set_lateness(double seconds) {
  const double due = static_cast<double>(decoded_) + seconds / av_q2d(codec_.pkt_timebase);
  constexpr auto largest = static_cast<double>(std::numeric_limits<std::int64_t>::max());
  due_.reset();
  if (seconds > 0 && decoded_ != AV_NOPTS_VALUE && std::abs(due) < largest)
    due_ = static_cast<std::int64_t>(due);
  codec_.skip_frame = due_ ? AVDISCARD_NONREF : AVDISCARD_DEFAULT;
}

int PacketSkipper::demux(AVPacket* packet) {
  const int result = demuxer_(packet);
  if (result >= 0 && due_ && packet->stream_index == stream_ && timestamp_of(*packet) > decoded_) {
    if (undecoded_.size() > 2 * most_packets_ahead) undecoded_.clear();
    undecoded_.insert(timestamp_of(*packet));
  }
  return result;
}

void PacketSkipper::read_ahead() {
  while (error_ahead_ == 0 && ahead_.size() < most_packets_ahead &&
         bytes_ahead_ < most_bytes_ahead &&
         (ahead_.empty() || timestamp_of(*ahead_.back()) <= due_)) {
    Owned<AVPacket> packet = own(av_packet_alloc());
    error_ahead_ = std::min(demux(packet.get()), 0);
    if (error_ahead_ != 0 || packet->stream_index != stream_) continue;
    bytes_ahead_ += packet->size;
    ahead_.push_back(std::move(packet));
  }
}

void PacketSkipper::jump_to_key_frame() {
  const auto last = std::find_if(ahead_.rbegin(), ahead_.rend(), [this](const auto& packet) {
    const std::int64_t time = timestamp_of(*packet);
    return (packet->flags & AV_PKT_FLAG_KEY) != 0 && time > decoded_ && time <= due_;
  });
  if (last == ahead_.rend() || last == std::prev(ahead_.rend())) return;
  const auto key = std::prev(last.base());
  std::for_each(ahead_.begin(), key, [this](const auto& packet) { bytes_ahead_ -= packet->size; });
  ahead_.erase(ahead_.begin(), key);
  // As after a seek, the codec must not build frames on references that it never got.
  const AVCodecDescriptor* const descriptor = avcodec_descriptor_get(codec_.codec_id);
  if (!descriptor || !(descriptor->props & AV_CODEC_PROP_INTRA_ONLY))
    avcodec_flush_buffers(&codec_);
}

int PacketSkipper::read(AVPacket* packet) {
  if (due_) {
    read_ahead();
    jump_to_key_frame();
  }
  if (ahead_.empty()) return error_ahead_ != 0 ? std::exchange(error_ahead_, 0) : demux(packet);
  bytes_ahead_ -= ahead_.front()->size;
  av_packet_move_ref(packet, ahead_.front().get());
  ahead_.pop_front();
  return 0;
}

std::uint32_t PacketSkipper::count_skipped_before(const AVFrame& frame) {
  decoded_ = frame.best_effort_timestamp;
  const auto count = std::distance(undecoded_.begin(), undecoded_.lower_bound(decoded_));
  undecoded_.erase(undecoded_.begin(), undecoded_.upper_bound(decoded_));
  return static_cast<std::uint32_t>(count);
}

}  // namespace cscam::feed
