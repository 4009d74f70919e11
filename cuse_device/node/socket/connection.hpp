#pragma once

#include <list>
#include <memory>
#include <stop_token>

#include "node/socket/call_channel.hpp"
#include "node/socket/open_and_close.hpp"
#include "node/socket/socket_file.hpp"
#include "system/mutex.hpp"
#include "system/workers.hpp"

namespace cscam::node {

/// What the connections of one node share. It outlives them.
struct ConnectionContext {
  v4l2::Device& device;
  const v4l2::Role role;
  OpenDelay open_delay;
  PendingCloses pending_closes;
};

/// One connection from the preload library, which becomes a handle at its `open` call. Its thread
/// answers quick calls, and gives each call that may wait to a worker. It trusts nothing that
/// arrives: a call that breaks the protocol is dropped, and its client gets ENODEV.
///
/// A SocketNode owns it.
class Connection {
 public:
  Connection(ConnectionContext& context, Descriptor socket);
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection();

  const Descriptor& socket() const { return socket_; }

  /// Answers calls until the client closes the connection, and then closes the handle.
  void serve() noexcept;
  /// Makes `serve` return, and gives waiting calls ENODEV. Any thread may call it.
  void abort() CSCAM_EXCLUDES(mutex_);

 private:
  class Task;

  /// Returns false at the connection's end.
  bool serve_input(std::span<std::uint8_t> buffer);
  /// Waits for input, and meanwhile interrupts the calls whose clients get a signal.
  void await_input() CSCAM_EXCLUDES(mutex_);
  void answer(CallChannel channel);
  int open(const CallChannel& channel, const CallRequest& request);
  std::size_t calls_under_way() CSCAM_EXCLUDES(mutex_);
  void run_on_worker(CallChannel channel, CallRequest request) CSCAM_EXCLUDES(mutex_);

  ConnectionContext& context_;
  const Descriptor socket_;
  std::stop_source aborted_;
  /// Set once, by the connection's thread, before any worker starts.
  std::unique_ptr<SocketFile> file_;
  Mutex mutex_;
  /// Only the connection's thread adds and removes tasks.
  std::list<std::shared_ptr<Task>> tasks_ CSCAM_GUARDED_BY(mutex_);
  std::unique_ptr<Workers> workers_;
};

}  // namespace cscam::node
