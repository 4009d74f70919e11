// The connection to the kernel that a FUSE or CUSE node reads its requests from.
#pragma once

#include <fuse_lowlevel.h>

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <string>
#include <thread>

#include "system/descriptor.hpp"
#include "system/wakeup.hpp"
#include "v4l2/base/transport.hpp"

namespace cscam::node {

/// Owns a libfuse session and the one thread that reads its requests, in order. That thread must
/// never wait for a client, so requests that may wait go to workers. A FuseNode or a CuseNode owns
/// the session, and starts and stops it on the main thread.
class Session {
 public:
  /// Takes ownership of a new session and of its open /dev/fuse or /dev/cuse. Throws if `session`
  /// is null.
  Session(fuse_session* session, Descriptor device);
  ~Session();

  fuse_session* get() const { return session_.get(); }
  int descriptor() const { return fuse_session_fd(get()); }

  /// Answers the kernel's first request, FUSE_INIT or CUSE_INIT, on the calling thread. Throws if
  /// the kernel then closes the connection.
  void handle_init();
  /// Answers all later requests on a new thread, which calls `on_lost` if the kernel ends the
  /// connection.
  void start(const std::string& name, std::function<void()> on_lost);
  /// No operation is called after this.
  void stop();

  // Only libfuse's operations may call these three.

  /// The request that is being handled, with its header. For a write, see `write_data`.
  std::span<const std::uint8_t> current_request() const;
  /// If the next request is a write that fits, its data is read straight into `write_target`.
  void expect_write(v4l2::WriteTarget write_target) { next_write_ = std::move(write_target); }
  /// The data of the current write. Pass libfuse's pointer and size: after `expect_write`, the data
  /// is in the frame instead.
  std::span<const std::uint8_t> write_data(const char* data, std::size_t size) const;

  /// False if the thread has been busy with one request for more than 5 seconds.
  bool responsive() const;

 private:
  using Clock = std::chrono::steady_clock;
  enum class Step : std::uint8_t { served, stopped, lost };

  static ssize_t receive(int device, void* to, std::size_t size, void* node);
  Step serve_one();

  const std::unique_ptr<fuse_session, void (*)(fuse_session*)> session_;
  const Wakeup stop_;
  fuse_buf buffer_{};
  /// Where the next write's data should go, and where the current write's data went.
  v4l2::WriteTarget next_write_;
  v4l2::WriteTarget current_write_;
  std::atomic<Clock::time_point> busy_since_{Clock::time_point::max()};
  std::thread thread_;
};

/// The command line that fuse_session_new() and cuse_lowlevel_new() require.
class SessionArguments {
 public:
  SessionArguments() { fuse_opt_add_arg(&arguments_, "cscam"); }
  SessionArguments(const SessionArguments&) = delete;
  SessionArguments& operator=(const SessionArguments&) = delete;
  ~SessionArguments() { fuse_opt_free_args(&arguments_); }

  fuse_args* get() { return &arguments_; }

 private:
  fuse_args arguments_{};
};

}  // namespace cscam::node
