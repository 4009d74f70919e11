// Reads a live source's packets as soon as they arrive.
#pragma once

#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <deque>
#include <exception>
#include <functional>
#include <optional>
#include <stop_token>
#include <thread>

#include "feed/decode/arrival_meter.hpp"
#include "feed/decode/frame_source.hpp"
#include "feed/libav.hpp"
#include "system/mutex.hpp"

namespace cscam::feed {

/// Like av_read_frame(), and may also throw.
using ReadPacket = std::function<int(AVPacket*)>;

/// Chooses the video stream, and reads up to its first packet. avformat_find_stream_info() would
/// also wait for every other stream, and for enough frames to measure a rate. Returns one of
/// FFmpeg's errors, or 0.
int read_first_video_packet(AVFormatContext* container, const ReadPacket& read, AVPacket* packet);

/// Reads ahead of the decoder, on a thread of its own. A backlog then lies in its queue, where it
/// can be measured and skipped, and not in the buffers of a pipe or a socket. An Input owns it and
/// calls it on the main thread. `mutex_` guards what the two threads share.
class LiveReader {
 public:
  /// `container` is the thread's alone from now on. The owner must make `read_packet` return before
  /// it destroys the LiveReader. `always_real_time` is for a protocol that cannot slow its sender.
  LiveReader(AVFormatContext* container, Owned<AVPacket> first, ReadPacket read_packet,
             bool always_real_time);

  /// A copy of the container with only its video, as stream 0. No other thread changes it.
  AVFormatContext* description() const { return description_.get(); }

  /// Waits for the next packet. After the last one, it returns or throws what `read_packet` has.
  int read(AVPacket* packet);
  /// From now on, `read` drops what it can of a real-time sender's backlog.
  void allow_dropping() { may_drop_ = true; }
  /// What was waiting behind the packet that `read` has last returned.
  Backlog backlog() const { return backlog_; }
  /// Tells the frame rate of a stream without timestamps, once the decoder has found it.
  void set_stated_rate(AVRational rate);

 private:
  using Clock = std::chrono::steady_clock;

  const AVStream& video() const { return *description_->streams[0]; }
  void read_all(Owned<AVPacket> packet, const std::stop_token& stop);
  bool video_was_replaced(const AVPacket& packet) const;
  bool precedes_first_key_frame(const AVPacket& packet);
  void push(Owned<AVPacket> packet, const std::stop_token& stop);
  void measure(const AVPacket& packet) CSCAM_REQUIRES(mutex_);
  Owned<AVPacket> pop() CSCAM_REQUIRES(mutex_);
  void skip_to_last_key_frame() CSCAM_REQUIRES(mutex_);

  const ReadPacket read_packet_;
  const bool always_real_time_;
  /// Raw H.264 and JPEG pictures, for example, have none.
  const bool has_timestamps_;
  const Owned<AVFormatContext> description_;
  /// Only the main thread uses these.
  Backlog backlog_;
  bool may_drop_ = false;

  /// Only the reading thread uses these.
  const AVFormatContext* const container_;
  const int index_;
  std::size_t may_still_drop_;
  std::optional<double> latest_time_;
  Clock::time_point last_arrival_ = Clock::now();

  Mutex mutex_;
  std::condition_variable_any changed_;
  std::deque<Owned<AVPacket>> packets_ CSCAM_GUARDED_BY(mutex_);
  std::size_t queued_bytes_ CSCAM_GUARDED_BY(mutex_) = 0;
  ArrivalMeter meter_ CSCAM_GUARDED_BY(mutex_);
  std::optional<double> stated_rate_ CSCAM_GUARDED_BY(mutex_);
  /// FFmpeg's error, or the exception, with which reading has ended.
  std::optional<int> end_ CSCAM_GUARDED_BY(mutex_);
  std::exception_ptr failure_ CSCAM_GUARDED_BY(mutex_);

  std::jthread thread_;
};

}  // namespace cscam::feed
