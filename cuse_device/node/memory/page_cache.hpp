// MMAP buffers where they cannot be shared. Each handle is an inode of its own, and that inode's
// page cache is its buffer memory. The kernel may evict any page and ask for it again, so we keep
// the contents.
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

class PageCache final : public BufferSpace {
 public:
  PageCache(fuse_session* session, fuse_ino_t inode) : BufferSpace(inode), session_(session) {}

  std::string_view kind() const override { return "page cache"; }

  // For the session's thread. The kernel holds page locks until these are answered, so they wait
  // for nothing that needs one.

  /// The contents of pages that the kernel lacks. False if none of them is a buffer's.
  bool read(std::uint64_t offset, std::span<std::uint8_t> to);
  /// Pages that the client changed and the kernel may now drop.
  void write_back(std::uint64_t offset, std::span<const std::uint8_t> bytes);
  /// The kernel's answer to a `fetch`.
  void retrieved(std::span<const std::uint8_t> bytes);
  /// No answer will come any more.
  void disconnect();

 private:
  class CachedRegion;

  std::shared_ptr<Region> make_region(Place place) override;
  template <class Visit>
  void visit_pages(std::uint64_t offset, std::size_t size, const Visit& visit);
  bool store(std::uint64_t offset, std::span<const std::uint8_t> bytes);
  bool fetch(std::uint64_t offset, std::span<std::uint8_t> to);

  fuse_session* const session_;

  // The mutex guards these too, and the contents of the regions.

  /// The one fetch under way: where its next piece goes, and how large that turned out to be.
  std::condition_variable answered_;
  std::span<std::uint8_t> destination_;
  std::optional<std::size_t> received_;
  bool disconnected_ = false;
};

}  // namespace cscam::node
