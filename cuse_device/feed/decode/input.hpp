// The one place where FFmpeg opens and reads a source.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <set>
#include <string>

#include "feed/decode/allow_list.hpp"
#include "feed/decode/byte_stream.hpp"
#include "feed/decode/jpeg_packets.hpp"
#include "feed/decode/live_reader.hpp"
#include "feed/decode/silence_timer.hpp"
#include "feed/libav.hpp"
#include "system/connection.hpp"
#include "system/wakeup.hpp"

namespace cscam::feed {

/// A file, a URL or standard input, read within its allow list. If it uses the network, any call
/// may throw CertificateError, SourceAbsent, or std::runtime_error for a packet that is too large.
/// Other errors are returned as FFmpeg's numbers. The feeder's main thread owns it. Once a live
/// source is open, only the LiveReader's thread uses the demuxer and the streams.
class Input {
 public:
  explicit Input(const std::string& source);
  Input(const Input&) = delete;
  Input& operator=(const Input&) = delete;
  ~Input();

  /// Reads the header, with the demuxer of that name if one is given. A playlist that is not
  /// allowed is std::runtime_error, and any other demuxer that is not is AVERROR_INVALIDDATA. A
  /// live source is read up to its first packet of video, or else is AVERROR_STREAM_NOT_FOUND.
  int open(const char* demuxer);
  /// After `open` has succeeded. That of a live source has only the video stream.
  AVFormatContext* container() const { return live_ ? live_->description() : container_; }
  /// Null unless the source is live: a pipe or a connection whose length is not known.
  LiveReader* live() const { return live_.get(); }
  /// Lets FFmpeg decode a few frames of at most `most_pixels`, to learn what the streams are.
  int find_stream_info(std::int64_t most_pixels);
  int read(AVPacket* packet);
  int seek(int stream, std::int64_t timestamp);

  /// Instead of `open`: all the bytes of an image. Throws std::runtime_error.
  std::string download();
  /// Instead of `open`: finds the mistakes that show without connecting to the sender or waiting
  /// for it. Throws std::runtime_error.
  void check_address();

 private:
  /// Runs a call of FFmpeg's that may wait for the source.
  template <class Call>
  int wait_in(const Call& call);
  /// Throws SourceAbsent if that is what `result` means. Otherwise it returns `result`.
  int check_presence(int result, bool opening) const;
  bool should_give_up();
  /// A number that changes whenever the source sends media, and mostly counts its bytes.
  std::int64_t progress() const;
  AVIOInterruptCB interrupt_callback();
  int open_stream(AVIOContext** stream, const char* url, AVDictionary** options);
  int open_for_demuxer(AVIOContext** stream, const char* url, AVDictionary** options);
  int open_container(const char* demuxer);
  void add_network_options(AVDictionary** options) const;
  int open_source(AVDictionary** options);
  /// Replaces `stream_` with a new connection to the source.
  int connect(AVDictionary** options);
  int reconnect();
  int choose_demuxer(AVDictionary** options);
  int check_demuxer(AVDictionary** options);
  int start_live_reader();
  int read_packet(AVPacket* packet);

  const std::string name_;
  const std::string url_;
  const AllowList allowed_;
  const Connection connection_;
  /// Only for a source that uses the network.
  std::optional<SilenceTimer> timer_;
  bool timed_out_ = false;
  std::int64_t last_progress_ = 0;
  std::int64_t progress_before_call_ = 0;
  bool packet_too_large_ = false;
  /// The first attempt to get data from a sender that we cannot ask is under way.
  bool awaiting_sender_ = false;
  /// These end a wait of FFmpeg's, and a wait for a pipe.
  std::atomic<bool> cancelled_{false};
  const Wakeup cancellation_;

  AVFormatContext* container_ = nullptr;
  /// The source's bytes, unless it is a playlist, whose demuxer owns them.
  Owned<AVIOContext> stream_;
  /// If set, the demuxer reads this, and this reads `stream_` or a pipe.
  std::optional<ByteStream> bytes_;
  bool is_live_ = false;
  /// If set, it takes the demuxer's place.
  std::optional<JpegPackets> jpeg_;
  std::unique_ptr<LiveReader> live_;
  /// The open streams that bring media. A playlist that is only fetched again is not among them.
  std::set<const AVIOContext*> media_streams_;
  bool playlists_forbidden_ = false;
  bool has_opened_remote_ = false;
  /// The demuxer's description, if the source is a playlist that may not be followed.
  std::string refused_playlist_;
};

}  // namespace cscam::feed
