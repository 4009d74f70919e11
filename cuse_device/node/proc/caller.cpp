#include "node/proc/caller.hpp"

#include <fcntl.h>
#include <sys/uio.h>

#include <bit>

namespace cscam::node {
namespace {

/// Enough for as many mappings as Linux allows by default, with paths of ordinary length.
constexpr std::size_t longest_map = std::size_t{8} << 20;

/// `copy` is process_vm_readv() or process_vm_writev(). A partial copy counts as a failure.
template <class Copy>
bool transfer(Copy copy, pid_t thread, v4l2::Address address, void* local, std::size_t size) {
  if (thread == 0) return false;
  const iovec ours{local, size};
  const iovec theirs{std::bit_cast<void*>(static_cast<std::uintptr_t>(address)), size};
  return copy(thread, &ours, 1, &theirs, 1, 0) == static_cast<ssize_t>(size);
}

}  // namespace

bool ThreadCaller::read(v4l2::Address from, std::span<std::uint8_t> to) {
  return transfer(process_vm_readv, thread_, from, to.data(), to.size());
}

bool ThreadCaller::write(v4l2::Address to, std::span<const std::uint8_t> from) {
  return transfer(process_vm_writev, thread_, to, const_cast<std::uint8_t*>(from.data()),
                  from.size());
}

bool ThreadCaller::has_memory(v4l2::Address start, std::size_t size, bool writable) {
  const auto first = static_cast<std::uint64_t>(start);
  std::uint64_t covered = first;
  const bool all_seen = visit_memory_areas(thread_, longest_map, [&](const MemoryArea& area) {
    if (area.start <= covered && covered < area.end && (writable ? area.writable : area.readable)) {
      covered = area.end;
    }
  });
  // If the list of mappings was cut short, assume that the memory exists. The copy will fail if it
  // does not.
  return covered - first >= size || !all_seen;
}

bool ThreadCaller::visit_maps(std::uint64_t inode,
                              const std::function<void(std::uint64_t, std::uint64_t)>& visit) {
  return visit_memory_areas(thread_, longest_map, [&](const MemoryArea& area) {
    if (area.inode == inode) visit(area.offset, area.end - area.start);
  });
}

std::optional<v4l2::AddressSpace> ThreadCaller::address_space() {
  v4l2::AddressSpace image{process_of(thread_).key};
  const std::optional<v4l2::Address> random = exec_random_address(thread_);
  if (image.process.id == 0 || !random || !read(*random, image.random)) return std::nullopt;
  return image;
}

bool ThreadCaller::nonblocking() {
  const auto state = fdinfo_ ? fdinfo_->state(thread_) : std::nullopt;
  return ((state ? state->flags : flags_) & O_NONBLOCK) != 0;
}

}  // namespace cscam::node
