#include "node/memory/buffer_space.hpp"

#include <vector>

#include "system/pages.hpp"

namespace cscam::node {

std::shared_ptr<v4l2::Mapping> BufferSpace::allocate(std::size_t size, v4l2::ChargeRef charge) {
  const MutexLock lock{mutex_};
  std::uint64_t offset = first_offset;
  for (const auto& [start, region] : regions_) {
    if (offset + size <= start) break;
    offset = start + region->extent.size;
  }
  if (offset + size > file_size) return nullptr;
  auto region =
      make_region({static_cast<std::uint32_t>(offset), round_up_to_pages(size), std::move(charge)});
  regions_.emplace(offset, region);
  return region;
}

bool BufferSpace::has_buffer(std::uint64_t offset, std::uint64_t size) {
  const MutexLock lock{mutex_};
  const auto found = regions_.find(offset);
  return found != regions_.end() && found->second.use_count() > 1 &&
         size <= found->second->extent.size;
}

void BufferSpace::collect(v4l2::Caller& caller) {
  std::vector<std::shared_ptr<Region>> unused;
  {
    const MutexLock lock{mutex_};
    for (const auto& [offset, region] : regions_) {
      if (region.use_count() == 1) unused.push_back(region);
    }
  }
  if (unused.empty()) return;
  const bool saw_all_maps =
      caller.visit_maps(inode_, [&](std::uint64_t offset, std::uint64_t size) {
        std::erase_if(unused, [&](const std::shared_ptr<Region>& region) {
          return offset < region->extent.offset + region->extent.size &&
                 region->extent.offset < offset + size;
        });
      });
  if (!saw_all_maps) return;
  for (const std::shared_ptr<Region>& region : unused) {
    region->discard();
    const MutexLock lock{mutex_};
    regions_.erase(region->extent.offset);
  }
}

}  // namespace cscam::node
