#include "pixel/fenced_frame.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <new>
#include <utility>

namespace cscam::test {
namespace {

constexpr std::uint8_t guard_byte = 0xa5;
constexpr std::size_t leading_guard = 128;
const std::size_t page = sysconf(_SC_PAGESIZE);

void unmap(std::span<std::uint8_t> region) {
  if (!region.empty()) munmap(region.data(), region.size() + page);
}

void reserve(std::span<std::uint8_t>& region, std::size_t bytes) {
  if (region.size() >= bytes) return;
  unmap(region);
  region = {};
  const std::size_t size = (bytes / page + 1) * page;
  void* memory = mmap(nullptr, size + page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED || mprotect(memory, size, PROT_READ | PROT_WRITE) != 0) {
    throw std::bad_alloc();
  }
  region = {static_cast<std::uint8_t*>(memory), size};
}

}  // namespace

FencedFrame::~FencedFrame() {
  std::ranges::for_each(regions_, unmap);
}

void FencedFrame::store(const pixel::FrameFormat& format, std::span<const std::uint8_t> frame,
                        std::size_t gap) {
  const pixel::ConstFrameView planes = pixel::view_of(format, frame);
  view_ = {};
  guards_.clear();
  for (std::size_t index = 0; index < regions_.size(); ++index) {
    const std::size_t buffer = index / pixel::max_planes;
    const std::span<const std::uint8_t> plane = planes.planes[buffer][index % pixel::max_planes];
    if (plane.empty()) continue;
    reserve(regions_[index], leading_guard + plane.size() + gap);
    const auto used = regions_[index].last(leading_guard + plane.size() + gap);
    std::ranges::fill(used, guard_byte);
    std::ranges::copy(plane, &used[leading_guard]);
    view_.planes[buffer][index % pixel::max_planes] = used.subspan(leading_guard, plane.size());
    guards_.insert(guards_.end(), {used.first(leading_guard), used.last(gap)});
  }
}

pixel::ConstFrameView FencedFrame::const_view() const {
  pixel::ConstFrameView view;
  for (std::size_t buffer = 0; buffer < view.planes.size(); ++buffer) {
    std::ranges::copy(view_.planes[buffer], view.planes[buffer].begin());
  }
  return view;
}

std::vector<std::uint8_t> FencedFrame::contents() const {
  std::vector<std::uint8_t> frame;
  for (const auto& buffer : view_.planes) {
    for (const auto plane : buffer) frame.insert(frame.end(), plane.begin(), plane.end());
  }
  return frame;
}

bool FencedFrame::guards_intact() const {
  return std::ranges::all_of(guards_, [](std::span<const std::uint8_t> guard) {
    return std::cmp_equal(std::ranges::count(guard, guard_byte), guard.size());
  });
}

}  // namespace cscam::test
