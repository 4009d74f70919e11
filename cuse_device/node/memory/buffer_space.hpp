// The file behind one handle, and the ranges of it that are buffers.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "v4l2/core/transport.hpp"

namespace cscam::node {

class BufferSpace : public v4l2::MappableMemory {
 public:
  /// Below this lies what write() passes through, where it uses the page cache.
  static constexpr std::uint32_t first_offset = 16 << 20;
  /// As large as a file can be that every program is able to open.
  static constexpr std::uint32_t file_size = (1U << 31) - (1 << 16);

  std::shared_ptr<v4l2::Mapping> allocate(std::size_t size, v4l2::ChargeRef charge) final;
  void collect(v4l2::Caller& caller) override;
  /// Those of buffers that outlast the close, to be held until the kernel forgets the inode.
  virtual std::vector<v4l2::ChargeRef> lingering_charges() { return {}; }

 protected:
  struct Place {
    std::uint32_t offset;
    /// Of whole pages.
    std::size_t size;
    v4l2::ChargeRef charge;
  };

  class Region : public v4l2::Mapping {
   public:
    explicit Region(Place its_place) : place(std::move(its_place)) {}

    std::uint32_t offset() const final { return place.offset; }
    /// Frees its memory, and leaves zeros for the next.
    virtual void discard() = 0;

    const Place place;
  };

  explicit BufferSpace(std::uint64_t inode) : inode_(inode) {}

  virtual std::shared_ptr<Region> make_region(Place place) = 0;

  const std::uint64_t inode_;
  /// Never held across a call into the kernel.
  std::mutex mutex_;
  /// By offset. One that nothing else refers to is an orphan.
  std::map<std::uint64_t, std::shared_ptr<Region>> regions_;
};

}  // namespace cscam::node
