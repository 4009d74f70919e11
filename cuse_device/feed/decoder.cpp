#include "feed/decoder.hpp"

#include <filesystem>
#include <string_view>
#include <utility>

namespace cscam::feed {
namespace {

constexpr const char* network_timeout_microseconds = "10000000";
constexpr std::size_t matrix_bytes = 9 * sizeof(std::int32_t);

bool is_url(std::string_view source) {
  const std::size_t end = source.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789+");
  return end != 0 && end != source.npos && source.substr(end).starts_with("://");
}

std::string name_of(std::string source) {
  if (source == "-") return "standard input";
  if (!is_url(source)) return source;
  const std::size_t host = source.find("://") + 3;
  const std::size_t at = source.rfind('@', source.find_first_of("/?#", host));
  if (at != source.npos) source.erase(host, at + 1 - host);
  return source;
}

}  // namespace

bool is_pipe(const std::string& source) {
  std::error_code ignored;
  return source == "-" || std::filesystem::is_fifo(source, ignored);
}

Decoder::Decoder(std::string source) : source_(std::move(source)), name_(name_of(source_)) {
  open();
}

void Decoder::open() {
  const std::string url = source_ == "-" ? "pipe:0" : is_url(source_) ? source_ : "file:" + source_;
  container_.reset();
  AVDictionary* options = nullptr;
  // Else "100%d.png" would stand for a numbered series.
  av_dict_set(&options, "pattern_type", "none", 0);
  av_dict_set(&options, url.starts_with("rtsp") ? "timeout" : "rw_timeout",
              network_timeout_microseconds, 0);
  AVFormatContext* container = nullptr;
  const int opened = avformat_open_input(&container, url.c_str(), nullptr, &options);
  av_dict_free(&options);
  check(opened, "cannot read " + name_);
  container_.reset(container);
  check(avformat_find_stream_info(container, nullptr), "cannot read " + name_);

  const AVCodec* codec = nullptr;
  const int index = check(av_find_best_stream(container, AVMEDIA_TYPE_VIDEO, -1, -1, &codec, 0),
                          name_ + " has no video that can be decoded");
  for (int other = 0; other < static_cast<int>(container->nb_streams); ++other) {
    if (other != index) container->streams[other]->discard = AVDISCARD_ALL;
  }
  stream_ = container->streams[index];
  codec_ = own(avcodec_alloc_context3(codec));
  check(avcodec_parameters_to_context(codec_.get(), stream_->codecpar), "cannot decode " + name_);
  codec_->pkt_timebase = stream_->time_base;
  // Each thread holds a frame back, which a live source would show as delay.
  codec_->thread_count = 0;
  if (is_url(source_) || is_pipe(source_)) codec_->thread_type = FF_THREAD_SLICE;
  check(avcodec_open2(codec_.get(), codec, nullptr), "cannot decode " + name_);
}

AVFrame* Decoder::next() {
  for (bool draining = false;;) {
    const int received = avcodec_receive_frame(codec_.get(), frame_.get());
    if (received >= 0) return frame_.get();
    if (received == AVERROR_EOF || draining) return nullptr;
    if (received == AVERROR(ENOMEM)) throw std::bad_alloc{};

    av_packet_unref(packet_.get());
    const int read = av_read_frame(container_.get(), packet_.get());
    // A file that is cut short ends in invalid data.
    draining = read == AVERROR_EOF || read == AVERROR_INVALIDDATA;
    if (draining) {
      avcodec_send_packet(codec_.get(), nullptr);
    } else if (read != AVERROR(EAGAIN)) {
      check(read, "cannot read " + name_);
      if (packet_->stream_index == stream_->index) avcodec_send_packet(codec_.get(), packet_.get());
    }
  }
}

bool Decoder::rewind() {
  if (is_pipe(source_)) return false;
  // Seeking is quicker than opening again, but exact only where there is an index.
  const AVIndexEntry* const first = avformat_index_get_entry(stream_, 0);
  const bool indexed = first && !(container_->iformat->flags & AVFMT_GENERIC_INDEX) &&
                       !(container_->iformat->flags & AVFMT_TS_DISCONT);
  if (indexed && av_seek_frame(container_.get(), stream_->index, first->timestamp,
                               AVSEEK_FLAG_BACKWARD) >= 0) {
    avcodec_flush_buffers(codec_.get());
  } else {
    open();
  }
  return true;
}

bool Decoder::is_picture() const {
  const std::string_view container = container_->iformat->name;
  return codec_->codec_id == AV_CODEC_ID_MJPEG || container == "image2" ||
         container.ends_with("_pipe");
}

AVRational Decoder::rate() const {
  const AVRational rate = av_guess_frame_rate(container_.get(), stream_, nullptr);
  // Streams without a rate report their clock's instead.
  const bool plausible = rate.num > 0 && rate.den > 0 && av_q2d(rate) <= 240;
  return plausible ? rate : AVRational{30, 1};
}

std::optional<double> Decoder::time_of(const AVFrame& frame) const {
  if (frame.best_effort_timestamp == AV_NOPTS_VALUE) return std::nullopt;
  return static_cast<double>(frame.best_effort_timestamp) * av_q2d(stream_->time_base);
}

AVRational Decoder::pixel_aspect(AVFrame& frame) const {
  const AVRational aspect = av_guess_sample_aspect_ratio(container_.get(), stream_, &frame);
  return aspect.num > 0 ? aspect : AVRational{1, 1};
}

const std::int32_t* Decoder::display_matrix(const AVFrame& frame) const {
  const auto matrix_in = [](const std::uint8_t* data, std::size_t size) {
    return size >= matrix_bytes ? reinterpret_cast<const std::int32_t*>(data) : nullptr;
  };
  if (const auto* side = av_frame_get_side_data(&frame, AV_FRAME_DATA_DISPLAYMATRIX))
    return matrix_in(side->data, side->size);
#if LIBAVFORMAT_VERSION_MAJOR < 61
  // From FFmpeg 7 on, the container's matrix comes with each frame.
  std::size_t size = 0;
  const std::uint8_t* data = av_stream_get_side_data(stream_, AV_PKT_DATA_DISPLAYMATRIX, &size);
  return matrix_in(data, size);
#else
  return nullptr;
#endif
}

}  // namespace cscam::feed
