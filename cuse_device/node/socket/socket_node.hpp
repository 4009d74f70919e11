// A node that programs reach through libcscam-preload.so. It needs no privilege and no file.
#pragma once

#include <sys/types.h>

#include <atomic>
#include <list>
#include <span>
#include <stop_token>
#include <string>
#include <thread>
#include <vector>

#include "node/entries.hpp"
#include "node/socket/connection.hpp"
#include "system/mutex.hpp"
#include "system/wakeup.hpp"
#include "system/workers.hpp"

namespace cscam::node {

/// Accepts the connections to one node's socket, on a thread of its own, and gives each connection
/// a thread. An Endpoint owns it. Any thread may call it.
class SocketNode {
 public:
  struct Options {
    /// The N of /dev/videoN.
    unsigned number;
    /// The files that the library shows beside the node.
    std::span<const Entry> entries;
    /// Who may open the node.
    std::vector<uid_t> users;
    std::size_t most_handles;
  };

  /// `listener` comes from `bind_socket`, and must outlive the node. Throws std::system_error.
  SocketNode(v4l2::Device& device, v4l2::Role role, const Descriptor& listener,
             const Options& options);
  SocketNode(const SocketNode&) = delete;
  SocketNode& operator=(const SocketNode&) = delete;
  /// Every client gets ENODEV from now on.
  ~SocketNode();

  OpenDelay& open_delay() { return context_.open_delay; }
  /// While it is not plugged, programs see neither the node nor its entries.
  void set_plugged(bool plugged) { plugged_ = plugged; }

 private:
  class ConnectionJob;

  void accept_connections(const std::stop_token& stop);
  void admit(Descriptor socket) CSCAM_EXCLUDES(mutex_);
  bool may_open(const Descriptor& socket);

  ConnectionContext context_;
  const Descriptor& listener_;
  /// What a new connection gets if its user may open the node, and if not.
  const std::string entries_;
  const std::string forbidden_entry_;
  const std::vector<uid_t> users_;
  const bool maps_all_users_;
  const std::size_t most_connections_;
  std::atomic<bool> plugged_{true};
  bool warned_of_user_ = false;

  Mutex mutex_;
  std::list<Connection*> connections_ CSCAM_GUARDED_BY(mutex_);
  Workers workers_;
  const Wakeup stop_accepting_;
  std::jthread acceptor_;
};

}  // namespace cscam::node
