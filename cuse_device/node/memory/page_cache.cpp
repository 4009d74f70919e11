#include "node/memory/page_cache.hpp"

#include <algorithm>
#include <utility>
#include <vector>

#include "system/pages.hpp"

namespace cscam::node {

class PageCache::CachedRegion final : public Region {
 public:
  CachedRegion(PageCache& cache, Extent its_extent)
      : Region(std::move(its_extent)), is_written(extent.size / page_size()), cache_(cache) {}

  bool store_frame(camera::FrameRef frame, std::span<const std::uint8_t> bytes) override {
    keep_contents(std::move(frame), bytes);
    return cache_.store(extent.offset, bytes);
  }

  void drop_frame() override { keep_contents(nullptr, {}); }

  bool fetch(std::size_t start, std::span<std::uint8_t> to) override {
    return cache_.fetch(extent.offset + start, to);
  }

  void discard() override {
    fuse_lowlevel_notify_inval_inode(cache_.session_, cache_.inode_, extent.offset, extent.size);
  }

  /// A page's contents are in `written` if `is_written` is set for it. Otherwise they are in
  /// `stored`, and zeros beyond its end.
  std::span<const std::uint8_t> stored;
  std::optional<Pages> written;
  std::vector<bool> is_written;

 private:
  void keep_contents(camera::FrameRef frame, std::span<const std::uint8_t> bytes) {
    const MutexLock lock{cache_.mutex_};
    frame_ = std::move(frame);
    stored = bytes;
    if (!written) return;
    written.reset();
    is_written.assign(is_written.size(), false);
  }

  PageCache& cache_;
  camera::FrameRef frame_;
};

std::shared_ptr<BufferSpace::Region> PageCache::make_region(Extent extent) {
  return std::make_shared<CachedRegion>(*this, std::move(extent));
}

/// Calls `visit(region, offset in the region, offset in the range, byte count)` for each page, or
/// part of a page, that belongs to a buffer.
template <class Visit>
void PageCache::visit_pages(std::uint64_t offset, std::size_t size, const Visit& visit) {
  const MutexLock lock{mutex_};
  for (std::size_t done = 0, count = 0; done < size; done += count) {
    const std::uint64_t position = offset + done;
    count = std::min<std::size_t>(size - done, page_size() - position % page_size());
    const auto after = regions_.upper_bound(position);
    if (after == regions_.begin()) continue;
    const auto& [start, region] = *std::prev(after);
    if (position - start < region->extent.size)
      visit(static_cast<CachedRegion&>(*region), position - start, done, count);
  }
}

bool PageCache::read(std::uint64_t offset, std::span<std::uint8_t> to) {
  bool found = false;
  std::ranges::fill(to, 0);
  visit_pages(offset, to.size(),
              [&](CachedRegion& region, std::size_t position, std::size_t done, std::size_t count) {
                found = true;
                const std::span<const std::uint8_t> from = region.is_written[position / page_size()]
                                                               ? region.written->bytes()
                                                               : region.stored;
                if (position >= from.size()) return;
                std::copy_n(&from[position], std::min(count, from.size() - position), &to[done]);
              });
  return found;
}

void PageCache::write_back(std::uint64_t offset, std::span<const std::uint8_t> bytes) {
  visit_pages(offset, bytes.size(),
              [&](CachedRegion& region, std::size_t position, std::size_t done, std::size_t count) {
                if (!region.written) region.written.emplace(region.extent.size);
                std::copy_n(&bytes[done], count, &region.written->bytes()[position]);
                region.is_written[position / page_size()] = true;
              });
}

bool PageCache::store(std::uint64_t offset, std::span<const std::uint8_t> bytes) {
  fuse_bufvec vector{.count = 1};
  vector.buf[0] = {.size = bytes.size(), .mem = const_cast<std::uint8_t*>(bytes.data())};
  return fuse_lowlevel_notify_store(session_, inode_, offset, &vector, {}) == 0;
}

bool PageCache::fetch(std::uint64_t offset, std::span<std::uint8_t> to) {
  while (!to.empty()) {
    MutexLock lock{mutex_};
    destination_ = to;
    received_.reset();
    lock.unlock();
    if (fuse_lowlevel_notify_retrieve(session_, inode_, to.size(), offset, this) != 0) return false;
    lock.lock();
    reply_arrived_.wait(lock.for_waiting(),
                        [this]() CSCAM_REQUIRES(mutex_) { return received_ || disconnected_; });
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
  const MutexLock lock{mutex_};
  received_ = std::min(bytes.size(), destination_.size());
  std::copy_n(bytes.begin(), *received_, destination_.begin());
  reply_arrived_.notify_one();
}

void PageCache::disconnect() {
  const MutexLock lock{mutex_};
  disconnected_ = true;
  reply_arrived_.notify_one();
}

}  // namespace cscam::node
