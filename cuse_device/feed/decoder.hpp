// The frames of a file, a URL or standard input.
#pragma once

#include <optional>
#include <string>

#include "feed/libav.hpp"

namespace cscam::feed {

/// Errors are std::runtime_error, and name the source.
class Decoder {
 public:
  /// "-" is standard input, and SCHEME://... a URL. Anything else is a file's name, taken
  /// literally.
  explicit Decoder(std::string source);

  /// Valid until the next call; null at the end. Corrupt packets are skipped.
  AVFrame* next();
  /// False if the source can be read only once.
  bool rewind();

  /// The source as messages may show it: a URL loses its password.
  const std::string& name() const { return name_; }
  /// Whether untagged colours are sRGB, as in photographs and drawings, rather than a TV's.
  bool is_picture() const;
  /// Frames per second.
  AVRational rate() const;
  /// When a frame is to be shown, in seconds from any start.
  std::optional<double> time_of(const AVFrame& frame) const;
  AVRational pixel_aspect(AVFrame& frame) const;
  /// Null if the frame is stored upright.
  const std::int32_t* display_matrix(const AVFrame& frame) const;

 private:
  void open();

  const std::string source_;
  const std::string name_;
  Owned<AVFormatContext> container_;
  AVStream* stream_ = nullptr;
  Owned<AVCodecContext> codec_;
  Owned<AVPacket> packet_ = own(av_packet_alloc());
  Owned<AVFrame> frame_ = own(av_frame_alloc());
};

/// Whether reading the source uses it up.
bool is_pipe(const std::string& source);

}  // namespace cscam::feed
