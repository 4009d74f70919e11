// The bytes of a pipe or a connection, which arrive over time and cannot be read again.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "feed/libav.hpp"
#include "system/wakeup.hpp"

namespace cscam::feed {

/// Finds a stream's format from as few bytes as possible, and then gives all its bytes to the
/// demuxer. FFmpeg's own probing waits for blocks that double in size, which takes seconds at a low
/// bit rate. An Input owns it, and one thread at a time uses it.
class ByteStream {
 public:
  /// Waits for any bytes at all. Returns how many it has stored, or one of FFmpeg's errors.
  using Receive = std::function<int(std::span<std::uint8_t>)>;

  /// Makes `Receive` start again from the first byte. Returns one of FFmpeg's errors, or 0.
  using Restart = std::function<int()>;

  /// With `restart`, the demuxer can seek backwards.
  explicit ByteStream(Receive receive, Restart restart = {});
  ByteStream(const ByteStream&) = delete;
  ByteStream& operator=(const ByteStream&) = delete;
  ~ByteStream();

  /// Sets `format`, or returns one of FFmpeg's errors. The extension of `url` is a hint.
  int probe(const std::string& url, const AVInputFormat*& format);
  /// For the demuxer. It starts at the first byte.
  AVIOContext* context() const { return context_; }

 private:
  const AVInputFormat* recognise(const std::string& url, bool no_more_bytes);
  int read(std::span<std::uint8_t> to);
  std::int64_t seek(std::int64_t offset);

  const Receive receive_;
  const Restart restart_;
  /// What `probe` has received, and how much of it the demuxer has read.
  std::vector<std::uint8_t> probed_;
  std::size_t replayed_ = 0;
  AVIOContext* context_ = nullptr;
};

/// Opens standard input ("-") or a FIFO. The function that it returns fails with AVERROR_EXIT once
/// `cancelled` is signalled. Throws std::system_error.
ByteStream::Receive receive_from_pipe(const std::string& source, const Wakeup& cancelled);

}  // namespace cscam::feed
