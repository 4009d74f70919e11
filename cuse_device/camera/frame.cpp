#include "camera/frame.hpp"

#include <cstring>
#include <new>

namespace cscam::camera {
namespace {

constexpr int spare_frames = 2;

bool is_reusable_for(Frame& frame, const pixel::FrameFormat& format, std::size_t capacity) {
  return frame.memory().size() == capacity &&
         (frame.format() == format ||
          (frame.format().pixel_format().compressed && format.pixel_format().compressed));
}

bool same_frame(const FrameRef& one, const FrameRef& other) {
  if (one == other) return true;
  return one && other && one->format() == other->format() &&
         one->bytes().size() == other->bytes().size() &&
         std::memcmp(one->bytes().data(), other->bytes().data(), one->bytes().size()) == 0;
}

}  // namespace

bool same_picture(const Picture& one, const Picture& other) {
  return one.content == other.content && one.presentation == other.presentation &&
         same_frame(one.frame, other.frame) && same_frame(one.deinterlaced, other.deinterlaced);
}

std::shared_ptr<Frame> FramePool::acquire(const pixel::FrameFormat& format,
                                          std::size_t capacity) noexcept {
  std::shared_ptr<Frame> found;
  int spares = 0;
  std::erase_if(frames_, [&](const std::shared_ptr<Frame>& frame) {
    if (frame.use_count() > 1) return false;
    // use_count() is a relaxed load. Taking and dropping a reference synchronises with the last
    // reader's release, so that our writes cannot overtake its reads.
    std::shared_ptr<Frame>{frame}.reset();
    if (!is_reusable_for(*frame, format, capacity)) return true;
    if (found) return ++spares > spare_frames;
    found = frame;
    return false;
  });
  if (found) {
    found->set_payload(format, capacity);
    return found;
  }
  try {
    return frames_.emplace_back(std::make_shared<Frame>(format, capacity));
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
}

}  // namespace cscam::camera
