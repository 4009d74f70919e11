#include "node/page_cache.hpp"

#include <algorithm>
#include <utility>
#include <vector>

#include "system/pages.hpp"

namespace cscam::node {

struct PageCache::Region {
  Region(std::size_t bytes, v4l2::ChargeRef memory_charge)
      : size(whole_pages(bytes)),
        charge(std::move(memory_charge)),
        is_written(size / page_size()) {}

  void show(camera::FrameRef new_frame, std::span<const std::uint8_t> bytes) {
    frame = std::move(new_frame);
    shown = bytes;
    if (!written) return;
    written.reset();
    is_written.assign(is_written.size(), false);
  }

  const std::size_t size;
  const v4l2::ChargeRef charge;
  bool orphaned = false;

  /// A page's contents are in `written` if it is marked so, else in `shown`, else zeros.
  camera::FrameRef frame;
  std::span<const std::uint8_t> shown;
  std::optional<Pages> written;
  std::vector<bool> is_written;
};

class PageCache::RegionMapping final : public v4l2::Mapping {
 public:
  RegionMapping(PageCache& cache, std::uint32_t offset, Region& region)
      : cache_(cache), offset_(offset), region_(region) {}
  ~RegionMapping() override {
    const std::scoped_lock lock{cache_.mutex_};
    region_.orphaned = true;
  }

  std::uint32_t offset() const override { return offset_; }

  bool show(camera::FrameRef frame, std::span<const std::uint8_t> bytes) override {
    {
      const std::scoped_lock lock{cache_.mutex_};
      region_.show(std::move(frame), bytes);
    }
    return cache_.store(offset_, bytes);
  }

  void forget() override {
    const std::scoped_lock lock{cache_.mutex_};
    region_.show(nullptr, {});
  }

  bool fetch(std::size_t start, std::span<std::uint8_t> to) override {
    return cache_.fetch(offset_ + start, to);
  }

 private:
  PageCache& cache_;
  const std::uint32_t offset_;
  Region& region_;
};

PageCache::PageCache(fuse_session* session, fuse_ino_t inode) : session_(session), inode_(inode) {}

PageCache::~PageCache() = default;

std::unique_ptr<v4l2::Mapping> PageCache::allocate(std::size_t size, v4l2::ChargeRef charge) {
  const std::scoped_lock lock{mutex_};
  std::uint64_t offset = first_offset;
  for (const auto& [start, region] : regions_) {
    if (offset + size <= start) break;
    offset = start + region->size;
  }
  if (offset + size > file_size) return nullptr;
  auto region = std::make_unique<Region>(size, std::move(charge));
  Region& added = *regions_.emplace(offset, std::move(region)).first->second;
  return std::make_unique<RegionMapping>(*this, offset, added);
}

void PageCache::collect(v4l2::Caller& caller) {
  std::vector<std::pair<std::uint64_t, std::size_t>> orphans;
  {
    const std::scoped_lock lock{mutex_};
    for (const auto& [offset, region] : regions_) {
      if (region->orphaned) orphans.emplace_back(offset, region->size);
    }
  }
  for (const auto& [offset, size] : orphans) {
    if (caller.maps(inode_, offset, size)) continue;
    fuse_lowlevel_notify_inval_inode(session_, inode_, offset, size);
    const std::scoped_lock lock{mutex_};
    regions_.erase(offset);
  }
}

/// Calls `visit(region, place in it, place in the range, count)` for each page, or part of one.
template <class Visit>
void PageCache::visit_pages(std::uint64_t offset, std::size_t size, const Visit& visit) {
  const std::scoped_lock lock{mutex_};
  for (std::size_t done = 0, count = 0; done < size; done += count) {
    const std::uint64_t place = offset + done;
    count = std::min<std::size_t>(size - done, page_size() - place % page_size());
    const auto after = regions_.upper_bound(place);
    if (after == regions_.begin()) continue;
    const auto& [start, region] = *std::prev(after);
    if (place - start < region->size) visit(*region, place - start, done, count);
  }
}

void PageCache::read(std::uint64_t offset, std::span<std::uint8_t> to) {
  std::ranges::fill(to, 0);
  visit_pages(offset, to.size(),
              [&](Region& region, std::size_t place, std::size_t done, std::size_t count) {
                const std::span<const std::uint8_t> from =
                    region.is_written[place / page_size()] ? region.written->bytes() : region.shown;
                if (place >= from.size()) return;
                std::copy_n(&from[place], std::min(count, from.size() - place), &to[done]);
              });
}

void PageCache::write_back(std::uint64_t offset, std::span<const std::uint8_t> bytes) {
  visit_pages(offset, bytes.size(),
              [&](Region& region, std::size_t place, std::size_t done, std::size_t count) {
                if (!region.written) region.written.emplace(region.size);
                std::copy_n(&bytes[done], count, &region.written->bytes()[place]);
                region.is_written[place / page_size()] = true;
              });
}

bool PageCache::store(std::uint64_t offset, std::span<const std::uint8_t> bytes) {
  fuse_bufvec vector{.count = 1};
  vector.buf[0] = {.size = bytes.size(), .mem = const_cast<std::uint8_t*>(bytes.data())};
  return fuse_lowlevel_notify_store(session_, inode_, offset, &vector, {}) == 0;
}

bool PageCache::fetch(std::uint64_t offset, std::span<std::uint8_t> to) {
  while (!to.empty()) {
    std::unique_lock lock{mutex_};
    destination_ = to;
    received_.reset();
    lock.unlock();
    if (fuse_lowlevel_notify_retrieve(session_, inode_, to.size(), offset, this) != 0) return false;
    lock.lock();
    answered_.wait(lock, [this] { return received_ || disconnected_; });
    if (!received_) return false;
    std::size_t count = *received_;
    lock.unlock();
    // The kernel stops at the first page that it does not have.
    if (count == 0) {
      count = std::min<std::size_t>(to.size(), page_size() - offset % page_size());
      read(offset, to.first(count));
    }
    offset += count;
    to = to.subspan(count);
  }
  return true;
}

void PageCache::retrieved(std::span<const std::uint8_t> bytes) {
  const std::scoped_lock lock{mutex_};
  received_ = std::min(bytes.size(), destination_.size());
  std::copy_n(bytes.begin(), *received_, destination_.begin());
  answered_.notify_one();
}

void PageCache::disconnect() {
  const std::scoped_lock lock{mutex_};
  disconnected_ = true;
  answered_.notify_one();
}

}  // namespace cscam::node
