// The file operations of a node: the entry points through which a transport uses the driver.
#pragma once

#include <linux/videodev2.h>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "v4l2/base/outcome.hpp"
#include "v4l2/base/transport.hpp"

namespace cscam::v4l2 {

class Backend;
class Call;
class Handle;
struct Context;
struct Device;

/// One open() of a node. It ties a Handle to the Backend of its kind of device, and passes ioctls
/// to the ioctl table. The transport owns it.
///
/// Any threads may call its functions at once: they take the device's mutex themselves, and none
/// throws. Only `read` and the ioctls that `may_wait` take long. A transport cuts a long read() or
/// write() into pieces, and sets `continued` for every piece but the first.
class OpenFile {
 public:
  /// Only for `open_file`, which holds the device's mutex.
  OpenFile(Device& device, Role role, OpenParameters open_parameters);
  OpenFile(const OpenFile&) = delete;
  OpenFile& operator=(const OpenFile&) = delete;
  /// No call may be under way.
  ~OpenFile();

  /// The process that opened it.
  const camera::Process& process() const;
  /// Whether its process has buffers, or reads or writes.
  bool does_io() const;
  /// Whether an ioctl may wait or touch its caller's memory. The others return at once.
  bool may_wait(std::uint32_t code) const;
  /// Whether a QBUF or DQBUF will return at once after all, provided that no other call on this
  /// file runs first. For DQBUF it advances the queue, as DQBUF itself is about to.
  bool advance_and_check_quick(std::uint32_t code, std::span<const std::uint8_t> argument);

  /// `argument` has the size that `code` states. The reply is written to it, even after a failure.
  Outcome ioctl(Caller& caller, std::uint32_t code, std::span<std::uint8_t> argument);
  Outcome read(Caller& caller, std::size_t size, bool continued, ReadResult& result);
  /// Takes all of `bytes`, or none.
  Outcome write(std::span<const std::uint8_t> bytes, bool continued);
  /// Returns memory into which the transport may receive the data of the next write(), which then
  /// needs no copy. It is valid until that write(), and may be empty.
  WriteTarget write_target();
  /// Advances the queues, and returns the poll() events that hold.
  unsigned poll(unsigned wanted);

 private:
  void recognise_app(Call& call);
  void warn_if_producer_on_capture_node();
  bool detect_file_sniffing(Call& call);
  Outcome read_frame(Call& call, std::size_t size, bool continued, ReadResult& result);

  /// Null for a camera, whose handles share the device's context.
  std::unique_ptr<Context> own_context_;
  /// A memory-to-memory backend is shared with its worker thread.
  std::shared_ptr<Backend> backend_;
  std::unique_ptr<Handle> handle_;
  /// The first ioctl looks the calling app up in the table of quirks, which can take long.
  std::atomic<bool> app_lookup_pending_{false};
  /// The app has shown that it knows this to be a V4L2 node. Guarded by the device's mutex.
  bool used_as_v4l2_ = false;
  /// The app has made no call but QUERYCAP. Guarded by the device's mutex.
  bool is_fresh_ = true;
};

/// Sets `file`, unless a limit on handles is reached.
Outcome open_file(Device& device, Role role, const OpenParameters& open_parameters,
                  std::unique_ptr<OpenFile>& file);

}  // namespace cscam::v4l2
