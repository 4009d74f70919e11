#include "node/memory/page_cache.hpp"

#include <algorithm>
#include <utility>
#include <vector>

#include "system/pages.hpp"

namespace cscam::node {

class PageCache::CachedRegion final : public Region {
 public:
  CachedRegion(PageCache& cache, Place its_place)
      : Region(std::move(its_place)), is_written(place.size / page_size()), cache_(cache) {}

  bool show(camera::FrameRef frame, std::span<const std::uint8_t> bytes) override {
    remember(std::move(frame), bytes);
    return cache_.store(place.offset, bytes);
  }

  void forget() override { remember(nullptr, {}); }

  bool fetch(std::size_t start, std::span<std::uint8_t> to) override {
    return cache_.fetch(place.offset + start, to);
  }

  void discard() override {
    fuse_lowlevel_notify_inval_inode(cache_.session_, cache_.inode_, place.offset, place.size);
  }

  /// A page's contents are in `written` if it is marked so, else in `shown`, else zeros.
  std::span<const std::uint8_t> shown;
  std::optional<Pages> written;
  std::vector<bool> is_written;

 private:
  void remember(camera::FrameRef frame, std::span<const std::uint8_t> bytes) {
    const std::scoped_lock lock{cache_.mutex_};
    frame_ = std::move(frame);
    shown = bytes;
    if (!written) return;
    written.reset();
    is_written.assign(is_written.size(), false);
  }

  PageCache& cache_;
  camera::FrameRef frame_;
};

std::shared_ptr<BufferSpace::Region> PageCache::make_region(Place place) {
  return std::make_shared<CachedRegion>(*this, std::move(place));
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
    if (place - start < region->place.size)
      visit(static_cast<CachedRegion&>(*region), place - start, done, count);
  }
}

bool PageCache::read(std::uint64_t offset, std::span<std::uint8_t> to) {
  bool found = false;
  std::ranges::fill(to, 0);
  visit_pages(offset, to.size(),
              [&](CachedRegion& region, std::size_t place, std::size_t done, std::size_t count) {
                found = true;
                const std::span<const std::uint8_t> from =
                    region.is_written[place / page_size()] ? region.written->bytes() : region.shown;
                if (place >= from.size()) return;
                std::copy_n(&from[place], std::min(count, from.size() - place), &to[done]);
              });
  return found;
}

void PageCache::write_back(std::uint64_t offset, std::span<const std::uint8_t> bytes) {
  visit_pages(offset, bytes.size(),
              [&](CachedRegion& region, std::size_t place, std::size_t done, std::size_t count) {
                if (!region.written) region.written.emplace(region.place.size);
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
