#include "camera/frame.hpp"

#include <sys/mman.h>

#include <new>

namespace cscam::camera {
namespace {

constexpr int spare_frames = 2;

bool suits(Frame& frame, const pixel::FrameFormat& format, std::size_t capacity) {
  return frame.memory().size() == capacity &&
         (frame.format() == format ||
          (frame.format().pixel_format().compressed && format.pixel_format().compressed));
}

}  // namespace

// Mapped rather than taken from the heap, so that the system gets it back at once.
Frame::Frame(const pixel::FrameFormat& format, std::size_t capacity)
    : format_(format), used_(capacity) {
  void* memory =
      mmap(nullptr, capacity, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  madvise(memory, capacity, MADV_HUGEPAGE);
  madvise(memory, capacity, MADV_DONTFORK);
  memory_ = {static_cast<std::uint8_t*>(memory), capacity};
}

Frame::~Frame() {
  munmap(memory_.data(), memory_.size());
}

std::shared_ptr<Frame> FramePool::acquire(const pixel::FrameFormat& format,
                                          std::size_t capacity) noexcept {
  std::shared_ptr<Frame> found;
  int spares = 0;
  std::erase_if(frames_, [&](const std::shared_ptr<Frame>& frame) {
    if (frame.use_count() > 1) return false;
    // use_count() orders nothing. Dropping a reference does, after the last reader dropped its own.
    std::shared_ptr<Frame>{frame}.reset();
    if (!suits(*frame, format, capacity)) return true;
    if (found) return ++spares > spare_frames;
    found = frame;
    return false;
  });
  if (found) {
    found->describe(format, capacity);
    return found;
  }
  try {
    return frames_.emplace_back(std::make_shared<Frame>(format, capacity));
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
}

}  // namespace cscam::camera
