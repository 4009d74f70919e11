// MMAP buffers through FUSE. Each handle is an inode of its own, and that inode's page cache is
// its buffer memory. The kernel may evict any page and ask for it again, so we keep the contents.
#pragma once

#include <fuse_lowlevel.h>

#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <span>

#include "v4l2/transport.hpp"

namespace cscam::node {

class PageCache final : public v4l2::MappableMemory {
 public:
  /// Below this lies what read() and write() pass through.
  static constexpr std::uint32_t first_offset = 16 << 20;
  /// As large as a file can be that every program is able to open.
  static constexpr std::uint32_t file_size = (1U << 31) - (1 << 16);

  PageCache(fuse_session* session, fuse_ino_t inode);
  ~PageCache() override;

  std::unique_ptr<v4l2::Mapping> allocate(std::size_t size, v4l2::ChargeRef charge) override;
  void collect(v4l2::Caller& caller) override;

  // For the session's thread. The kernel holds page locks until these are answered, so they wait
  // for nothing that needs one.

  /// The contents of pages that the kernel lacks.
  void read(std::uint64_t offset, std::span<std::uint8_t> to);
  /// Pages that the client changed and the kernel may now drop.
  void write_back(std::uint64_t offset, std::span<const std::uint8_t> bytes);
  /// The kernel's answer to a `fetch`.
  void retrieved(std::span<const std::uint8_t> bytes);
  /// No answer will come any more.
  void disconnect();

 private:
  struct Region;
  class RegionMapping;

  template <class Visit>
  void visit_pages(std::uint64_t offset, std::size_t size, const Visit& visit);
  bool store(std::uint64_t offset, std::span<const std::uint8_t> bytes);
  bool fetch(std::uint64_t offset, std::span<std::uint8_t> to);

  fuse_session* const session_;
  const fuse_ino_t inode_;

  /// Guards all below, and is never held across a call into the kernel.
  std::mutex mutex_;
  /// By offset.
  std::map<std::uint64_t, std::unique_ptr<Region>> regions_;

  /// The one fetch under way: where its next piece goes, and how large that turned out to be.
  std::condition_variable answered_;
  std::span<std::uint8_t> destination_;
  std::optional<std::size_t> received_;
  bool disconnected_ = false;
};

}  // namespace cscam::node
