#include "node/socket/socket_node.hpp"

#include <fmt/format.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <csignal>
#include <ctime>
#include <limits>
#include <memory>
#include <stdexcept>

#include "node/proc/procfs.hpp"
#include "system/descriptor_limit.hpp"
#include "system/log.hpp"
#include "system/user_namespace.hpp"

namespace cscam::node {
namespace {

/// Beyond the handles, each stat() and each listing of /dev is a short connection.
constexpr std::size_t most_lookups = 256;
/// The id that the kernel reports for a user who does not exist in our user namespace.
constexpr uid_t overflow_user = 65534;

std::string encode_entry(preload::EntryKind kind, const std::string& path,
                         const std::string& content) {
  return static_cast<char>(kind) + path + '\0' + content + '\0';
}

std::string encode_node(preload::EntryKind kind, unsigned number) {
  return encode_entry(kind, fmt::format("/dev/video{}", number),
                      std::to_string(std::time(nullptr)));
}

std::string encode_entries(const SocketNode::Options& options) {
  std::string text = encode_node(preload::EntryKind::node, options.number);
  for (const Entry& entry : options.entries)
    text += encode_entry(entry.kind, entry.path, entry.content);
  // A refusal must fit too.
  if (text.size() > preload::longest_entries - 8)
    throw std::length_error{"a node has too many entries"};
  return text;
}

bool send_entries(const Descriptor& socket, std::string_view entries) {
  return ::send(socket.get(), entries.data(), entries.size(), MSG_DONTWAIT | MSG_NOSIGNAL) >= 0 &&
         shutdown(socket.get(), SHUT_WR) == 0;
}

}  // namespace

/// Serves one connection on a worker, and then deletes itself.
class SocketNode::ConnectionJob final : public Workers::Job {
 public:
  ConnectionJob(SocketNode& node, Descriptor socket)
      : connection(node.context_, std::move(socket)), node_(node) {}

  void run() noexcept override {
    const std::unique_ptr<ConnectionJob> self{this};
    if (send_entries(connection.socket(), node_.entries_)) connection.serve();
    const MutexLock lock{node_.mutex_};
    node_.connections_.remove(&connection);
  }

  Connection connection;

 private:
  SocketNode& node_;
};

SocketNode::SocketNode(v4l2::Device& device, v4l2::Role role, const Descriptor& listener,
                       const Options& options)
    : context_{device, role},
      listener_(listener),
      entries_(encode_entries(options)),
      forbidden_entry_(encode_node(preload::EntryKind::forbidden_node, options.number)),
      users_(options.users),
      maps_all_users_(maps_all_users()),
      most_connections_(options.most_handles + most_lookups),
      workers_(std::numeric_limits<std::size_t>::max()) {
  if (listen(listener_.get(), SOMAXCONN) != 0) throw_errno("cannot listen on a socket");
  acceptor_ = std::jthread{[this](const std::stop_token& stop) { accept_connections(stop); }};
}

SocketNode::~SocketNode() {
  acceptor_ = {};
  // This refuses new connections. Those that have not been accepted yet must not wait either.
  shutdown(listener_.get(), SHUT_RDWR);
  while (Descriptor{accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC)}) {
  }
  const MutexLock lock{mutex_};
  for (Connection* const connection : connections_) connection->abort();
}

void SocketNode::accept_connections(const std::stop_token& stop) {
  const std::stop_callback on_stop{stop, [this] { stop_accepting_.signal(); }};
  while (!stop.stop_requested()) {
    std::array watched{pollfd{listener_.get(), POLLIN}, stop_accepting_.watch()};
    wait_for(watched);
    Descriptor socket{accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC)};
    // Without a free descriptor, the listener stays readable.
    if (!socket && errno != EAGAIN) std::this_thread::sleep_for(std::chrono::milliseconds{10});
    try {
      if (socket && plugged_) admit(std::move(socket));
    } catch (const std::bad_alloc&) {
      log::warning("refused a client: the daemon is out of memory");
    }
  }
}

void SocketNode::admit(Descriptor socket) {
  const auto refuse = [this](const Descriptor& refused, int error) {
    send_entries(refused, encode_entry(preload::EntryKind::refusal, "", std::to_string(error)) +
                              (error == EACCES ? forbidden_entry_ : entries_));
  };
  if (!may_open(socket)) return refuse(socket, EACCES);
  const MutexLock lock{mutex_};
  // Each call needs a descriptor too, so some must stay free.
  if (connections_.size() == most_connections_ || !may_keep_open(socket))
    return refuse(socket, ENFILE);
  auto job = std::make_unique<ConnectionJob>(*this, std::move(socket));
  connections_.push_back(&job->connection);
  if (workers_.post(*job)) return static_cast<void>(job.release());
  connections_.pop_back();
  refuse(job->connection.socket(), ENOMEM);
}

bool SocketNode::may_open(const Descriptor& socket) {
  ucred peer{};
  socklen_t size = sizeof peer;
  if (getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) return false;
  // In a user namespace, every unmapped user has the id of `nobody`. If that id is also ours, the
  // right to signal the peer shows whether it is really the same user.
  const bool may_be_stranger = peer.uid == overflow_user && !maps_all_users_;
  if (may_be_stranger && (peer.pid == 0 || kill(peer.pid, 0) != 0)) return false;
  if (std::ranges::count(users_, peer.uid) != 0) return true;
  if (!std::exchange(warned_of_user_, true)) {
    log::warning("refused {}[{}]: only the user who started the camera may open it",
                 process_of(peer.pid).name, peer.pid);
  }
  return false;
}

}  // namespace cscam::node
