// The frames that `cscam convert` reads. Failures are thrown as std::runtime_error.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "cscam/pixel/jpeg.hpp"
#include "system/descriptor.hpp"

namespace cscam::cli {

/// Splits a file or a pipe into frames, and decodes them if they are JPEG. `convert` owns one, on
/// the main thread.
class FrameInput {
 public:
  struct Frame {
    /// Raw, even when the input is compressed.
    pixel::FrameFormat format;
    pixel::ConstFrameView view;
    /// The frame as it stood in the input.
    std::span<const std::uint8_t> bytes;
  };

  /// "-" is standard input.
  FrameInput(const std::string& path, const pixel::FrameFormat& format);

  /// Valid until the next call; nothing at the end. Corrupt JPEG frames are dropped with a warning.
  std::optional<Frame> next();

  int descriptor() const { return file_.get(); }
  /// For messages.
  const std::string& name() const { return name_; }
  /// From 0 to 1, if the input's length is known.
  std::optional<double> fraction_read() const;
  std::uint64_t dropped() const { return dropped_; }

 private:
  std::optional<Frame> next_raw();
  std::optional<Frame> next_jpeg();
  bool gather_jpeg();
  void drop(std::string_view reason);
  std::size_t read_some(std::span<std::uint8_t> into);
  /// Throws if the input starts like a video or image file instead of raw frames. A short signature
  /// could be chance, so it counts only if the input is `suspected` for another reason.
  void refuse_containers(bool suspected) const;
  [[noreturn]] void fail_truncated(std::uint64_t total_bytes) const;

  std::string name_;
  Descriptor file_;
  pixel::FrameFormat format_;
  std::optional<std::uint64_t> length_;
  /// The input's first bytes.
  std::string head_;
  std::uint64_t bytes_read_ = 0;
  std::vector<std::uint8_t> frame_;

  std::vector<std::uint8_t> chunk_;
  std::span<const std::uint8_t> unsplit_;
  pixel::JpegSplitter splitter_;
  pixel::JpegDecoder decoder_;
  std::uint64_t decoded_ = 0;
  std::uint64_t dropped_ = 0;
};

}  // namespace cscam::cli
