#include "node/caller.hpp"

#include <fcntl.h>
#include <sys/uio.h>

#include <algorithm>
#include <bit>

namespace cscam::node {
namespace {

/// process_vm_readv() or process_vm_writev(), for all the bytes or none that count.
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

const std::vector<MemoryArea>& ThreadCaller::areas() {
  if (!areas_) areas_ = memory_areas(thread_);
  return *areas_;
}

bool ThreadCaller::has_memory(v4l2::Address start, std::size_t size, bool writable) {
  const auto first = static_cast<std::uint64_t>(start);
  std::uint64_t covered = first;
  for (const MemoryArea& area : areas()) {
    if (area.start <= covered && covered < area.end && (writable ? area.writable : area.readable)) {
      covered = area.end;
    }
  }
  return covered - first >= size;
}

bool ThreadCaller::maps(std::uint64_t inode, std::uint64_t offset, std::size_t size) {
  return std::ranges::any_of(areas(), [&](const MemoryArea& area) {
    return area.inode == inode && area.offset < offset + size &&
           offset < area.offset + (area.end - area.start);
  });
}

std::optional<v4l2::Image> ThreadCaller::image() {
  v4l2::Image image{process_of(thread_).key};
  const std::optional<v4l2::Address> random = exec_random_address(thread_);
  if (image.process.id == 0 || !random || !read(*random, image.random)) return std::nullopt;
  return image;
}

bool ThreadCaller::nonblocking() {
  return ((current_ ? flags_ : descriptor_flags(thread_).value_or(flags_)) & O_NONBLOCK) != 0;
}

}  // namespace cscam::node
