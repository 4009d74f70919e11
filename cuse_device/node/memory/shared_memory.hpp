// MMAP buffers that the client and the daemon both map, by FUSE passthrough to a memfd.
#pragma once

#include <fuse_lowlevel.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "node/memory/buffer_space.hpp"
#include "system/descriptor.hpp"

namespace cscam::node {

class SharedMemory final : public BufferSpace {
 public:
  /// The file that a handle was opened by.
  struct Entry {
    fuse_session* session;
    fuse_ino_t inode;
    /// Has the kernel drop the name that leads to the inode. It must not wait.
    std::function<void()> invalidate;
  };

  /// Null where it cannot be had.
  static std::unique_ptr<SharedMemory> create(Entry entry, v4l2::Role role);
  SharedMemory(Entry entry, v4l2::Role role, Descriptor file, std::uint32_t backing_id);
  ~SharedMemory() override;

  /// For the answer to the open.
  std::uint32_t backing_id() const { return backing_id_; }

  std::string_view kind() const override { return "shared"; }
  void collect(v4l2::Caller& caller) override;
  std::vector<v4l2::ChargeRef> lingering_charges() override;

 private:
  class SharedRegion;

  std::shared_ptr<Region> make_region(Place place) override;

  const Entry entry_;
  const v4l2::Role role_;
  const Descriptor file_;
  const std::uint32_t backing_id_;
};

}  // namespace cscam::node
