// The memory that the frames of an output queue or of write() are copied to.
#pragma once

#include <cstddef>
#include <memory>

#include "camera/frame.hpp"

namespace cscam::v4l2 {

/// Allocates frames of one format, and reuses them. The queue or FileWriter that fills them owns
/// it, and the device's mutex guards it.
class FrameAllocator {
 public:
  FrameAllocator(const pixel::FrameFormat& format, pixel::Size limit)
      : format_(format), limit_(limit) {}
  virtual ~FrameAllocator() = default;

  /// A frame to fill, of `capacity` bytes if it is compressed. Throws std::bad_alloc.
  std::shared_ptr<camera::Frame> acquire(std::size_t capacity);

  /// Reads a compressed frame's picture size from its header. Returns false if it has no header, or
  /// if the size is above the limit.
  virtual bool accept_compressed(camera::Frame& frame, std::size_t used);

  /// Called when the client's frames do not have the negotiated format.
  virtual void warn_of_wrong_format() {}

 protected:
  const pixel::FrameFormat format_;

 private:
  const pixel::Size limit_;
  camera::FramePool pool_;
};

}  // namespace cscam::v4l2
