// The frames of whatever FFmpeg can read: a file, a URL or standard input.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "feed/decode/frame_source.hpp"
#include "feed/decode/input.hpp"
#include "feed/decode/packet_skipper.hpp"
#include "feed/decode/repeated_times.hpp"
#include "feed/decode/size_limits.hpp"

namespace cscam::feed {

/// The FrameSource that uses libavformat and libavcodec. The caller of `open_frame_source` owns it,
/// and uses it on the main thread.
class Decoder final : public FrameSource {
 public:
  /// What `open_frame_source` has learnt from the file's bytes, and FFmpeg does not report.
  struct Hints {
    /// The error message, after the source's name, if FFmpeg finds the data invalid.
    std::string if_unreadable = "is not a video or an image in any format that FFmpeg knows";
    /// FFmpeg's name for the container, if it need not guess.
    const char* container = nullptr;
    /// Decode only the first frame. Later ones are previews or depth maps.
    bool one_frame = false;
    Orientation orientation;
    bool premultiplied = false;
    /// The index of the track to decode, instead of the one that a player would choose.
    std::optional<int> track;
  };

  Decoder(std::string source, Hints hints);

  std::optional<DecodedFrame> next() override;
  bool rewind() override;
  AVRational rate() const override;
  bool states_rate() const override;
  bool is_live() const override { return input_->live() != nullptr; }
  void keep_every_frame() override { keeps_every_frame_ = true; }
  void set_lateness(double seconds) override;

 private:
  /// The container's colour tags, which decoders overwrite.
  struct Tags {
    AVColorPrimaries primaries = AVCOL_PRI_UNSPECIFIED;
    AVColorTransferCharacteristic transfer = AVCOL_TRC_UNSPECIFIED;
    AVColorSpace matrix = AVCOL_SPC_UNSPECIFIED;
    AVColorRange range = AVCOL_RANGE_UNSPECIFIED;
  };

  void open();
  void open_container();
  void reset_skipper();
  void open_alpha_track();
  void find_stream_info();
  const PixelLimit& pixel_limit() const;
  bool decode();
  /// Throws, unless damage is the likely reason why there is no frame.
  void explain_failure() const;
  void send_packet();
  void apply_container_tags();
  Appearance appearance(bool premultiplied);
  /// Returns the frame's side data of that kind, or else the stream's.
  std::span<const std::uint8_t> side_data(AVFrameSideDataType of_frame,
                                          AVPacketSideDataType of_stream) const;
  std::optional<double> stated_peak() const;
  double duration(std::optional<double> time) const;
  bool holds_images() const;
  bool is_real_time() const;

  const std::string source_;
  const std::string name_;
  const Hints hints_;
  std::optional<Input> input_;
  /// `input_` owns this.
  AVFormatContext* container_ = nullptr;
  AVStream* stream_ = nullptr;
  Tags tags_;
  Owned<AVCodecContext> codec_;
  /// It refers to `codec_`, and is made anew at each start of the stream.
  std::optional<PacketSkipper> skipper_;
  Owned<AVPacket> packet_ = own(av_packet_alloc());
  Owned<AVFrame> frame_ = own(av_frame_alloc());
  bool started_ = false;
  bool has_decoded_ = false;
  bool keeps_every_frame_ = false;
  int last_error_ = 0;
  RepeatedTimes repeated_times_;
  /// Decodes the track of alpha, if the picture has one.
  std::unique_ptr<Decoder> alpha_;
  /// Of the first frame that had `examined_size_`.
  Appearance appearance_;
  std::pair<int, int> examined_size_;
  /// These two are kept from frame to frame, because often only key frames carry them.
  std::vector<std::uint8_t> profile_;
  std::optional<double> peak_;
};

}  // namespace cscam::feed
