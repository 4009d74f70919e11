// Frames, shared by reference.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "cscam/pixel/plan.hpp"
#include "system/pages.hpp"

namespace cscam::camera {

/// A frame whose planes follow each other. It is written once, and read-only once shared.
/// Only a client that scribbles on a buffer which it has queued can change one.
class Frame {
 public:
  /// Starts as zeros. Throws std::bad_alloc.
  Frame(const pixel::FrameFormat& format, std::size_t capacity)
      : Frame(format, std::make_shared<Pages>(capacity), capacity) {}
  /// At the start of a client's buffer.
  Frame(const pixel::FrameFormat& format, std::shared_ptr<Pages> pages, std::size_t capacity)
      : format_(format),
        pages_(std::move(pages)),
        memory_(pages_->bytes().first(capacity)),
        used_(capacity) {}

  const pixel::FrameFormat& format() const { return format_; }
  std::span<std::uint8_t> memory() { return memory_; }
  /// The part in use: all of it, unless the frame is compressed.
  std::span<const std::uint8_t> bytes() const { return memory_.first(used_); }

  /// Says what a compressed frame turned out to hold.
  void describe(const pixel::FrameFormat& format, std::size_t used) {
    format_ = format;
    used_ = used;
  }

 private:
  pixel::FrameFormat format_;
  std::shared_ptr<Pages> pages_;
  std::span<std::uint8_t> memory_;
  std::size_t used_;
};

using FrameRef = std::shared_ptr<const Frame>;

/// A reader's own buffer, in which its next frame may be made. Null if it has none.
using TargetBuffer = std::shared_ptr<Pages>;

/// What a producer shows at one moment.
struct Picture {
  FrameRef frame;
  /// A number of its own, given by the camera, since frames themselves are reused.
  std::uint64_t serial = 0;
  pixel::Content content;
  /// For readers of whole frames, if the producer has done better than to drop a field. Its format
  /// is that of `frame`, whose field order it does not share.
  FrameRef deinterlaced;
};

/// Reuses frames that nobody refers to any more, so that a steady stream allocates nothing.
/// For one thread at a time; its frames may go anywhere and outlive it.
class FramePool {
 public:
  /// Null if memory has run out. A reused frame holds its old picture, in the same format.
  std::shared_ptr<Frame> acquire(const pixel::FrameFormat& format, std::size_t capacity) noexcept;
  std::shared_ptr<Frame> acquire(const pixel::FrameFormat& format) noexcept {
    return acquire(format, format.frame_bytes());
  }

 private:
  std::vector<std::shared_ptr<Frame>> frames_;
};

}  // namespace cscam::camera
