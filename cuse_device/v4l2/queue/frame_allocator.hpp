// Where a client's frames are copied to.
#pragma once

#include <cstddef>
#include <memory>

#include "camera/frame.hpp"

namespace cscam::v4l2 {

/// Used under the device's mutex.
class FrameAllocator {
 public:
  FrameAllocator(const pixel::FrameFormat& format, pixel::Size limit)
      : format_(format), limit_(limit) {}
  virtual ~FrameAllocator() = default;

  /// A frame to fill, of `capacity` bytes if it is compressed. Throws std::bad_alloc.
  std::shared_ptr<camera::Frame> acquire(std::size_t capacity);

  /// Takes a compressed frame's size from its header. False if it has none, or one above the limit.
  virtual bool accept_compressed(camera::Frame& frame, std::size_t used);

  /// The client's frames are not in the format.
  virtual void warn_of_misfit() {}

 protected:
  const pixel::FrameFormat format_;

 private:
  const pixel::Size limit_;
  camera::FramePool pool_;
};

}  // namespace cscam::v4l2
