// What the two kinds of MMAP memory, SharedMemory and PageCache, have in common.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "system/mutex.hpp"
#include "v4l2/base/transport.hpp"

namespace cscam::node {

/// Allocates buffers as ranges of the file that one handle has open. A range's offset is the one
/// that the client passes to mmap(). Each open file has one. The thread that reads its requests
/// and the workers call it, and `mutex_` guards the ranges.
class BufferSpace : public v4l2::MappableMemory {
 public:
  /// Buffers start here. Lower offsets are left for write(), whose data may pass through the page
  /// cache.
  static constexpr std::uint32_t first_offset = 16 << 20;
  /// Just under 2 GiB, so that a program without large-file support can open the file.
  static constexpr std::uint32_t file_size = (1U << 31) - (1 << 16);

  std::shared_ptr<v4l2::Mapping> allocate(std::size_t size, v4l2::ChargeRef charge) final;
  void collect(v4l2::Caller& caller) override;
  /// Whether a buffer starts at `offset`, and has at least `size` bytes.
  bool has_buffer(std::uint64_t offset, std::uint64_t size);
  /// The budget charges of buffers that may stay mapped after the file is closed. The caller keeps
  /// them until the kernel forgets the inode.
  virtual std::vector<v4l2::ChargeRef> charges_after_close() { return {}; }

 protected:
  /// A range of the file, and its charge against the memory budget.
  struct Extent {
    std::uint32_t offset;
    /// In bytes; a multiple of the page size.
    std::size_t size;
    v4l2::ChargeRef charge;
  };

  /// The memory of one plane of one buffer.
  class Region : public v4l2::Mapping {
   public:
    explicit Region(Extent its_extent) : extent(std::move(its_extent)) {}

    std::uint32_t offset() const final { return extent.offset; }
    /// Frees the memory. The range reads as zeros when it is allocated again.
    virtual void discard() = 0;

    const Extent extent;
  };

  explicit BufferSpace(std::uint64_t inode) : inode_(inode) {}

  virtual std::shared_ptr<Region> make_region(Extent extent) = 0;

  const std::uint64_t inode_;
  /// Never held across a call into the kernel.
  Mutex mutex_;
  /// Keyed by offset. `collect` frees a region once only this map refers to it and the client has
  /// unmapped it.
  std::map<std::uint64_t, std::shared_ptr<Region>> regions_ CSCAM_GUARDED_BY(mutex_);
};

}  // namespace cscam::node
