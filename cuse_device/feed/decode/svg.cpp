#include <algorithm>
#include <cmath>
#include <utility>

#include "feed/decode/image_sources.hpp"
#include "feed/decode/size_limits.hpp"
#include "feed/decode/still.hpp"

namespace cscam::feed {
namespace {

class SvgSource final : public StillSource {
 public:
  SvgSource(std::string name, const std::string& file) : name_(std::move(name)) {
    const AVCodec* const codec = avcodec_find_decoder(AV_CODEC_ID_SVG);
    if (!codec)
      throw std::runtime_error{name_ + " is an SVG drawing, but this FFmpeg lacks librsvg"};
    decoder_ = own(avcodec_alloc_context3(codec));
    decoder_->max_pixels = image_limit.pixels;
    check(avcodec_open2(decoder_.get(), codec, nullptr), "cannot decode " + name_);
    check(av_new_packet(packet_.get(), static_cast<int>(file.size())), "cannot decode " + name_);
    std::ranges::copy(file, packet_->data);
  }

 private:
  DecodedFrame decode() override {
    constexpr double least_width = 1280;
    constexpr double least_height = 720;
    // The decoder tells the declared size only by drawing the picture.
    draw();
    const double scale = std::min(least_width / frame_->width, least_height / frame_->height);
    if (scale > 1) {
      av_opt_set_int(decoder_->priv_data, "keep_ar", 0, 0);
      av_opt_set_int(decoder_->priv_data, "width", std::lround(frame_->width * scale), 0);
      av_opt_set_int(decoder_->priv_data, "height", std::lround(frame_->height * scale), 0);
      draw();
    }
    // librsvg draws with cairo, whose colours are premultiplied.
    return {.frame = frame_.get(), .premultiplied = true};
  }

  void draw() {
    forget_refused_size();
    if (avcodec_send_packet(decoder_.get(), packet_.get()) >= 0 &&
        avcodec_receive_frame(decoder_.get(), frame_.get()) >= 0)
      return;
    check_refused_size(name_, image_limit);
    throw std::runtime_error{name_ + " is an SVG drawing that is damaged, cut off or empty"};
  }

  const std::string name_;
  Owned<AVCodecContext> decoder_;
  Owned<AVPacket> packet_ = own(av_packet_alloc());
  Owned<AVFrame> frame_ = own(av_frame_alloc());
};

}  // namespace

std::unique_ptr<FrameSource> open_svg(const std::string& name, const std::string& file) {
  return std::make_unique<SvgSource>(name, file);
}

}  // namespace cscam::feed
