#include "v4l2/queue/frame_allocator.hpp"

#include <new>

#include "cscam/pixel/jpeg.hpp"
#include "system/log.hpp"

namespace cscam::v4l2 {

std::shared_ptr<camera::Frame> FrameAllocator::acquire(std::size_t capacity) {
  auto frame =
      pool_.acquire(format_, format_.pixel_format().compressed ? capacity : format_.frame_bytes());
  if (!frame) throw std::bad_alloc();
  return frame;
}

bool FrameAllocator::accept_compressed(camera::Frame& frame, std::size_t used) {
  const std::optional<pixel::Size> size = pixel::jpeg_size(frame.memory().first(used));
  if (!size || size->width > limit_.width || size->height > limit_.height) {
    log::debug("dropped a frame: {}", size ? "it claims more than --max-size" : "it is not a JPEG");
    return false;
  }
  frame.set_payload({format_.pixel_format(), *size, format_.colorimetry()}, used);
  return true;
}

}  // namespace cscam::v4l2
