#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "node/memory/shared_memory.hpp"
#include "node/socket/call_channel.hpp"
#include "node/socket/pollers.hpp"
#include "system/mutex.hpp"
#include "v4l2/open_file.hpp"

namespace cscam::node {

/// One open file of a preload node. It turns calls into calls on a v4l2::OpenFile, and makes the
/// checks that the kernel makes for any file, such as that of the access mode.
///
/// A Connection owns it. Its thread and its workers may call it at once.
class SocketFile {
 public:
  /// Sets `file`, and returns 0 or an errno.
  static int open(v4l2::Device& device, v4l2::Role role, pid_t process, int flags,
                  std::unique_ptr<SocketFile>& file);

  /// Whether a call may wait for its client or for a frame, and so needs a worker. `idle` says that
  /// no other call is under way.
  bool may_wait(const CallRequest& request, bool idle);

  /// Makes any call but `open` and `poll`. The result may refer to `request` and to `frame`.
  CallResult call(v4l2::Caller& caller, CallRequest& request, camera::FrameRef& frame);
  void poll(CallChannel channel, unsigned wanted);
  /// For the data that a client writes to the connection itself. Returns false, and logs the
  /// reason, if it is refused.
  bool write_data(std::span<const std::uint8_t> bytes) CSCAM_EXCLUDES(write_mutex_);

 private:
  explicit SocketFile(int flags);

  CallResult ioctl(v4l2::Caller& caller, CallRequest& request);
  CallResult read(v4l2::Caller& caller, const CallRequest& request, camera::FrameRef& frame);
  CallResult write(v4l2::Caller& caller, const CallRequest& request) CSCAM_EXCLUDES(write_mutex_);
  CallResult mmap(const CallRequest& request);

  const bool readable_;
  const bool writable_;
  /// Held for the whole of a write(), because its data goes straight into the frame's memory.
  Mutex write_mutex_;
  Pollers pollers_;
  std::unique_ptr<SharedMemory> memory_;
  std::unique_ptr<v4l2::OpenFile> handle_;
};

}  // namespace cscam::node
