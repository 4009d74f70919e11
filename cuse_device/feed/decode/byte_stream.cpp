#include "feed/decode/byte_stream.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <memory>
#include <utility>

#include "feed/decode/allow_list.hpp"
#include "feed/decode/frame_source.hpp"

namespace cscam::feed {
namespace {

/// A demuxer can go back within this much, as it must in a small MP4 file whose index comes last.
constexpr int stream_buffer_size = 1 << 20;
/// A stream that we join in the middle may not be recognised before its next key frame.
constexpr std::size_t most_probed = std::size_t{4} << 20;
/// FFmpeg's tests for formats are written for at least this many bytes.
constexpr std::size_t usual_probe = 2048;

bool starts_as_jpeg(std::span<const std::uint8_t> bytes) {
  constexpr std::uint8_t jpeg_ls_marker = 0xf7;
  return bytes.size() >= 4 && bytes[0] == 0xff && bytes[1] == 0xd8 && bytes[2] == 0xff &&
         bytes[3] != jpeg_ls_marker;
}

/// Whether the demuxer reads JPEG pictures that follow each other, with or without HTTP's headers.
bool is_jpeg_demuxer(const AVInputFormat& format) {
  return is_listed(format.name, "mjpeg,mpjpeg,jpeg_pipe");
}

}  // namespace

ByteStream::Receive receive_from_pipe(const std::string& source, const Wakeup& cancelled) {
  const auto pipe =
      std::make_shared<Descriptor>(source == "-" ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                                 : open(source.c_str(), O_RDONLY | O_CLOEXEC));
  if (!*pipe) throw_errno("cannot read " + name_of(source));
  return [pipe, &cancelled](std::span<std::uint8_t> to) {
    for (;;) {
      std::array<pollfd, 2> watched{{{pipe->get(), POLLIN}, cancelled.watch()}};
      wait_for(watched);
      if (watched[1].revents != 0) return AVERROR_EXIT;
      if (watched[0].revents == 0) continue;
      const ssize_t count = read(pipe->get(), to.data(), to.size());
      if (count >= 0) return count > 0 ? static_cast<int>(count) : AVERROR_EOF;
      if (errno != EINTR && errno != EAGAIN) return AVERROR(errno);
    }
  };
}

ByteStream::ByteStream(Receive receive, Restart restart)
    : receive_(std::move(receive)), restart_(std::move(restart)) {
  auto* const buffer = static_cast<std::uint8_t*>(av_malloc(stream_buffer_size));
  const auto read_packet = [](void* self, std::uint8_t* to, int size) {
    return static_cast<ByteStream*>(self)->read({to, static_cast<std::size_t>(size)});
  };
  const auto seek_to = [](void* self, std::int64_t offset, int whence) -> std::int64_t {
    return whence == SEEK_SET ? static_cast<ByteStream*>(self)->seek(offset) : AVERROR(ENOSYS);
  };
  if (buffer) {
    context_ = avio_alloc_context(buffer, stream_buffer_size, 0, this, read_packet, nullptr,
                                  restart_ ? +seek_to : nullptr);
  }
  if (!context_) {
    av_free(buffer);
    throw std::bad_alloc{};
  }
  // A demuxer must then read on to get forward, and will go back only if it has to.
  context_->seekable = 0;
}

ByteStream::~ByteStream() {
  av_free(context_->buffer);
  avio_context_free(&context_);
}

int ByteStream::probe(const std::string& url, const AVInputFormat*& format) {
  std::array<std::uint8_t, 65536> block;
  for (std::size_t next_attempt = 0;;) {
    const int count = receive_(block);
    if (count < 0 && (count != AVERROR_EOF || probed_.empty())) return count;
    probed_.insert(probed_.end(), block.begin(), block.begin() + std::max(count, 0));
    const bool no_more_bytes = count < 0 || probed_.size() >= most_probed;
    if (probed_.size() < next_attempt && !no_more_bytes) continue;
    format = recognise(url, no_more_bytes);
    if (format) return 0;
    if (no_more_bytes) return AVERROR_INVALIDDATA;
    next_attempt = probed_.size() + probed_.size() / 8;
  }
}

const AVInputFormat* ByteStream::recognise(const std::string& url, bool no_more_bytes) {
  if (starts_as_jpeg(probed_)) return av_find_input_format("mjpeg");
  const std::size_t size = probed_.size();
  probed_.resize(size + AVPROBE_PADDING_SIZE);
  const AVProbeData data{url.c_str(), probed_.data(), static_cast<int>(size), nullptr};
  int score = 0;
  const AVInputFormat* const format = av_probe_input_format3(&data, 1, &score);
  probed_.resize(size);
  if (!format) return nullptr;
  // FFmpeg is never sure of JPEG pictures that have no container.
  if (is_jpeg_demuxer(*format) && score > 1) return av_find_input_format("mjpeg");
  const int doubtful = size < usual_probe ? AVPROBE_SCORE_EXTENSION : AVPROBE_SCORE_RETRY;
  return no_more_bytes || score > doubtful ? format : nullptr;
}

int ByteStream::read(std::span<std::uint8_t> to) {
  if (replayed_ == probed_.size()) return receive_(to);
  const std::size_t count = std::min(to.size(), probed_.size() - replayed_);
  std::copy_n(&probed_[replayed_], count, to.begin());
  replayed_ += count;
  return static_cast<int>(count);
}

std::int64_t ByteStream::seek(std::int64_t offset) {
  if (const int restarted = restart_(); restarted < 0) return restarted;
  std::array<std::uint8_t, 65536> block;
  for (std::int64_t left = offset; left > 0;) {
    const int count = receive_(std::span{block}.first(std::min<std::int64_t>(left, block.size())));
    if (count < 0) return count;
    left -= count;
  }
  return offset;
}

}  // namespace cscam::feed
