// A libfuse session and the one thread that reads its requests, in order. That thread must never
// wait for a client: requests that may wait go to workers.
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
#include "v4l2/core/handle.hpp"

namespace cscam::node {

class Session {
 public:
  /// Takes over a new session, null if libfuse failed to make it, and its open device.
  Session(fuse_session* session, Descriptor device);
  ~Session();

  fuse_session* get() const { return session_.get(); }
  int descriptor() const { return fuse_session_fd(get()); }

  /// Answers the kernel's first request, and asks for `extensions`: bits of its `flags2`, which
  /// libfuse 3.14 has no way to set. Returns those that it has. Throws if the kernel then hangs up.
  std::uint32_t greet(std::uint32_t extensions = 0);
  /// Answers the rest on a new thread, which calls `on_lost` if the kernel ends the connection.
  void start(const std::string& name, std::function<void()> on_lost);
  /// No operation is called after this.
  void stop();

  // These two are for the session's thread.

  /// Has the kernel put the data of the next request there, if that is a write which fits.
  void expect_write(v4l2::WriteTarget write_target) { expected_ = std::move(write_target); }
  /// Where the data of the current write really is, given where libfuse takes it to be.
  std::span<const std::uint8_t> written(const char* data, std::size_t size) const;

  /// False if one request has held the thread for seconds.
  bool responsive() const;

 private:
  using Clock = std::chrono::steady_clock;
  enum class Step : std::uint8_t { served, stopped, lost };

  static ssize_t receive(int device, void* to, std::size_t size, void* node);
  Step serve_one();

  const std::unique_ptr<fuse_session, void (*)(fuse_session*)> session_;
  const Wakeup stop_;
  fuse_buf buffer_{};
  v4l2::WriteTarget expected_;
  v4l2::WriteTarget landed_;
  std::atomic<Clock::time_point> busy_since_{Clock::time_point::max()};
  std::thread thread_;
};

/// The arguments that fuse_session_new() and cuse_lowlevel_new() insist on.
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
