// The one place where FFmpeg opens and reads a source.
#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>

#include "feed/decode/allow_list.hpp"
#include "feed/decode/silence_timer.hpp"
#include "feed/libav.hpp"

namespace cscam::feed {

/// A file, a URL or standard input, read within its allow list. For a URL, any call may throw
/// CertificateError, or std::runtime_error after 10 s of silence or for a packet that is too large.
/// Other errors are returned as FFmpeg's numbers. One thread owns it, the feeder's main thread.
class Input {
 public:
  explicit Input(const std::string& source);
  Input(const Input&) = delete;
  Input& operator=(const Input&) = delete;
  ~Input();

  /// Reads the header, with the demuxer of that name if one is given. A playlist that is not
  /// allowed is std::runtime_error, and any other demuxer that is not is AVERROR_INVALIDDATA.
  int open(const char* demuxer);
  /// After `open` has succeeded.
  AVFormatContext* container() const { return container_; }
  /// Lets FFmpeg decode a few frames of at most `most_pixels`, to learn what the streams are.
  int find_stream_info(std::int64_t most_pixels);
  int read(AVPacket* packet);
  int seek(int stream, std::int64_t timestamp);

  /// Instead of `open`: all the bytes of an image. Throws std::runtime_error.
  std::string download();

 private:
  /// Runs a call of FFmpeg's that may wait for the source.
  template <class Call>
  int wait_in(const Call& call);
  bool should_give_up();
  /// A number that changes whenever the source sends media, and mostly counts its bytes.
  std::int64_t progress() const;
  AVIOInterruptCB interrupt_callback();
  int open_stream(AVIOContext** stream, const char* url, AVDictionary** options);
  int open_for_demuxer(AVIOContext** stream, const char* url, AVDictionary** options);
  int open_source(AVDictionary** options);
  int choose_demuxer(AVDictionary** options);
  void set_rtp_timeout(std::chrono::seconds timeout) const;

  const std::string name_;
  const std::string url_;
  const AllowList allowed_;
  /// Only for a URL.
  std::optional<SilenceTimer> timer_;
  bool timed_out_ = false;
  std::int64_t last_progress_ = 0;
  std::int64_t progress_before_call_ = 0;
  bool packet_too_large_ = false;

  AVFormatContext* container_ = nullptr;
  /// The source's bytes, unless it is a playlist, whose demuxer owns them.
  Owned<AVIOContext> stream_;
  /// The open streams that bring media. A playlist that is only fetched again is not among them.
  std::set<const AVIOContext*> media_streams_;
  bool playlists_forbidden_ = false;
  /// The demuxer's description, if the source is a playlist that may not be followed.
  std::string refused_playlist_;
};

}  // namespace cscam::feed
