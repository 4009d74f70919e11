// The interfaces that a transport, such as FUSE, CUSE or preload, implements for the driver.
#pragma once

#include <sys/types.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <stop_token>
#include <string_view>

#include "camera/camera.hpp"
#include "v4l2/base/budget.hpp"

namespace cscam::v4l2 {

/// Readers use the capture node. Producers use the input node, which to V4L2 is an output. The
/// node of a memory-to-memory device is both.
enum class Role : std::uint8_t { capture, input, both };

/// Whether a node has the queue of `direction`, which is `capture` or `input`.
constexpr bool has_direction(Role node, Role direction) {
  return node == direction || node == Role::both;
}

/// An address in a caller's memory.
enum class Address : std::uint64_t {};

/// Identifies a process, even after its id has been reused. The id is 0 if the daemon cannot see
/// the process.
struct ProcessKey {
  pid_t id = 0;
  std::uint64_t start_time = 0;

  bool operator==(const ProcessKey&) const = default;
};

/// Identifies an address space. fork() and exec() each make a new one. `random` holds the AT_RANDOM
/// bytes that the kernel chose at exec().
struct AddressSpace {
  ProcessKey process;
  std::array<std::uint8_t, 16> random{};

  bool operator==(const AddressSpace&) const = default;
};

/// A property by which an app is recognised. Any process can fake it, so it must never grant a
/// right.
struct AppSignature {
  enum class Kind : std::uint8_t {
    /// The name of the program's file.
    program,
    /// Part of the command line.
    argument,
    /// The start of the name of the thread that calls.
    thread,
    /// The start of the name of a file that is mapped.
    library,
  };

  Kind kind;
  /// If this is empty, the signature matches nothing.
  std::string_view text;
};

/// The thread that made a request. The transport owns this object, which is valid only until the
/// request is answered: after that the thread's id may belong to another process. Every function
/// but `interruption` may take long, so the driver calls them without its mutex.
class Caller {
 public:
  virtual ~Caller() = default;

  virtual bool read(Address from, std::span<std::uint8_t> to) = 0;
  virtual bool write(Address to, std::span<const std::uint8_t> from) = 0;
  /// Whether all of a range is mapped, and if asked, writable.
  virtual bool has_memory(Address start, std::size_t size, bool writable) = 0;
  /// Calls `visit(offset, size)` for each range of this inode that the caller has mapped. Returns
  /// false if the list may be incomplete.
  virtual bool visit_maps(std::uint64_t inode,
                          const std::function<void(std::uint64_t, std::uint64_t)>& visit) = 0;
  virtual std::optional<AddressSpace> address_space() = 0;
  virtual bool has(const AppSignature& signature) = 0;

  /// Whether the descriptor has O_NONBLOCK now.
  virtual bool nonblocking() = 0;
  /// A stop is requested on this token when the caller gets a signal.
  virtual std::stop_token interruption() = 0;
};

/// The memory of one MMAP plane. Its Buffer owns it. If the buffer is freed while the client still
/// maps it, the memory is orphaned, as in V4L2_BUF_CAP_SUPPORTS_ORPHANED_BUFS.
class Mapping {
 public:
  virtual ~Mapping() = default;

  /// The offset that the client passes to mmap().
  virtual std::uint32_t offset() const = 0;
  /// Makes the mapping start with `bytes`, which are part of `frame`. May take long.
  virtual bool store_frame(camera::FrameRef frame, std::span<const std::uint8_t> bytes) = 0;
  /// The client has queued the buffer, so the bytes given to `store_frame` need not be kept.
  virtual void drop_frame() = 0;
  /// Copies what the client wrote, from byte `start` on. May take long.
  virtual bool fetch(std::size_t start, std::span<std::uint8_t> to) = 0;

  /// Returns the pages that the client maps, so that the daemon can use them without a copy.
  /// Returns null if this kind of memory cannot be shared.
  virtual std::shared_ptr<Pages> share_pages() { return nullptr; }
  /// Whether any part of the daemon still uses those pages.
  virtual bool pages_in_use() const { return false; }
  /// Gives the pages back to the client, without waiting. If part of the daemon still uses them, it
  /// gets private pages at the same address, and the result is true. May take long.
  virtual bool reclaim() { return false; }
};

/// Allocates the MMAP buffers of one handle. The transport owns it, and it does its own locking.
class MappableMemory {
 public:
  virtual ~MappableMemory() = default;

  /// The name that `cscam status` shows.
  virtual std::string_view kind() const = 0;
  /// Returns null if there is no space left. The charge is held for as long as the memory exists.
  virtual std::shared_ptr<Mapping> allocate(std::size_t size, ChargeRef charge) = 0;
  /// Frees the orphaned buffers that the caller no longer maps. May take long.
  virtual void collect(Caller& caller) = 0;
};

/// The bytes that a read() returns, and the frame that keeps them alive.
struct ReadResult {
  camera::FrameRef frame;
  std::span<const std::uint8_t> bytes;
};

/// The memory that the next write() will be copied to, and the frame that keeps it alive.
struct WriteTarget {
  camera::FrameRef frame;
  std::span<std::uint8_t> bytes;
};

/// Each call that may wait has a thread to itself. A transport refuses more than this many on one
/// file with EBUSY.
inline constexpr std::size_t most_waiting_calls = 8;

/// What a transport tells the driver about a file that is being opened.
struct OpenParameters {
  ProcessKey key;
  camera::Process process;
  /// The name that `cscam status` shows.
  std::string_view transport;
  /// The I/O methods that the file has. `mappable` is null without MMAP; otherwise it outlives the
  /// handle.
  MappableMemory* mappable = nullptr;
  bool userptr = false;
  bool read_write = false;
  /// Wakes whoever polls the handle. Called from any thread, with locks held.
  std::function<void()> wake_pollers;
};

}  // namespace cscam::v4l2
