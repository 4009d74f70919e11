#include "feed/decode/live_reader.hpp"

extern "C" {
#include <libavutil/parseutils.h>
}

#include <algorithm>
#include <cstring>
#include <span>
#include <utility>

#include "feed/decode/user_options.hpp"

namespace cscam::feed {
namespace {

/// The queue must hold all that a real-time sender has stored up before we connect. Once it is
/// full, the sender of a file has to wait.
constexpr std::size_t most_queued_packets = 1000;
constexpr std::size_t most_queued_bytes = std::size_t{64} << 20;
/// A shorter backlog is decoded rather than dropped, which is safe in every kind of stream.
constexpr std::size_t frames_worth_dropping = 4;
/// A stream that states no rate, and comes faster than this, is taken for a file.
constexpr double highest_live_rate = 125;
/// A stream that has sent only sound for this long has no video.
constexpr std::chrono::seconds longest_wait_for_video{10};

/// A decoder makes only errors or grey pictures of the packets before the first key frame. Some
/// streams never mark one, so there is a limit.
std::size_t most_dropped_at_start(AVCodecID codec) {
  const bool marks_key_frames = codec == AV_CODEC_ID_H264 || codec == AV_CODEC_ID_HEVC ||
                                codec == AV_CODEC_ID_MPEG2VIDEO || codec == AV_CODEC_ID_MPEG4;
  return marks_key_frames ? 300 : 0;
}

bool has_only_key_frames(AVCodecID codec) {
  const AVCodecDescriptor* const descriptor = avcodec_descriptor_get(codec);
  return descriptor && (descriptor->props & AV_CODEC_PROP_INTRA_ONLY);
}

/// The demuxer of a format without timestamps lets the user give a rate instead.
bool carries_timestamps(AVFormatContext& container) {
  return !av_opt_find(&container, "framerate", nullptr, 0, AV_OPT_SEARCH_CHILDREN);
}

Owned<AVFormatContext> describe(AVFormatContext& container, const AVStream& video) {
  Owned<AVFormatContext> copy = own(avformat_alloc_context());
  copy->iformat = container.iformat;
  AVStream* const stream = avformat_new_stream(copy.get(), nullptr);
  if (!stream || avcodec_parameters_copy(stream->codecpar, video.codecpar) < 0)
    throw std::bad_alloc{};
  stream->time_base = video.time_base;
  stream->sample_aspect_ratio = video.sample_aspect_ratio;
  if (carries_timestamps(container)) {
    stream->avg_frame_rate = video.avg_frame_rate;
  } else if (has_user_option("framerate")) {
    av_parse_video_rate(&stream->avg_frame_rate, option_text(&container, "framerate").c_str());
  }
// From FFmpeg 6.1 on, the side data is among the codec's parameters.
#if LIBAVCODEC_VERSION_INT < AV_VERSION_INT(60, 30, 100)
  for (const auto& side : std::span{video.side_data, video.side_data + video.nb_side_data}) {
    if (std::uint8_t* const data = av_stream_new_side_data(stream, side.type, side.size))
      std::memcpy(data, side.data, side.size);
  }
#endif
  return copy;
}

}  // namespace

int read_first_video_packet(AVFormatContext* container, const ReadPacket& read, AVPacket* packet) {
  std::optional<std::chrono::steady_clock::time_point> deadline;
  for (bool has_packet = false;;) {
    const int index = av_find_best_stream(container, AVMEDIA_TYPE_VIDEO, -1, -1, nullptr, 0);
    if (index >= 0) {
      for (AVStream* stream : std::span{container->streams, container->nb_streams})
        stream->discard = stream->index == index ? AVDISCARD_DEFAULT : AVDISCARD_ALL;
      if (has_packet && packet->stream_index == index) return 0;
    } else if (has_packet) {
      const auto now = std::chrono::steady_clock::now();
      deadline = deadline.value_or(now + longest_wait_for_video);
      if (!(container->ctx_flags & AVFMTCTX_NOHEADER) || now > deadline)
        return AVERROR_STREAM_NOT_FOUND;
    }
    av_packet_unref(packet);
    const int result = read(packet);
    if (result == AVERROR_EOF && deadline) return AVERROR_STREAM_NOT_FOUND;
    if (result < 0 && result != AVERROR(EAGAIN)) return result;
    has_packet = result >= 0;
  }
}

LiveReader::LiveReader(AVFormatContext* container, Owned<AVPacket> first, ReadPacket read_packet,
                       bool always_real_time)
    : read_packet_(std::move(read_packet)),
      always_real_time_(always_real_time),
      has_timestamps_(carries_timestamps(*container)),
      description_(describe(*container, *container->streams[first->stream_index])),
      container_(container),
      index_(first->stream_index),
      may_still_drop_(most_dropped_at_start(video().codecpar->codec_id)),
      thread_([this, packet = std::move(first)](const std::stop_token& stop) mutable {
        read_all(std::move(packet), stop);
      }) {}

void LiveReader::read_all(Owned<AVPacket> packet, const std::stop_token& stop) {
  int result = 0;
  std::exception_ptr failure;
  try {
    while (!stop.stop_requested() && (result >= 0 || result == AVERROR(EAGAIN))) {
      if (result >= 0 && video_was_replaced(*packet)) break;
      if (result >= 0 && packet->stream_index == index_) push(std::move(packet), stop);
      packet = own(av_packet_alloc());
      result = read_packet_(packet.get());
    }
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  const MutexLock lock{mutex_};
  end_ = result < 0 ? result : AVERROR_EOF;
  failure_ = failure;
  changed_.notify_all();
}

/// A sender of datagrams may restart with other settings, and nothing else tells us of that.
bool LiveReader::video_was_replaced(const AVPacket& packet) const {
  const AVCodecParameters& sent = *container_->streams[packet.stream_index]->codecpar;
  if (!always_real_time_ || sent.codec_type != AVMEDIA_TYPE_VIDEO) return false;
  if (packet.stream_index == index_) return sent.codec_id != video().codecpar->codec_id;
  return Clock::now() - last_arrival_ > std::chrono::seconds{1};
}

bool LiveReader::precedes_first_key_frame(const AVPacket& packet) {
  // A pipe or a connection starts at the start, and its sender need not mark its key frames.
  if ((packet.flags & AV_PKT_FLAG_KEY) || !always_real_time_) may_still_drop_ = 0;
  if (may_still_drop_ == 0) return false;
  --may_still_drop_;
  return true;
}

void LiveReader::push(Owned<AVPacket> packet, const std::stop_token& stop) {
  last_arrival_ = Clock::now();
  if (precedes_first_key_frame(*packet)) return;
  packet->stream_index = 0;
  // FFmpeg makes these up for a stream that has none.
  if (!has_timestamps_) {
    packet->pts = packet->dts = AV_NOPTS_VALUE;
    packet->duration = 0;
  }
  MutexLock lock{mutex_};
  measure(*packet);
  queued_bytes_ += packet->size;
  packets_.push_back(std::move(packet));
  changed_.notify_all();
  const auto has_room = [this] {
    mutex_.assume_held();
    return packets_.size() < most_queued_packets && queued_bytes_ < most_queued_bytes;
  };
  if (!has_room()) meter_.note_pause();
  changed_.wait(lock.for_waiting(), stop, has_room);
}

void LiveReader::measure(const AVPacket& packet) {
  using Seconds = ArrivalMeter::Seconds;
  const Seconds now = last_arrival_.time_since_epoch();
  const std::int64_t ticks = packet.dts != AV_NOPTS_VALUE ? packet.dts : packet.pts;
  if (!has_timestamps_) {
    // An encoder that is not told its camera's rate states 25, and the camera often gives 30.
    constexpr double most_understated = 1.3;
    const double highest = stated_rate_ ? *stated_rate_ * most_understated : highest_live_rate;
    return meter_.add(now, Seconds{1 / highest}, {.fastest = 1, .guessed = true});
  }
  double step = 0;
  if (ticks != AV_NOPTS_VALUE) {
    const double time = static_cast<double>(ticks) * av_q2d(video().time_base);
    step = time - latest_time_.value_or(time);
    // A short step back is a frame that is stored out of order. After a long one, time starts anew.
    if (step >= 0 || step < -1) latest_time_ = time;
  }
  meter_.add(now, Seconds{std::max(step, 0.0)}, ArrivalMeter::clock_drift);
}

int LiveReader::read(AVPacket* packet) {
  MutexLock lock{mutex_};
  while (packets_.empty() && !end_) changed_.wait(lock.for_waiting());
  if (packets_.empty() && failure_) std::rethrow_exception(failure_);
  if (packets_.empty()) return end_.value_or(AVERROR_EOF);
  backlog_ = {.real_time = always_real_time_ || meter_.real_time(), .burst = meter_.burst()};
  const std::size_t spare =
      has_only_key_frames(video().codecpar->codec_id) ? 1 : frames_worth_dropping;
  if (may_drop_ && backlog_.real_time && packets_.size() > backlog_.burst + spare)
    skip_to_last_key_frame();
  av_packet_move_ref(packet, pop().get());
  backlog_.frames = packets_.size();
  changed_.notify_all();
  return 0;
}

Owned<AVPacket> LiveReader::pop() {
  Owned<AVPacket> packet = std::move(packets_.front());
  packets_.pop_front();
  queued_bytes_ -= packet->size;
  return packet;
}

/// This also keeps a decoder current that is too slow for the stream.
void LiveReader::skip_to_last_key_frame() {
  std::size_t before_key_frame = 0;
  for (std::size_t index = 0; index < packets_.size(); ++index) {
    const AVPacket& packet = *packets_[index];
    if (packet.flags & AV_PKT_FLAG_KEY) before_key_frame = index;
    // The frames after this packet need the new parameters that it brings.
    if (av_packet_get_side_data(&packet, AV_PKT_DATA_NEW_EXTRADATA, nullptr)) break;
  }
  for (; before_key_frame > 0; --before_key_frame) pop();
}

void LiveReader::set_stated_rate(AVRational rate) {
  const MutexLock lock{mutex_};
  stated_rate_ = av_q2d(rate);
}

}  // namespace cscam::feed
