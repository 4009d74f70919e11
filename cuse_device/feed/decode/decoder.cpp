#include "feed/decode/decoder.hpp"

extern "C" {
#include <libavutil/dovi_meta.h>
}

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <map>
#include <string_view>
#include <utility>

#include "feed/decode/absence.hpp"
#include "feed/decode/failures.hpp"
#include "feed/decode/png_metadata.hpp"
#include "feed/decode/tracks.hpp"
#include "feed/decode/user_options.hpp"

namespace cscam::feed {
namespace {

std::span<const std::uint8_t> stream_side_data(const AVStream& stream, AVPacketSideDataType type) {
// FFmpeg 6.1 moved it, and deprecates the old call.
#if LIBAVCODEC_VERSION_INT < AV_VERSION_INT(60, 30, 100)
  std::size_t size = 0;
  const std::uint8_t* const data = av_stream_get_side_data(&stream, type, &size);
  return {data, data ? size : 0};
#else
  const AVPacketSideData* const side = av_packet_side_data_get(
      stream.codecpar->coded_side_data, stream.codecpar->nb_coded_side_data, type);
  return side ? std::span<const std::uint8_t>{side->data, side->size}
              : std::span<const std::uint8_t>{};
#endif
}

template <class Record>
std::optional<Record> record_in(std::span<const std::uint8_t> bytes) {
  Record record{};
  if (bytes.empty()) return std::nullopt;
  std::memcpy(&record, bytes.data(), std::min(bytes.size(), sizeof record));
  return record;
}

std::span<std::uint8_t> extradata_of(const AVCodecContext& codec) {
  return {codec.extradata, static_cast<std::size_t>(codec.extradata_size)};
}

/// A stream that has no frame rate may report the rate of its time base instead.
bool is_plausible(AVRational rate) {
  return rate.num > 0 && rate.den > 0 && av_q2d(rate) <= 240;
}

bool is_png(AVCodecID codec) {
  return codec == AV_CODEC_ID_PNG || codec == AV_CODEC_ID_APNG;
}

}  // namespace

Decoder::Decoder(std::string source, Hints hints)
    : source_(std::move(source)), name_(name_of(source_)), hints_(std::move(hints)) {
  open();
}

void Decoder::open_container() {
  container_ = nullptr;
  forget_refused_size();
  forget_missing_feature();
  const int opened = input_.emplace(source_).open(hints_.container);
  container_ = input_->container();
  if (opened < 0) check_refused_size(name_, video_limit);
  // Some demuxers report a truncated file as an I/O error.
  const bool ended = opened == AVERROR_EOF || opened == AVERROR(EIO);
  if (opened == AVERROR_STREAM_NOT_FOUND) throw std::runtime_error{name_ + " has no video"};
  if (opened == AVERROR_INVALIDDATA || ended)
    throw std::runtime_error{name_ + " " + hints_.if_unreadable};
  check(opened, "cannot read " + name_);
}

const PixelLimit& Decoder::pixel_limit() const {
  const std::string_view name = container_->iformat->name;
  // A photo with a preview after it may be taken for MJPEG.
  const bool images = name.starts_with("image2") || name.ends_with("_pipe") || name == "mjpeg";
  return images ? image_limit : video_limit;
}

void Decoder::find_stream_info() {
  if (is_live()) return;
  // FFmpeg takes no options for streams that it has yet to find. No plane of a frame of 8K needs a
  // larger block than this.
  constexpr std::size_t largest_plane = std::size_t{96} << 20;
  std::optional<AllocationLimit> for_later_streams;
  if ((container_->ctx_flags & AVFMTCTX_NOHEADER) && &pixel_limit() == &video_limit)
    for_later_streams.emplace(largest_plane);
  const int found = input_->find_stream_info(pixel_limit().pixels);
  if (found < 0) check_refused_size(name_, pixel_limit());
  check(found, "cannot read " + name_);
}

void Decoder::open() {
  open_container();
  const auto streams = [this] { return std::span{container_->streams, container_->nb_streams}; };
  std::map<int, Tags> tags;
  for (const AVStream* stream : streams()) {
    const AVCodecParameters& stated = *stream->codecpar;
    tags[stream->index] = {stated.color_primaries, stated.color_trc, stated.color_space,
                           stated.color_range};
  }
  find_stream_info();

  stream_ = hints_.track ? streams()[*hints_.track] : choose_track(*container_);
  if (!stream_) throw std::runtime_error{name_ + " has no video"};
  tags_ = tags[stream_->index];
  open_alpha_track();
  check_size(name_, stream_->codecpar->width, stream_->codecpar->height, pixel_limit());
  if (stream_->codecpar->width == 0) check_refused_size(name_, pixel_limit());
  // What FFmpeg has refused may belong to another stream.
  forget_refused_size();
  forget_missing_feature();
  for (AVStream* other : streams()) {
    if (other != stream_) other->discard = AVDISCARD_ALL;
  }
  const auto dolby = record_in<AVDOVIDecoderConfigurationRecord>(
      stream_side_data(*stream_, AV_PKT_DATA_DOVI_CONF));
  if (dolby && dolby->dv_profile == 5) {
    throw std::runtime_error{
        name_ + " is Dolby Vision of profile 5, whose colours only Dolby's own decoding gives"};
  }

  const AVCodec& codec = decoder_for(*stream_, name_);
  codec_ = own(avcodec_alloc_context3(&codec));
  check(avcodec_parameters_to_context(codec_.get(), stream_->codecpar), "cannot decode " + name_);
  codec_->max_pixels = pixel_limit().pixels;
  if (is_png(codec_->codec_id)) disable_compressed_text(extradata_of(*codec_));
  codec_->pkt_timebase = stream_->time_base;
  // Each thread holds a frame back, which a live source would show as delay.
  codec_->thread_count = 0;
  if (is_live() || holds_images()) codec_->thread_type = FF_THREAD_SLICE;
  // dav1d ignores `thread_type`. With other decoders this flag would put B-frames out of order.
  if (is_live() && codec_->codec_id == AV_CODEC_ID_AV1) codec_->flags |= AV_CODEC_FLAG_LOW_DELAY;
  // Fail on a photo that cannot be decoded whole, which would otherwise be shown green or flat.
  if (hints_.one_frame || codec_->codec_id == AV_CODEC_ID_TIFF)
    codec_->err_recognition |= AV_EF_EXPLODE;
  check(avcodec_open2(codec_.get(), &codec, nullptr), "cannot decode " + name_);
  reset_skipper();
}

void Decoder::reset_skipper() {
  skipper_.emplace(*codec_, stream_->index,
                   [this](AVPacket* packet) { return input_->read(packet); });
}

void Decoder::set_lateness(double seconds) {
  // An animation's frames build on each other, and a track of alpha must stay in step.
  if (!holds_images() && !alpha_) skipper_->set_lateness(seconds);
}

void Decoder::open_alpha_track() {
  const AVStream* const track = alpha_track_of(*container_, *stream_);
  // Its frames may lie far from the picture's, so it is read by itself.
  if (track && !alpha_ && !hints_.track && !is_pipe(source_))
    alpha_ = std::make_unique<Decoder>(source_, Hints{.track = track->index});
}

bool Decoder::decode() {
  // No codec holds back this many frames.
  constexpr int most_packets_without_frame = 40;
  int packets = 0;
  for (bool draining = false;;) {
    const int received = avcodec_receive_frame(codec_.get(), frame_.get());
    if (received >= 0) {
      has_decoded_ = true;
      return true;
    }
    // Later on, a size that is refused is more likely damage, and that frame is skipped.
    if (!has_decoded_) check_refused_size(name_, pixel_limit());
    if (received == AVERROR_EOF || draining) {
      if (!has_decoded_) explain_failure();
      return false;
    }
    if (received != AVERROR(EAGAIN)) last_error_ = received;
    if (received == AVERROR(ENOMEM)) throw std::bad_alloc{};

    av_packet_unref(packet_.get());
    const int read = skipper_->read(packet_.get());
    // A file that is cut short ends in invalid data.
    draining = read == AVERROR_EOF || read == AVERROR_INVALIDDATA;
    if (draining) {
      avcodec_send_packet(codec_.get(), nullptr);
    } else if (read != AVERROR(EAGAIN)) {
      check(read, "cannot read " + name_);
      if (packet_->stream_index == stream_->index) send_packet();
      // The sender may have restarted with another codec.
      if (++packets > most_packets_without_frame && has_decoded_ && is_real_time() &&
          !is_pipe(source_))
        throw SourceAbsent{name_ + " can no longer be decoded"};
    }
  }
}

void Decoder::explain_failure() const {
  check_missing_feature(name_, last_error_);
  // FFmpeg reads only some variants of the rarer image formats, and calls the others invalid.
  const AVCodecID codec = codec_->codec_id;
  if (!holds_images() || is_png(codec) || codec == AV_CODEC_ID_MJPEG || codec == AV_CODEC_ID_GIF)
    return;
  throw std::runtime_error{
      fmt::format("{} is a kind of {} image that this FFmpeg cannot decode, or it is cut off",
                  name_, avcodec_get_name(codec))};
}

void Decoder::send_packet() {
  if (av_packet_get_side_data(packet_.get(), AV_PKT_DATA_ENCRYPTION_INFO, nullptr))
    throw encryption_error(name_);
  std::optional<AllocationLimit> for_profile;
  if (is_png(codec_->codec_id)) {
    check(av_packet_make_writable(packet_.get()), "cannot decode " + name_);
    const std::span bytes{packet_->data, static_cast<std::size_t>(packet_->size)};
    disable_compressed_text(bytes);
    const bool has_header = codec_->codec_id == AV_CODEC_ID_PNG;
    for_profile.emplace(largest_block_for_png(has_header ? bytes : extradata_of(*codec_)));
  }
  if (const int sent = avcodec_send_packet(codec_.get(), packet_.get()); sent < 0)
    last_error_ = sent;
}

std::optional<DecodedFrame> Decoder::next() {
  DecodedFrame decoded{.frame = frame_.get()};
  const bool first = !std::exchange(started_, true);
  if (!first && hints_.one_frame) return std::nullopt;
  if (!decode()) return std::nullopt;
  decoded.skipped = skipper_->count_skipped_before(*frame_);
  if (LiveReader* const live = input_->live()) {
    decoded.backlog = live->backlog();
    // The first packet may be the only one with the stream's parameter sets.
    if (!keeps_every_frame_) live->allow_dropping();
    if (is_plausible(stream_->avg_frame_rate) || is_plausible(codec_->framerate))
      live->set_stated_rate(rate());
  }

  apply_container_tags();
  if (const auto alpha = alpha_ ? alpha_->next() : std::nullopt)
    attach_alpha(*frame_, *alpha->frame);
  // librsvg draws with cairo, whose colours are premultiplied.
  decoded.premultiplied = hints_.premultiplied || codec_->codec_id == AV_CODEC_ID_SVG;
  decoded.appearance = appearance(decoded.premultiplied);
  // PNG's and GIF's "interlacing" is only an order of storage.
  if (holds_images()) set_progressive(*frame_);
  decoded.is_picture = holds_images() || codec_->codec_id == AV_CODEC_ID_MJPEG;
  if (frame_->best_effort_timestamp != AV_NOPTS_VALUE) {
    decoded.time = static_cast<double>(frame_->best_effort_timestamp) * av_q2d(stream_->time_base);
  }
  decoded.duration = duration(decoded.time);
  if (decoded.time) decoded.time = repeated_times_.spread(*decoded.time, decoded.duration);
  const AVRational aspect = av_guess_sample_aspect_ratio(container_, stream_, frame_.get());
  if (aspect.num > 0) decoded.pixel_aspect = av_q2d(aspect);
  const auto matrix = side_data(AV_FRAME_DATA_DISPLAYMATRIX, AV_PKT_DATA_DISPLAYMATRIX);
  decoded.orientation = matrix.empty() ? hints_.orientation : from_matrix(matrix);

  if (const auto profile = side_data(AV_FRAME_DATA_ICC_PROFILE, AV_PKT_DATA_ICC_PROFILE);
      !profile.empty()) {
    profile_.assign(profile.begin(), profile.end());
  }
  if (const auto peak = stated_peak()) peak_ = peak;
  decoded.profile = profile_;
  decoded.peak = peak_;
  return decoded;
}

Appearance Decoder::appearance(bool premultiplied) {
  const std::pair size{frame_->width, frame_->height};
  if (std::exchange(examined_size_, size) != size) {
    appearance_ = appearance_of(*frame_, premultiplied);
    // A video that starts with a code goes on to other things.
    if (!holds_images()) appearance_.module_width = 0;
  }
  return appearance_;
}

void Decoder::apply_container_tags() {
  // VP8 has no tags of its own and VP9 few, and browsers, which record them, set only WebM's.
  const bool container_wins =
      codec_->codec_id == AV_CODEC_ID_VP8 || codec_->codec_id == AV_CODEC_ID_VP9;
  const auto merge = [&](auto& own, auto stated, auto unspecified) {
    if (stated != unspecified && (own == unspecified || container_wins)) own = stated;
  };
  merge(frame_->color_primaries, tags_.primaries, AVCOL_PRI_UNSPECIFIED);
  merge(frame_->color_trc, tags_.transfer, AVCOL_TRC_UNSPECIFIED);
  merge(frame_->colorspace, tags_.matrix, AVCOL_SPC_UNSPECIFIED);
  merge(frame_->color_range, tags_.range, AVCOL_RANGE_UNSPECIFIED);
}

std::span<const std::uint8_t> Decoder::side_data(AVFrameSideDataType of_frame,
                                                 AVPacketSideDataType of_stream) const {
  if (const auto* side = av_frame_get_side_data(frame_.get(), of_frame))
    return {side->data, side->size};
  return stream_side_data(*stream_, of_stream);
}

std::optional<double> Decoder::stated_peak() const {
  const auto content = record_in<AVContentLightMetadata>(
      side_data(AV_FRAME_DATA_CONTENT_LIGHT_LEVEL, AV_PKT_DATA_CONTENT_LIGHT_LEVEL));
  if (content && content->MaxCLL != 0) return content->MaxCLL;
  const auto display = record_in<AVMasteringDisplayMetadata>(
      side_data(AV_FRAME_DATA_MASTERING_DISPLAY_METADATA, AV_PKT_DATA_MASTERING_DISPLAY_METADATA));
  if (display && display->has_luminance && av_q2d(display->max_luminance) >= 1)
    return av_q2d(display->max_luminance);
  return std::nullopt;
}

double Decoder::duration(std::optional<double> time) const {
#if LIBAVUTIL_VERSION_MAJOR < 58
  const std::int64_t ticks = frame_->pkt_duration;
#else
  const std::int64_t ticks = frame_->duration;
#endif
  const double tick = av_q2d(stream_->time_base);
  const double stated = ticks > 0 ? static_cast<double>(ticks) * tick : av_q2d(av_inv_q(rate()));
  if (!time || !codec_->has_b_frames || stream_->duration <= 0 ||
      stream_->start_time == AV_NOPTS_VALUE)
    return stated;
  // Where frames are stored out of order, a packet's duration may be another frame's.
  const double left =
      (static_cast<double>(stream_->start_time) + static_cast<double>(stream_->duration)) * tick -
      *time;
  return left > 0 ? std::min(stated, left) : stated;
}

bool Decoder::holds_images() const {
  const std::string_view name = container_->iformat->name;
  const AVCodecID codec = stream_->codecpar->codec_id;
  return name == "image2" || name.ends_with("_pipe") || codec == AV_CODEC_ID_PNG ||
         codec == AV_CODEC_ID_APNG || codec == AV_CODEC_ID_GIF || name == "jpegxl_anim";
}

bool Decoder::rewind() {
  if (is_pipe(source_)) return false;
  // Only a server that has sent a file has something to send again at once.
  if (is_real_time() || connection_of(source_) == Connection::listening)
    throw SourceAbsent{name_ + " has ended"};
  started_ = false;
  if (alpha_) alpha_->rewind();
  // Seeking is quicker than opening again, but exact only where there is an index.
  const AVIndexEntry* const first = avformat_index_get_entry(stream_, 0);
  const bool indexed = first && !(container_->iformat->flags & AVFMT_GENERIC_INDEX) &&
                       !(container_->iformat->flags & AVFMT_TS_DISCONT);
  if (indexed && input_->seek(stream_->index, first->timestamp) >= 0) {
    avcodec_flush_buffers(codec_.get());
    reset_skipper();
  } else {
    open();
  }
  return true;
}

AVRational Decoder::rate() const {
  if (!is_live()) {
    const AVRational rate = av_guess_frame_rate(container_, stream_, nullptr);
    return is_plausible(rate) ? rate : AVRational{30, 1};
  }
  if (is_plausible(stream_->avg_frame_rate)) return stream_->avg_frame_rate;
  return is_plausible(codec_->framerate) ? codec_->framerate : FrameSource::rate();
}

bool Decoder::is_real_time() const {
  return is_live() && input_->live()->backlog().real_time;
}

bool Decoder::states_rate() const {
  return !is_live() || is_plausible(stream_->avg_frame_rate);
}

}  // namespace cscam::feed
