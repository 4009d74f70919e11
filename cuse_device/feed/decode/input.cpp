#include "feed/decode/input.hpp"

#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <span>
#include <stdexcept>
#include <string_view>
#include <utility>
#include <vector>

#include "feed/decode/absence.hpp"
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
/// How long a sender that we cannot ask may take to show itself, before we report its absence.
constexpr std::chrono::seconds time_for_sender{1};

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
  if (!stream) return false;
  const auto type = filetype::by_name(without_query(option_text(stream, "location")));
  return type && type->is_media();
}

/// HLS puts "crypto+" before the address of an encrypted segment.
bool is_remote(std::string_view url) {
  return url.starts_with("http") || url.starts_with("crypto+http");
}

/// Standard input may also be a file, which is no more live than any other.
bool is_real_pipe(const std::string& url) {
  struct stat status {};
  if (url == "pipe:0") return fstat(STDIN_FILENO, &status) == 0 && !S_ISREG(status.st_mode);
  return url.starts_with("file:") && is_pipe(url.substr(url.find(':') + 1));
}

Input& input_of(const AVFormatContext* container) {
  return *static_cast<Input*>(container->opaque);
}

}  // namespace

Input::Input(const std::string& source)
    : name_(name_of(source)),
      url_(url_of(source)),
      allowed_(allow_list_for(source)),
      connection_(connection_of(source)) {
  if (!allowed_.uses_network()) return;
  check_ca_file();
  timer_.emplace(fmt::format("cannot read {}: timed out, as it has sent nothing for {} s", name_,
                             SilenceTimer::limit.count()));
}

Input::~Input() {
  cancelled_ = true;
  cancellation_.signal();
  live_.reset();
  cancelled_ = false;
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
  if (timed_out_) throw SourceAbsent{timer_->message()};
  if (packet_too_large_) {
    throw std::runtime_error{fmt::format("{} is too large: a frame may have at most {} MiB", name_,
                                         largest_packet >> 20)};
  }
  return result;
}

int Input::check_presence(int result, bool opening) const {
  // A local playlist's own errors are those of a file.
  if (result >= 0 || !timer_ || (!allowed_.remote_protocols.empty() && !has_opened_remote_))
    return result;
  // A server that relays a camera has no such stream while the camera is away.
  const bool not_there_yet = (result == AVERROR_HTTP_NOT_FOUND && url_.starts_with("rtsp")) ||
                             (result == AVERROR(ENOENT) && url_.starts_with("unix:"));
  if (result == AVERROR_INVALIDDATA && opening && allowed_.playlists == "rtsp")
    throw SourceAbsent{fmt::format("cannot read {}: the server gives no RTSP reply", name_)};
  const bool has_sent = stream_ && stream_->bytes_read > 0;
  if (result == AVERROR_EOF && opening && (is_live_ || !has_sent))
    throw SourceAbsent{name_ + " has ended before its first frame"};
  // Some demuxers report a file that is cut off as an I/O error.
  const bool damaged = has_sent && !is_live_ && stream_->error == 0;
  const bool at_end = result == AVERROR_EOF || result == AVERROR_INVALIDDATA;
  if (result == AVERROR(EAGAIN) || damaged || (at_end && !opening)) return result;
  if (!not_there_yet && !means_absence(result)) return result;
  throw SourceAbsent{fmt::format("cannot read {}: {}", name_, libav_error_text(result))};
}

bool Input::should_give_up() {
  if (cancelled_) return true;
  // The source's own demuxer has passed FFmpeg's check of the list once it has private data. The
  // demuxers of its segments will inherit the list, and must not be playlists in their turn.
  if (container_ && container_->priv_data && !std::exchange(playlists_forbidden_, true))
    av_opt_set(container_, "format_whitelist", allowed_.demuxers.c_str(), 0);

  if (!timer_) return false;
  if (const std::int64_t now = progress(); std::exchange(last_progress_, now) != now)
    timer_->reset();
  if (awaiting_sender_ && timer_->silence() >= time_for_sender) {
    awaiting_sender_ = false;
    if (!source_is_absent()) note_source_absent(name_ + " has no sender");
  }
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
  has_opened_remote_ = has_opened_remote_ || (!allowed_.remote_protocols.empty() && is_remote(url));
  av_dict_set(options, "protocol_whitelist",
              (has_opened_remote_ ? allowed_.remote_protocols : allowed_.protocols).c_str(), 0);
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

int Input::connect(AVDictionary** options) {
  media_streams_.erase(stream_.get());
  stream_.reset();
  AVIOContext* opened = nullptr;
  const int result = open_stream(&opened, url_.c_str(), options);
  if (result < 0) return result;
  stream_.reset(opened);
  media_streams_.insert(opened);
  // A sender that has only just connected gets its full time.
  if (connection_ == Connection::listening) timer_->reset();
  return result;
}

int Input::reconnect() {
  Options options;
  add_user_options(options.get());
  return connect(options.get());
}

int Input::open_source(AVDictionary** options) {
  const int opened = is_real_pipe(url_) ? 0 : connect(options);
  if (opened < 0) return opened;
  const int chosen = container_->iformat ? opened : choose_demuxer(options);
  if (chosen < 0) return chosen;
  // FFmpeg may close a stream of its own without telling us, so `progress` must not look at one.
  // HLS passes cookies on only from a stream that is FFmpeg's own.
  if (is_playlist(container_->iformat->name)) {
    media_streams_.clear();
    container_->pb = stream_.release();
  } else {
    container_->pb = bytes_ ? bytes_->context() : stream_.get();
    container_->flags |= AVFMT_FLAG_CUSTOM_IO;
  }
  return chosen;
}

/// FFmpeg would do this next, but then gives no chance to act before the demuxer reads its header.
int Input::choose_demuxer(AVDictionary** options) {
  const auto receive = [this](std::span<std::uint8_t> to) {
    if (!stream_) return AVERROR(EIO);
    const int count = avio_read_partial(stream_.get(), to.data(), static_cast<int>(to.size()));
    // FFmpeg reports it as an error when a server ends a reply of unknown length by closing.
    return count == AVERROR(EIO) && is_live_ ? AVERROR_EOF : count;
  };
  const AVInputFormat*& format = container_->iformat;
  is_live_ = !stream_ || (is_url(name_) && avio_size(stream_.get()) <= 0 &&
                          !is_hls_playlist(stream_.get(), url_));
  int result = 0;
  if (is_live_) {
    bytes_.emplace(stream_ ? receive
                           : receive_from_pipe(url_ == "pipe:0" ? "-" : name_, cancellation_));
    result = bytes_->probe(url_, format);
  } else {
    result = av_probe_input_buffer2(stream_.get(), &format, url_.c_str(), container_, 0,
                                    container_->format_probesize);
  }
  if (result < 0 || (result = check_demuxer(options)) < 0) return result;

  if (is_live_ && is_playlist(format->name)) {
    // Its demuxer needs the connection itself, from the first byte.
    is_live_ = false;
    bytes_.reset();
    return reconnect();
  }
  // An MP4 file's index may come after its frames. If the server cannot send a range, we go back by
  // asking for the whole file again.
  if (!is_live_ && is_url(name_) && !stream_->seekable && is_listed("mov", format->name))
    bytes_.emplace(receive, [this] { return reconnect(); });
  return result;
}

int Input::check_demuxer(AVDictionary** options) {
  const char* const demuxer = container_->iformat->name;
  if (is_listed(demuxer, allowed_.demuxers)) return 0;
  if (!is_playlist(demuxer)) return AVERROR_INVALIDDATA;
  if (!is_listed(demuxer, allowed_.playlists) || is_named_as_media(stream_.get())) {
    refused_playlist_ = demuxer;
    return AVERROR(EPERM);
  }
  // Older DASH demuxers ignore the list of protocols, and open any file that has such an extension.
  if (timer_ && std::string_view{demuxer} == "dash")
    av_dict_set(options, "allowed_extensions", "", 0);
  return 0;
}

void Input::add_network_options(AVDictionary** options) const {
  if (allowed_.playlists == "rtsp") {
    av_dict_set_int(options, "timeout", microseconds(after_our_limit), 0);
    // TCP passes firewalls and loses nothing. FFmpeg uses UDP if the server refuses it.
    av_dict_set(options, "rtsp_flags", "prefer_tcp", 0);
  } else if (connection_ == Connection::datagrams) {
    // A sender that restarts may go back in its numbering, and FFmpeg would then drop every packet.
    av_dict_set(options, "reorder_queue_size", "0", 0);
  }
  if (connection_ != Connection::listening) return;
  // FFmpeg takes "?listen" in the address for other protocols, but not for these.
  if (url_.starts_with("rtmp")) av_dict_set(options, "listen", "1", 0);
  if (!url_.starts_with("rtsp")) return;
  av_dict_set(options, "rtsp_flags", "listen", 0);
  // FFmpeg 9 refuses its own default.
  av_dict_set_int(options, "listen_timeout", after_our_limit.count(), 0);
}

int Input::open(const char* demuxer) {
  awaiting_sender_ = connection_ == Connection::listening || connection_ == Connection::datagrams;
  int result = open_container(demuxer);
  if (result >= 0 && is_live_) result = start_live_reader();
  return check_presence(result, true);
}

int Input::open_container(const char* demuxer) {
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
  add_network_options(options.get());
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
  const char* const name = container_->iformat->name;
  is_live_ = is_live_ || is_listed(name, "rtsp,rtp,sdp,sap");
  if (is_listed(name, "rtp,sdp"))
    av_opt_set_int(container_->priv_data, "listen_timeout", microseconds(after_our_limit), 0);
  return opened;
}

int Input::start_live_reader() {
  const std::string_view demuxer = container_->iformat->name;
  if (demuxer == "mjpeg") jpeg_.emplace();
  // The demuxers of images can read a pipe only after this call, which need not get past one block.
  if (demuxer.ends_with("_pipe") || demuxer.starts_with("image2")) {
    container_->probesize = 32;
    if (const int found = find_stream_info(image_limit.pixels); found < 0) return found;
  }
  // A stream that we join between two key frames is full of errors until the next one.
  if (timer_) av_log_set_level(AV_LOG_QUIET);
  const auto read = [this](AVPacket* packet) { return read_packet(packet); };
  Owned<AVPacket> first = own(av_packet_alloc());
  const int found = read_first_video_packet(container_, read, first.get());
  if (found < 0) return found;
  awaiting_sender_ = false;
  const bool always_real_time = connection_ == Connection::datagrams || !bytes_;
  live_ = std::make_unique<LiveReader>(container_, std::move(first), read, always_real_time);
  return 0;
}

void Input::check_address() {
  const std::string what = "cannot read " + name_;
  const std::string scheme = url_.substr(0, url_.find(':'));
  if (is_listed(scheme.c_str(), "tcp,udp,udplite,rtp,srtp,srt,sctp,rist")) {
    int port = 0;
    av_url_split(nullptr, 0, nullptr, 0, nullptr, 0, &port, nullptr, 0, url_.c_str());
    if (port <= 0 || port > UINT16_MAX)
      throw std::runtime_error{what + ": the address needs a port, from 1 to 65535"};
    if (!avio_find_protocol_name(url_.c_str())) check(AVERROR_PROTOCOL_NOT_FOUND, what);
  }
  if (connection_ == Connection::single) return;
  // FFmpeg binds the port, and gives up when it would have to wait. An SDP file needs no wait.
  cancelled_ = is_url(name_);
  const int opened = open_container(nullptr);
  if (opened == AVERROR_INVALIDDATA && !cancelled_)
    throw std::runtime_error{name_ + " is not an SDP file that describes a stream"};
  if (opened != AVERROR_EXIT && !means_absence(opened)) check(opened, what);
}

int Input::find_stream_info(std::int64_t most_pixels) {
  std::vector<AVDictionary*> options(container_->nb_streams);
  for (AVDictionary*& of_stream : options)
    av_dict_set_int(&of_stream, "max_pixels", most_pixels, 0);
  const int found = wait_in([&] {
    const int result = avformat_find_stream_info(container_, options.data());
    for (AVDictionary*& of_stream : options) av_dict_free(&of_stream);
    return result;
  });
  return check_presence(found, false);
}

int Input::read_packet(AVPacket* packet) {
  const int result = wait_in([&] {
    return jpeg_ ? jpeg_->read(container_->pb, packet) : av_read_frame(container_, packet);
  });
  if (result >= 0 && timer_) timer_->reset();
  return result;
}

int Input::read(AVPacket* packet) {
  return check_presence(live_ ? live_->read(packet) : read_packet(packet), false);
}

int Input::seek(int stream, std::int64_t timestamp) {
  return wait_in(
      [&] { return av_seek_frame(container_, stream, timestamp, AVSEEK_FLAG_BACKWARD); });
}

std::string Input::download() {
  const std::string what = "cannot read " + name_;
  check(check_presence(wait_in([&] { return reconnect(); }), true), what);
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
