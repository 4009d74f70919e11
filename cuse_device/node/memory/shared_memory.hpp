// MMAP buffers that the client and the daemon both map, in a memfd. The client gets it through
// FUSE passthrough, or from the preload library.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "node/memory/buffer_space.hpp"
#include "system/descriptor.hpp"

namespace cscam::node {

/// Keeps a handle's buffers in one sealed memfd, so that frames need no copy between the daemon and
/// the client. BufferSpace describes its owner and its lock.
class SharedMemory final : public BufferSpace {
 public:
  /// Returns null if no memfd can be made. `invalidate_entry` must ask the kernel to drop its
  /// cached directory entry for the inode, without waiting for that.
  static std::unique_ptr<SharedMemory> create(std::uint64_t inode, v4l2::Role role,
                                              std::function<void()> invalidate_entry);
  /// For a client that maps the memfd itself. Sets errno if it returns null.
  static std::unique_ptr<SharedMemory> create(v4l2::Role role);
  SharedMemory(std::uint64_t inode, v4l2::Role role, Descriptor file,
               std::function<void()> invalidate_entry);
  ~SharedMemory() override;

  /// The memfd.
  const Descriptor& file() const { return file_; }

  std::string_view kind() const override { return "shared"; }
  void collect(v4l2::Caller& caller) override;
  std::vector<v4l2::ChargeRef> charges_after_close() override;

 private:
  class SharedRegion;

  std::shared_ptr<Region> make_region(Extent extent) override;

  const v4l2::Role role_;
  const Descriptor file_;
  const std::function<void()> invalidate_entry_;
};

/// Why the configuration rules out shared buffers, whatever the kernel supports. Empty if it allows
/// them.
std::optional<std::string_view> why_sharing_is_disabled();

/// Why buffers will not be shared: the reason above, or a missing kernel feature or privilege. It
/// is a prediction for `cscam doctor`, made without mounting anything.
std::optional<std::string_view> why_sharing_is_unavailable();

}  // namespace cscam::node
