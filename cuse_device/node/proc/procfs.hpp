// Reads what /proc says about a client thread that waits for our reply. A FUSE request carries
// little more than the thread's id, which is 0 if the thread is outside our pid namespace.
#pragma once

#include <sys/types.h>

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "system/descriptor.hpp"
#include "system/mutex.hpp"
#include "v4l2/base/transport.hpp"

namespace cscam::node {

/// The file /proc/TID/`name`.
std::optional<std::string> read_proc(pid_t thread, std::string_view name);

struct ProcessInfo {
  v4l2::ProcessKey key;
  std::string name = "unknown";
};

/// The process that a thread belongs to. Never waits.
ProcessInfo process_of(pid_t thread);

/// The address of the AT_RANDOM bytes, which the kernel makes anew at each exec().
std::optional<v4l2::Address> exec_random_address(pid_t thread);

struct SystemCall {
  /// Empty if the thread is not in a system call.
  std::optional<std::uint64_t> number;
  std::uint64_t first_argument;
  /// If this is set, the other members have no meaning.
  bool by_io_uring_worker;
};

/// Waits up to half a second for the thread to go to sleep. On failure errno says why.
std::optional<SystemCall> system_call(pid_t thread);

/// The kind of signal that the thread will get when it leaves the kernel. A signal that runs a
/// handler counts as `other`.
enum class PendingSignal : std::uint8_t { none_or_stop, fatal, other };

/// Never waits.
PendingSignal pending_signal(pid_t thread);

/// The thread's RLIMIT_FSIZE in bytes, if it has one. Never waits.
std::optional<std::uint64_t> file_size_limit(pid_t thread);

/// An open file's status flags, such as O_NONBLOCK, and its position.
struct DescriptorState {
  int flags;
  std::uint64_t position;
};

/// Reads the state of one open file from the client's /proc/TID/fdinfo, because FUSE does not send
/// it with every request. Each open file owns one, and any thread may call it.
class FdinfoReader {
 public:
  /// Finding the client's descriptor costs half as much as converting a frame. If the file has an
  /// inode to itself, its fdinfo file can be recognised again, and so is kept open for as long as
  /// it names that inode.
  explicit FdinfoReader(std::optional<std::uint64_t> own_inode) : own_inode_(own_inode) {}

  /// `thread` must be in a system call whose first argument is the file's descriptor.
  std::optional<DescriptorState> state(pid_t thread);

 private:
  const std::optional<std::uint64_t> own_inode_;
  Mutex mutex_;
  /// The fdinfo file from the last call, and the mount id that it showed.
  Descriptor cached_file_ CSCAM_GUARDED_BY(mutex_);
  std::optional<std::uint64_t> mount_ CSCAM_GUARDED_BY(mutex_);
};

/// One line of /proc/TID/maps.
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

/// Calls `visit` for each mapping, in order of address. It reads only `limit` bytes of
/// /proc/TID/maps, because a client can make that file hundreds of megabytes long. Returns false if
/// there may be more mappings.
bool visit_memory_areas(pid_t thread, std::size_t limit,
                        const std::function<void(const MemoryArea&)>& visit);

}  // namespace cscam::node
