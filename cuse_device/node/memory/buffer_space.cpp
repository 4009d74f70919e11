#include "node/memory/buffer_space.hpp"

#include <vector>

#include "system/pages.hpp"

namespace cscam::node {

std::shared_ptr<v4l2::Mapping> BufferSpace::allocate(std::size_t size, v4l2::ChargeRef charge) {
  const std::scoped_lock lock{mutex_};
  std::uint64_t offset = first_offset;
  for (const auto& [start, region] : regions_) {
    if (offset + size <= start) break;
    offset = start + region->place.size;
  }
  if (offset + size > file_size) return nullptr;
  auto region =
      make_region({static_cast<std::uint32_t>(offset), whole_pages(size), std::move(charge)});
  regions_.emplace(offset, region);
  return region;
}

void BufferSpace::collect(v4l2::Caller& caller) {
  std::vector<std::shared_ptr<Region>> orphans;
  {
    const std::scoped_lock lock{mutex_};
    for (const auto& [offset, region] : regions_) {
      if (region.use_count() == 1) orphans.push_back(region);
    }
  }
  if (orphans.empty()) return;
  const bool certain = caller.visit_maps(inode_, [&](std::uint64_t offset, std::uint64_t size) {
    std::erase_if(orphans, [&](const std::shared_ptr<Region>& region) {
      return offset < region->place.offset + region->place.size &&
             region->place.offset < offset + size;
    });
  });
  if (!certain) return;
  for (const std::shared_ptr<Region>& region : orphans) {
    region->discard();
    const std::scoped_lock lock{mutex_};
    regions_.erase(region->place.offset);
  }
}

}  // namespace cscam::node
