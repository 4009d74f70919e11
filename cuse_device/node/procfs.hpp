// What /proc says of a thread that is waiting for our answer. A FUSE request carries little more
// than the thread's id, which is 0 if it lives outside our pid namespace.
#pragma once

#include <sys/types.h>

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "v4l2/transport.hpp"

namespace cscam::node {

struct ProcessInfo {
  v4l2::ProcessKey key;
  std::string name = "unknown";
};

/// The process that a thread belongs to. Never waits.
ProcessInfo process_of(pid_t thread);

/// The random bytes that the kernel gave the program at exec(): where they are.
std::optional<v4l2::Address> exec_random_address(pid_t thread);

/// Whether the thread is in stat() or one of its kin, rather than in open().
bool is_in_stat(pid_t thread);

struct DescriptorState {
  int flags;
  std::uint64_t position;
};

/// Of the descriptor that the thread's system call names first.
std::optional<DescriptorState> descriptor_state(pid_t thread);

struct MemoryArea {
  std::uint64_t start;
  std::uint64_t end;
  bool readable;
  bool writable;
  std::uint64_t offset;
  std::uint64_t inode;
  /// Valid during the visit.
  std::string_view path;
};

/// Visits in the order of their addresses those that the first `limit` bytes of its map list, for a
/// client can make that hundreds of megabytes long. False if there may be more.
bool visit_memory_areas(pid_t thread, std::size_t limit,
                        const std::function<void(const MemoryArea&)>& visit);

}  // namespace cscam::node
