// What /proc says of a thread that is waiting for our answer. A FUSE request carries little more
// than the thread's id, which is 0 if it lives outside our pid namespace.
#pragma once

#include <sys/types.h>

#include <array>
#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "system/descriptor.hpp"
#include "v4l2/core/transport.hpp"

namespace cscam::node {

/// The file /proc/TID/`name`.
std::optional<std::string> read_proc(pid_t thread, std::string_view name);

struct ProcessInfo {
  v4l2::ProcessKey key;
  std::string name = "unknown";
};

/// The process that a thread belongs to. Never waits.
ProcessInfo process_of(pid_t thread);

/// The random bytes that the kernel gave the program at exec(): where they are.
std::optional<v4l2::Address> exec_random_address(pid_t thread);

struct SystemCall {
  /// Empty if the thread is in none.
  std::optional<std::uint64_t> number;
  std::uint64_t first_argument;
  /// The rest then means nothing.
  bool by_io_uring_worker;
};

/// Waits up to half a second for the thread to go to sleep. On failure errno says why.
std::optional<SystemCall> system_call(pid_t thread);

/// What the thread will meet as it leaves the kernel. `other` includes whatever runs a handler.
enum class PendingSignal : std::uint8_t { none_or_stop, fatal, other };

/// Never waits.
PendingSignal pending_signal(pid_t thread);

/// Its RLIMIT_FSIZE in bytes, if it has one. Never waits.
std::optional<std::uint64_t> file_size_limit(pid_t thread);

struct DescriptorState {
  int flags;
  std::uint64_t position;
};

/// Tells what only a client's descriptor knows of one open file. For any threads at once.
class DescriptorWatch {
 public:
  /// Finding the descriptor costs half as much as converting a frame. A file with an inode to
  /// itself can be known again, so the first descriptor that is found serves while it is the
  /// file's.
  explicit DescriptorWatch(std::optional<std::uint64_t> own_inode) : own_inode_(own_inode) {}

  /// `thread` is in a system call that names the file first.
  std::optional<DescriptorState> state(pid_t thread);

 private:
  const std::optional<std::uint64_t> own_inode_;
  std::mutex mutex_;
  /// Its file in /proc/TID/fdinfo, and the mount that this named.
  Descriptor known_;
  std::optional<std::uint64_t> mount_;
};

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
