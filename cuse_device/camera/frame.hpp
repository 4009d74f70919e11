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

/// A frame whose planes are contiguous in memory. One thread fills it. After that it is shared as a
/// read-only FrameRef, and needs no lock. Its pixels can change only if a client writes to a buffer
/// that it has queued.
class Frame {
 public:
  /// Allocates a frame of zeros. Throws std::bad_alloc.
  Frame(const pixel::FrameFormat& format, std::size_t capacity)
      : Frame(format, std::make_shared<Pages>(capacity), capacity) {}
  /// Uses the first `capacity` bytes of a client's buffer.
  Frame(const pixel::FrameFormat& format, std::shared_ptr<Pages> pages, std::size_t capacity)
      : format_(format),
        pages_(std::move(pages)),
        memory_(pages_->bytes().first(capacity)),
        used_(capacity) {}

  const pixel::FrameFormat& format() const { return format_; }
  std::span<std::uint8_t> memory() { return memory_; }
  /// The payload, whose size is V4L2's `bytesused`. Only a compressed frame has unused memory.
  std::span<const std::uint8_t> bytes() const { return memory_.first(used_); }

  /// Sets the format and `bytesused`, which for a compressed frame are known only once it is
  /// filled.
  void set_payload(const pixel::FrameFormat& format, std::size_t used) {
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

/// A reader's mapped buffer, into which its next frame may be converted directly. It may be null.
using TargetBuffer = std::shared_ptr<Pages>;

/// One frame from a producer, with its metadata.
struct Picture {
  FrameRef frame;
  /// The camera numbers each picture, and one that equals the picture before it keeps that one's
  /// number. A Frame's address cannot identify it, as frames are reused.
  std::uint64_t serial = 0;
  pixel::Content content;
  pixel::Presentation presentation;
  /// The producer's own deinterlaced copy of `frame`, if it sent one, for readers of progressive
  /// frames. It states the same format as `frame`, but the field order in that does not apply.
  FrameRef deinterlaced;
};

/// Whether the two would give the same result in every conversion. This compares their bytes.
bool same_picture(const Picture& one, const Picture& other);

/// Reuses frames that nobody refers to any more, so that a steady stream allocates nothing.
/// Its owner uses it from one thread at a time. Its frames may go to any thread, and outlive it.
class FramePool {
 public:
  /// Returns null if memory has run out. A reused frame still has its old pixels, in this format.
  std::shared_ptr<Frame> acquire(const pixel::FrameFormat& format, std::size_t capacity) noexcept;
  std::shared_ptr<Frame> acquire(const pixel::FrameFormat& format) noexcept {
    return acquire(format, format.frame_bytes());
  }

 private:
  std::vector<std::shared_ptr<Frame>> frames_;
};

}  // namespace cscam::camera
