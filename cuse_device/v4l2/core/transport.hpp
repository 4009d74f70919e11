// What the V4L2 model asks of whatever carries its requests.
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
#include "v4l2/core/budget.hpp"
#include "v4l2/format/quirks.hpp"

namespace cscam::v4l2 {

/// Readers use the capture node. Producers use the input node, which to V4L2 is an output. The
/// node of a memory-to-memory device is both.
enum class Role : std::uint8_t { capture, input, both };

/// A place in a caller's memory.
enum class Address : std::uint64_t {};

/// Tells a process from an earlier one with its id. The id is 0 if it cannot be seen.
struct ProcessKey {
  pid_t id = 0;
  std::uint64_t start_time = 0;

  bool operator==(const ProcessKey&) const = default;
};

/// An address space: fork() and exec() each make a new one.
struct Image {
  ProcessKey process;
  std::array<std::uint8_t, 16> random{};

  bool operator==(const Image&) const = default;
};

/// The thread behind a request. It is valid only until the request is answered: after that its id
/// may be another process's. Any member but `interruption` may take long.
class Caller {
 public:
  virtual ~Caller() = default;

  virtual bool read(Address from, std::span<std::uint8_t> to) = 0;
  virtual bool write(Address to, std::span<const std::uint8_t> from) = 0;
  /// Whether all of a range is mapped, and if asked, writable.
  virtual bool has_memory(Address start, std::size_t size, bool writable) = 0;
  /// Calls `visit(offset, size)` for each range of a file that it maps. False if there may be more.
  virtual bool visit_maps(std::uint64_t inode,
                          const std::function<void(std::uint64_t, std::uint64_t)>& visit) = 0;
  virtual std::optional<Image> image() = 0;
  virtual bool has(const AppSignature& mark) = 0;

  /// Whether the descriptor has O_NONBLOCK now.
  virtual bool nonblocking() = 0;
  /// Stops when the caller gets a signal.
  virtual std::stop_token interruption() = 0;
};

/// A plane's memory that a client can map. Once the model lets go of it, the memory is an orphan.
class Mapping {
 public:
  virtual ~Mapping() = default;

  /// For mmap().
  virtual std::uint32_t offset() const = 0;
  /// Makes the mapping start with `bytes`, which are part of `frame`. May take long.
  virtual bool show(camera::FrameRef frame, std::span<const std::uint8_t> bytes) = 0;
  /// What was shown need not be kept.
  virtual void forget() = 0;
  /// Copies what the client wrote, from byte `start` on. May take long.
  virtual bool fetch(std::size_t start, std::span<std::uint8_t> to) = 0;

  /// The very memory that the client maps, where the daemon can have it too; else null.
  virtual std::shared_ptr<Pages> lend() { return nullptr; }
  /// Whether anyone still has what was lent.
  virtual bool is_lent() const { return false; }
  /// Makes it the client's alone, without waiting: whoever still has it is left with a private
  /// stand-in. Returns whether anyone did. May take long.
  virtual bool reclaim() { return false; }
};

/// The memory that one handle can map.
class MappableMemory {
 public:
  virtual ~MappableMemory() = default;

  /// For the status.
  virtual std::string_view kind() const = 0;
  /// Null if there is no room. The charge is held for as long as the memory.
  virtual std::shared_ptr<Mapping> allocate(std::size_t size, ChargeRef charge) = 0;
  /// Frees the orphans that the caller no longer maps. May take long.
  virtual void collect(Caller& caller) = 0;
};

/// What a transport says of a handle as it is opened.
struct Opening {
  ProcessKey key;
  camera::Process process;
  /// The I/O methods. The memory, if any, outlives the handle.
  MappableMemory* mappable = nullptr;
  bool userptr = false;
  bool read_write = false;
  /// Wakes whoever polls the handle. Called from any thread, with locks held.
  std::function<void()> wake_pollers;
};

}  // namespace cscam::v4l2
