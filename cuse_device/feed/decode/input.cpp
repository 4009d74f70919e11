#include "feed/decode/input.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <span>
#include <stdexcept>
#include <string_view>
#include <utility>
#include <vector>

#include "feed/decode/frame_source.hpp"
#include "feed/decode/size_limits.hpp"
#include "feed/decode/tls.hpp"
#include "feed/decode/user_options.hpp"
#include "filetype/filetype.hpp"
#include "system/text.hpp"

namespace cscam::feed {
namespace {

/// FFmpeg's own timeouts must not come first. After one, a demuxer gives out what it has buffered
/// and then waits as long again.
constexpr std::chrono::seconds after_our_limit = 2 * SilenceTimer::limit;
/// When no UDP packet has come for this long, the RTSP demuxer asks for TCP instead.
constexpr std::chrono::seconds before_fallback_to_tcp = SilenceTimer::limit / 2;

/// FFmpeg's parsers keep all that a server sends until a frame ends, which it need never do.
constexpr std::int64_t largest_packet = std::int64_t{512} << 20;

std::int64_t microseconds(std::chrono::seconds time) {
  return std::chrono::microseconds{time}.count();
}

std::string url_of(const std::string& source) {
  if (source == "-") return "pipe:0";
  return is_url(source) ? source : "file:" + source;
}

std::string without_query(const std::string& url) {
  return url.substr(0, url.find_first_of("?#"));
}

/// By the two signs that RFC 8216 allows, in its section 4.
bool is_hls_playlist(AVIOContext* stream, const std::string& url) {
  const std::string path = lower_case(without_query(url));
  return path.ends_with(".m3u8") || path.ends_with(".m3u") ||
         lower_case(option_text(stream, "mime_type")).find("mpegurl") != std::string::npos;
}

/// Whether the address that has answered, after any redirects, is that of a video or an image.
bool is_named_as_media(AVIOContext* stream) {
  const auto type = filetype::by_name(without_query(option_text(stream, "location")));
  return type && type->is_media();
}

Input& input_of(const AVFormatContext* container) {
  return *static_cast<Input*>(container->opaque);
}

}  // namespace

Input::Input(const std::string& source)
    : name_(name_of(source)), url_(url_of(source)), allowed_(allow_list_for(source)) {
  if (!is_url(source)) return;
  check_ca_file();
  timer_.emplace(fmt::format("cannot read {}: timed out, as it has sent nothing for {} s", name_,
                             SilenceTimer::limit.count()));
}

Input::~Input() {
  // Some protocols say goodbye to the server.
  if (timer_) timer_->start_waiting();
  AVFormatContext* closing = std::exchange(container_, nullptr);
  media_streams_.clear();
  avformat_close_input(&closing);
  stream_.reset();
}

template <class Call>
int Input::wait_in(const Call& call) {
  if (!timer_) return call();
  progress_before_call_ = progress();
  timer_->start_waiting();
  const int result = call();
  timer_->stop_waiting();
  throw_if_certificate_refused(name_);
  if (timed_out_) throw std::runtime_error{timer_->message()};
  if (packet_too_large_) {
    throw std::runtime_error{fmt::format("{} is too large: a frame may have at most {} MiB", name_,
                                         largest_packet >> 20)};
  }
  return result;
}

bool Input::should_give_up() {
  // The source's own demuxer has passed FFmpeg's check of the list once it has private data. The
  // demuxers of its segments will inherit the list, and must not be playlists in their turn.
  if (container_ && container_->priv_data && !std::exchange(playlists_forbidden_, true))
    av_opt_set(container_, "format_whitelist", allowed_.demuxers.c_str(), 0);

  if (!timer_) return false;
  if (const std::int64_t now = progress(); std::exchange(last_progress_, now) != now)
    timer_->reset();
  timed_out_ = timed_out_ || timer_->expired();
  packet_too_large_ = packet_too_large_ || last_progress_ - progress_before_call_ > largest_packet;
  return timed_out_ || packet_too_large_ || certificate_was_refused();
}

std::int64_t Input::progress() const {
  std::int64_t sum = 0;
  for (const AVIOContext* stream : media_streams_) sum += stream->bytes_read;
  if (!container_) return sum;
  // RTSP and DASH make their own connections. Of them we see only streams that appear and start.
  for (const AVStream* stream : std::span{container_->streams, container_->nb_streams})
    sum += stream->start_time == AV_NOPTS_VALUE ? 1 : 2;
  return sum;
}

AVIOInterruptCB Input::interrupt_callback() {
  return {[](void* self) -> int { return static_cast<Input*>(self)->should_give_up(); }, this};
}

int Input::open_stream(AVIOContext** stream, const char* url, AVDictionary** options) {
  Options none;
  if (!options) options = none.get();
  av_dict_set(options, "protocol_whitelist", allowed_.protocols.c_str(), 0);
  add_tls_options(options);
  const AVIOInterruptCB interrupt = interrupt_callback();
  return avio_open2(stream, url, AVIO_FLAG_READ, &interrupt, options);
}

int Input::open_for_demuxer(AVIOContext** stream, const char* url, AVDictionary** options) {
  if (stream == &container_->pb) return open_source(options);
  const bool is_source = url == url_;
  const bool follows_playlist = is_playlist(container_->iformat->name);
  if (!is_source && !follows_playlist) return AVERROR(EPERM);
  const int opened = open_stream(stream, url, options);
  if (opened < 0) return opened;
  if (!follows_playlist || !(is_source || is_hls_playlist(*stream, url)))
    media_streams_.insert(*stream);
  return opened;
}

int Input::open_source(AVDictionary** options) {
  const int opened = open_stream(&container_->pb, url_.c_str(), options);
  if (opened < 0) return opened;
  media_streams_.insert(container_->pb);
  const int chosen = container_->iformat ? opened : choose_demuxer(options);
  // FFmpeg may close a stream of its own without telling us, so `progress` must not look at one.
  // HLS passes cookies on only from a stream that is FFmpeg's own.
  if (chosen >= 0 && is_playlist(container_->iformat->name)) {
    media_streams_.clear();
  } else {
    stream_.reset(container_->pb);
    container_->flags |= AVFMT_FLAG_CUSTOM_IO;
  }
  return chosen;
}

/// FFmpeg would do this next, but then gives no chance to act before the demuxer reads its header.
int Input::choose_demuxer(AVDictionary** options) {
  const int score = av_probe_input_buffer2(container_->pb, &container_->iformat, url_.c_str(),
                                           container_, 0, container_->format_probesize);
  if (score < 0) return score;
  const char* const demuxer = container_->iformat->name;
  if (is_listed(demuxer, allowed_.demuxers)) return score;
  if (!is_playlist(demuxer)) return AVERROR_INVALIDDATA;
  if (!is_listed(demuxer, allowed_.playlists) || is_named_as_media(container_->pb)) {
    refused_playlist_ = demuxer;
    return AVERROR(EPERM);
  }
  // Older DASH demuxers ignore the list of protocols, and open any file that has such an extension.
  if (timer_ && std::string_view{demuxer} == "dash")
    av_dict_set(options, "allowed_extensions", "", 0);
  return score;
}

int Input::open(const char* demuxer) {
  container_ = avformat_alloc_context();
  if (!container_) throw std::bad_alloc{};
  container_->opaque = this;
  container_->interrupt_callback = interrupt_callback();
  container_->io_open = [](AVFormatContext* asking, AVIOContext** stream, const char* url,
                           int /*flags*/, AVDictionary** options) {
    return input_of(asking).open_for_demuxer(stream, url, options);
  };
  container_->io_close2 = [](AVFormatContext* asking, AVIOContext* stream) {
    input_of(asking).media_streams_.erase(stream);
    return avio_close(stream);
  };

  Options options;
  av_dict_set(options.get(), "protocol_whitelist", allowed_.protocols.c_str(), 0);
  av_dict_set(options.get(), "format_whitelist",
              fmt::format("{},{}", allowed_.demuxers, allowed_.playlists).c_str(), 0);
  // `open_pattern` expands numbered patterns, so FFmpeg must not.
  av_dict_set(options.get(), "pattern_type", "none", 0);
  if (allowed_.playlists == "rtsp")
    av_dict_set_int(options.get(), "timeout", microseconds(after_our_limit), 0);

  add_user_options(options.get());

  const AVInputFormat* const known = demuxer ? av_find_input_format(demuxer) : nullptr;
  const int opened =
      wait_in([&] { return avformat_open_input(&container_, url_.c_str(), known, options.get()); });
  if (!refused_playlist_.empty()) {
    throw std::runtime_error{fmt::format(
        "{} is not a video but a playlist ({}), which refers to other files. cscam follows only "
        "those at an HTTP address or in a file with a playlist's name, such as .m3u8",
        name_, refused_playlist_)};
  }
  if (opened < 0) return opened;
  warn_of_unused_options(*options.get(), name_);
  if (timer_) timer_->reset();
  return opened;
}

void Input::set_rtp_timeout(std::chrono::seconds timeout) const {
  const std::string_view demuxer = container_->iformat->name;
  if (demuxer == "rtsp") av_opt_set_int(container_->priv_data, "timeout", microseconds(timeout), 0);
  if (demuxer == "rtp" || demuxer == "sdp")
    av_opt_set_int(container_->priv_data, "listen_timeout", microseconds(after_our_limit), 0);
}

int Input::find_stream_info(std::int64_t most_pixels) {
  std::vector<AVDictionary*> options(container_->nb_streams);
  for (AVDictionary*& of_stream : options)
    av_dict_set_int(&of_stream, "max_pixels", most_pixels, 0);
  return wait_in([&] {
    set_rtp_timeout(before_fallback_to_tcp);
    const int result = avformat_find_stream_info(container_, options.data());
    set_rtp_timeout(after_our_limit);
    for (AVDictionary*& of_stream : options) av_dict_free(&of_stream);
    return result;
  });
}

int Input::read(AVPacket* packet) {
  const int result = wait_in([&] { return av_read_frame(container_, packet); });
  if (result >= 0 && timer_) timer_->reset();
  return result;
}

int Input::seek(int stream, std::int64_t timestamp) {
  return wait_in(
      [&] { return av_seek_frame(container_, stream, timestamp, AVSEEK_FLAG_BACKWARD); });
}

std::string Input::download() {
  const std::string what = "cannot read " + name_;
  const auto connect = [&] {
    AVIOContext* opened = nullptr;
    Options options;
    add_user_options(options.get());
    const int result = open_stream(&opened, url_.c_str(), options.get());
    stream_.reset(opened);
    if (opened) media_streams_.insert(opened);
    return result;
  };
  check(wait_in(connect), what);
  check_file_size(name_, std::max<std::int64_t>(avio_size(stream_.get()), 0));

  std::string bytes;
  std::array<unsigned char, 65536> block;
  for (;;) {
    const int count = wait_in([&] { return avio_read(stream_.get(), block.data(), block.size()); });
    if (count == AVERROR_EOF) return bytes;
    check_file_size(name_, bytes.size() + check(count, what));
    bytes.append(block.begin(), block.begin() + count);
  }
}

}  // namespace cscam::feed
