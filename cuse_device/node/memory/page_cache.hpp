// MMAP buffers for when FUSE passthrough is not available.
#pragma once

#include <fuse_lowlevel.h>

#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "node/memory/buffer_space.hpp"

namespace cscam::node {

/// Uses the page cache of a handle's inode as its buffer memory. Frames go in with
/// FUSE_NOTIFY_STORE and come out with FUSE_NOTIFY_RETRIEVE. The kernel may evict any page and read
/// it again, so this class also keeps the contents. BufferSpace describes its owner and its lock.
class PageCache final : public BufferSpace {
 public:
  PageCache(fuse_session* session, fuse_ino_t inode) : BufferSpace(inode), session_(session) {}

  std::string_view kind() const override { return "page cache"; }

  // The session's thread calls these four. The kernel holds page locks until it gets their replies,
  // so they must not wait for anything that needs a page lock.

  /// Supplies pages that are not in the cache. Returns false if none of them belongs to a buffer.
  bool read(std::uint64_t offset, std::span<std::uint8_t> to) CSCAM_EXCLUDES(mutex_);
  /// Saves pages that the client has changed, so that the kernel may evict them.
  void write_back(std::uint64_t offset, std::span<const std::uint8_t> bytes);
  /// Receives the kernel's reply to the FUSE_NOTIFY_RETRIEVE that `fetch` sent.
  void retrieved(std::span<const std::uint8_t> bytes);
  /// Makes `fetch` fail instead of waiting, because the connection has ended.
  void disconnect();

 private:
  class CachedRegion;

  std::shared_ptr<Region> make_region(Extent extent) override;
  template <class Visit>
  void visit_pages(std::uint64_t offset, std::size_t size, const Visit& visit)
      CSCAM_EXCLUDES(mutex_);
  bool store(std::uint64_t offset, std::span<const std::uint8_t> bytes) CSCAM_EXCLUDES(mutex_);
  bool fetch(std::uint64_t offset, std::span<std::uint8_t> to) CSCAM_EXCLUDES(mutex_);

  fuse_session* const session_;

  // `mutex_` also guards the contents of each CachedRegion.

  /// Only one `fetch` runs at a time. These say where the kernel's next reply goes, and how many
  /// bytes it had.
  std::condition_variable reply_arrived_;
  std::span<std::uint8_t> destination_ CSCAM_GUARDED_BY(mutex_);
  std::optional<std::size_t> received_ CSCAM_GUARDED_BY(mutex_);
  bool disconnected_ CSCAM_GUARDED_BY(mutex_) = false;
};

}  // namespace cscam::node
