#include <webp/demux.h>

#include <algorithm>
#include <utility>

#include "feed/decode/image_sources.hpp"
#include "feed/decode/size_limits.hpp"

namespace cscam::feed {
namespace {

class WebpSource final : public FrameSource {
 public:
  WebpSource(std::string name, std::string file) : name_(std::move(name)), file_(std::move(file)) {
    WebPAnimDecoderOptions options{};
    WebPAnimDecoderOptionsInit(&options);
    options.color_mode = MODE_BGRA;
    const WebPData data{reinterpret_cast<const std::uint8_t*>(file_.data()), file_.size()};
    check_canvas(data);
    decoder_.reset(WebPAnimDecoderNew(&data, &options));
    if (!decoder_) throw damaged();
  }

  std::optional<DecodedFrame> next() override {
    if (!WebPAnimDecoderHasMoreFrames(decoder_.get())) return std::nullopt;
    std::uint8_t* pixels = nullptr;
    const int start = end_;
    if (!WebPAnimDecoderGetNext(decoder_.get(), &pixels, &end_)) throw damaged();
    const bool opaque = (feature(WEBP_FF_FORMAT_FLAGS) & (ALPHA_FLAG | ANIMATION_FLAG)) == 0;
    av_frame_unref(frame_.get());
    frame_->format = opaque ? AV_PIX_FMT_BGR0 : AV_PIX_FMT_BGRA;
    frame_->width = feature(WEBP_FF_CANVAS_WIDTH);
    frame_->height = feature(WEBP_FF_CANVAS_HEIGHT);
    check(av_frame_get_buffer(frame_.get(), 0), "cannot decode " + name_);
    const int line = 4 * frame_->width;
    av_image_copy_plane(frame_->data[0], frame_->linesize[0], pixels, line, line, frame_->height);

    if (!appearance_) appearance_ = appearance_of(*frame_);

    const std::string_view profile = chunk("ICCP");
    return DecodedFrame{
        .frame = frame_.get(),
        .duration = milliseconds(end_ - start) / 1000.0,
        .orientation = from_exif(chunk("EXIF")),
        .appearance = *appearance_,
        .profile = {reinterpret_cast<const std::uint8_t*>(profile.data()), profile.size()}};
  }

  bool rewind() override {
    WebPAnimDecoderReset(decoder_.get());
    end_ = 0;
    return true;
  }

  /// The rate of the shortest frame.
  AVRational rate() const override {
    if (feature(WEBP_FF_FRAME_COUNT) < 2) return FrameSource::rate();
    int shortest = 1000;
    WebPIterator frame{};
    for (bool more = WebPDemuxGetFrame(demuxer(), 1, &frame); more;
         more = WebPDemuxNextFrame(&frame)) {
      shortest = std::min(shortest, milliseconds(frame.duration));
    }
    WebPDemuxReleaseIterator(&frame);
    return {1000, shortest};
  }

 private:
  /// Browsers show a frame of no stated length for a tenth of a second, and files rely on it.
  static int milliseconds(int stated) { return stated <= 10 ? 100 : stated; }

  /// libwebp allocates two canvases at once. No frame is larger than the canvas.
  void check_canvas(const WebPData& data) const {
    const std::unique_ptr<WebPDemuxer, void (*)(WebPDemuxer*)> header{WebPDemux(&data),
                                                                      WebPDemuxDelete};
    if (!header) throw damaged();
    const bool animated = (WebPDemuxGetI(header.get(), WEBP_FF_FORMAT_FLAGS) & ANIMATION_FLAG) != 0;
    check_size(name_, WebPDemuxGetI(header.get(), WEBP_FF_CANVAS_WIDTH),
               WebPDemuxGetI(header.get(), WEBP_FF_CANVAS_HEIGHT),
               animated ? video_limit : image_limit);
  }

  std::runtime_error damaged() const {
    return std::runtime_error{name_ + " is a WebP image that is damaged or cut off"};
  }
  const WebPDemuxer* demuxer() const { return WebPAnimDecoderGetDemuxer(decoder_.get()); }
  int feature(WebPFormatFeature which) const {
    return static_cast<int>(WebPDemuxGetI(demuxer(), which));
  }

  std::string_view chunk(const char* code) const {
    WebPChunkIterator found{};
    if (!WebPDemuxGetChunk(demuxer(), code, 1, &found)) return {};
    const std::string_view bytes{reinterpret_cast<const char*>(found.chunk.bytes),
                                 found.chunk.size};
    WebPDemuxReleaseChunkIterator(&found);
    return bytes;
  }

  const std::string name_;
  const std::string file_;
  std::unique_ptr<WebPAnimDecoder, void (*)(WebPAnimDecoder*)> decoder_{nullptr,
                                                                        WebPAnimDecoderDelete};
  Owned<AVFrame> frame_ = own(av_frame_alloc());
  std::optional<Appearance> appearance_;
  /// When the last frame ends, in milliseconds.
  int end_ = 0;
};

}  // namespace

std::unique_ptr<FrameSource> open_webp(const std::string& name, std::string file) {
  return std::make_unique<WebpSource>(name, std::move(file));
}

}  // namespace cscam::feed
