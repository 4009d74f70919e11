#include "preload/call.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <array>
#include <bit>
#include <cstdlib>
#include <cstring>

#include "preload/descriptors.hpp"

namespace cscam::preload {
namespace {

/// An environment variable. If the program removes it, as a test that clears its environment does,
/// it keeps the value that it had at the start.
class Variable {
 public:
  constexpr explicit Variable(const char* name) : name_(name) {}

  void remember() {
    const std::string_view now = value();
    std::memmove(first_value_.data(), now.data(), std::min(now.size(), longest_group));
  }
  std::string_view value() const {
    const char* const now = secure_getenv(name_);
    return now ? now : first_value_.data();
  }

 private:
  const char* const name_;
  std::array<char, longest_group + 1> first_value_{};
};

constinit Variable group{group_variable};
constinit Variable hiding{hiding_variable};

[[gnu::constructor]] void remember_variables() {
  for (Variable* const variable : {&group, &hiding}) variable->remember();
}

template <class SystemCall>
long despite_signals(const SystemCall& call) {
  long result = call();
  while (result < 0 && errno == EINTR) result = call();
  return result;
}

OwnedDescriptor new_connection() {
  return OwnedDescriptor{system_call(SYS_socket, AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)};
}

bool connect_to(const OwnedDescriptor& connection, std::string_view its_group, unsigned number) {
  const SocketName name{its_group, number};
  return despite_signals([&] {
           return system_call(SYS_connect, connection.get(), name.address(), name.size());
         }) == 0;
}

/// Returns their size, which is 0 if they are not whole.
std::size_t receive_entries(const OwnedDescriptor& connection, char* entries) {
  if (!is_trusted_peer(connection.get())) return 0;
  std::size_t size = 0;
  for (long count = 1; count > 0 && size < longest_entries; size += std::max(count, 0L)) {
    count = despite_signals([&] {
      return system_call(SYS_read, connection.get(), entries + size, longest_entries - size);
    });
  }
  const bool whole =
      size != 0 && entries[size - 1] == '\0' && std::count(entries, entries + size, '\0') % 2 == 0;
  return whole ? size : 0;
}

/// Room for one descriptor in a message.
struct alignas(cmsghdr) ControlBuffer {
  char bytes[CMSG_SPACE(sizeof(int))];
};

bool pass_channel(int node, const OwnedDescriptor& channel) {
  char marker = 0;
  iovec data{&marker, 1};
  ControlBuffer control{};
  msghdr message{
      .msg_iov = &data, .msg_iovlen = 1, .msg_control = &control, .msg_controllen = sizeof control};
  cmsghdr* const header = CMSG_FIRSTHDR(&message);
  *header = {.cmsg_len = CMSG_LEN(sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
  const int descriptor = channel.get();
  std::memcpy(CMSG_DATA(header), &descriptor, sizeof descriptor);
  while (system_call(SYS_sendmsg, node, &message, MSG_NOSIGNAL) < 0) {
    if (errno != EINTR && errno != EAGAIN) return false;
    pollfd writable{node, POLLOUT};
    system_call(SYS_ppoll, &writable, 1, nullptr, nullptr, 0);
  }
  return true;
}

/// Sends a request, and returns our end of its channel. If the daemon has ended, the channel is at
/// its end too. The kernel copies `input`, so a bad pointer gives EFAULT.
OwnedDescriptor start_call(int node, Request request, iovec input = {}) {
  if (request.operation != Operation::open) request.flags = system_call(SYS_fcntl, node, F_GETFL);
  request.thread = system_call(SYS_gettid);
  std::array<int, 2> ends{};
  if (system_call(SYS_socketpair, AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0)
    return {};
  OwnedDescriptor ours{ends[0]};
  const OwnedDescriptor theirs{ends[1]};
  std::array parts{iovec{&request, sizeof request}, input};
  const msghdr message{.msg_iov = parts.data(), .msg_iovlen = parts.size()};
  if (system_call(SYS_sendmsg, ours.get(), &message, MSG_NOSIGNAL) < 0) return {};
  if (!pass_channel(node, theirs) && errno != EPIPE && errno != ECONNRESET) return {};
  return ours;
}

/// One call that is under way, from its request to its result. It lives on the caller's stack.
class PendingCall {
 public:
  PendingCall(int node, const Request& request, iovec input = {})
      : is_cancellation_point_(request.operation == Operation::read ||
                               request.operation == Operation::write),
        channel_(start_call(node, request, input)) {}

  /// Does what the daemon asks until the call is done. Returns its result, or -1.
  long finish() {
    if (!channel_) return -1;
    for (;;) {
      if (const long size = peek(); size < 0 && errno == EINTR) {
        signalled_ = true;
      } else if (size != sizeof reply_) {
        return fail(ENODEV);
      } else {
        take_reply();
        if (reply_.kind == Reply::Kind::done) break;
        if (reply_.kind == Reply::Kind::load) send_memory();
        interruptible_ = interruptible_ || reply_.kind == Reply::Kind::waiting;
      }
      if (faulted_ || (signalled_ && interruptible_))
        system_call(SYS_shutdown, channel_.get(), SHUT_WR);
    }
    if (faulted_) return fail(EFAULT);
    if (reply_.error != 0) return fail(reply_.error);
    errno = errno_before_;
    return static_cast<long>(reply_.result);
  }

  /// The descriptor that came with the result, if any.
  const OwnedDescriptor& received() const { return received_; }

 private:
  // The kernel restarts this after a stop or an SA_RESTART signal, as it would restart DQBUF.
  long peek() {
    if (!is_cancellation_point_) {
      return system_call(SYS_recvfrom, channel_.get(), &reply_, sizeof reply_, MSG_PEEK, nullptr,
                         nullptr);
    }
    return wait_cancellably(
        [](void* context) -> long {
          auto& call = *static_cast<PendingCall*>(context);
          return recv(call.channel_.get(), &call.reply_, sizeof call.reply_, MSG_PEEK);
        },
        [](void* context) { static_cast<PendingCall*>(context)->channel_ = {}; }, this);
  }

  void take_reply() {
    const bool stores = reply_.kind != Reply::Kind::load;
    std::array parts{iovec{&reply_, sizeof reply_},
                     iovec{std::bit_cast<void*>(reply_.address), stores ? reply_.size : 0}};
    ControlBuffer control{};
    msghdr message{.msg_iov = parts.data(),
                   .msg_iovlen = parts.size(),
                   .msg_control = &control,
                   .msg_controllen = sizeof control};
    const auto receive = [&] {
      return system_call(SYS_recvmsg, channel_.get(), &message, MSG_CMSG_CLOEXEC | MSG_DONTWAIT);
    };
    if (receive() < 0) {
      faulted_ = true;
      // The kernel drops a message that it fails to copy, but not one whose address it refuses at
      // once. Either way the call fails, and no later message may be waited for.
      reply_.kind = Reply::Kind::done;
    } else if (const cmsghdr* const header = CMSG_FIRSTHDR(&message)) {
      int descriptor = -1;
      std::memcpy(&descriptor, CMSG_DATA(header), sizeof descriptor);
      received_ = OwnedDescriptor{descriptor};
    }
  }

  void send_memory() {
    for (std::uint64_t offset = 0; offset < reply_.size; offset += largest_piece) {
      const std::size_t size = std::min<std::uint64_t>(largest_piece, reply_.size - offset);
      if (despite_signals([&] {
            return system_call(SYS_sendto, channel_.get(), reply_.address + offset, size,
                               MSG_NOSIGNAL, nullptr, 0);
          }) < 0) {
        faulted_ = errno == EFAULT;
        system_call(SYS_shutdown, channel_.get(), SHUT_WR);
        return;
      }
    }
  }

  const int errno_before_ = errno;
  const bool is_cancellation_point_;
  OwnedDescriptor channel_;
  OwnedDescriptor received_;
  Reply reply_{};
  bool signalled_ = false;
  bool interruptible_ = false;
  bool faulted_ = false;
};

std::uint64_t address_of(const void* pointer) {
  return std::bit_cast<std::uintptr_t>(pointer);
}

}  // namespace

bool is_active() {
  return !group.value().empty();
}

bool hides_host_cameras() {
  return !hiding.value().empty();
}

bool is_trusted_peer(int socket) {
  ucred peer{};
  socklen_t size = sizeof peer;
  // The system call tells the truth even under fakeroot.
  return system_call(SYS_getsockopt, socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
         (peer.uid == 0 || peer.uid == system_call(SYS_geteuid));
}

std::size_t fetch_entries(unsigned first, unsigned end, char* entries) {
  const std::string_view its_group = group.value();
  std::size_t size = 0;
  OwnedDescriptor connection;
  for (unsigned number = first; number < end; ++number) {
    if (!connection) connection = new_connection();
    if (!connect_to(connection, its_group, number)) continue;
    size += receive_entries(connection, entries + size);
    connection = {};
  }
  return size;
}

int open_node(unsigned number, int flags) {
  OwnedDescriptor connection = new_connection();
  if (!connection) return -1;
  std::array<char, longest_entries> entries;
  if (!connect_to(connection, group.value(), number) ||
      receive_entries(connection, entries.data()) == 0)
    return fail(ENODEV);
  if (entries[0] == static_cast<char>(EntryKind::refusal))
    return fail(static_cast<int>(std::strtol(&entries[2], nullptr, 10)));
  const int node = connection.get();
  if (PendingCall{node, {Operation::open, static_cast<std::uint32_t>(flags)}}.finish() < 0)
    return -1;
  if (!node_descriptors.add(node)) return fail(EMFILE);
  system_call(SYS_fcntl, node, F_SETFL, flags & (O_NONBLOCK | O_APPEND));
  if (!(flags & O_CLOEXEC)) system_call(SYS_fcntl, node, F_SETFD, 0);
  return connection.release();
}

int ioctl_node(int node, std::uint32_t code, void* argument) {
  const iovec input{argument, _IOC_DIR(code) & _IOC_WRITE ? _IOC_SIZE(code) : 0};
  const Request request{
      .operation = Operation::ioctl, .code = code, .address = address_of(argument)};
  return static_cast<int>(PendingCall{node, request, input.iov_len ? input : iovec{}}.finish());
}

ssize_t read_node(int node, void* buffer, std::size_t size) {
  const Request request{.operation = Operation::read, .address = address_of(buffer), .size = size};
  return PendingCall{node, request}.finish();
}

ssize_t write_node(int node, const void* buffer, std::size_t size, bool continued) {
  const Request request{.operation = Operation::write,
                        .code = continued,
                        .address = address_of(buffer),
                        .size = size};
  return PendingCall{node, request}.finish();
}

void* mmap_node(void* address, std::size_t size, int protection, int flags, int node,
                off_t offset) {
  const std::uint32_t sharing = (flags & MAP_SHARED) ? shared_mapping : 0;
  PendingCall call{node,
                   {.operation = Operation::mmap,
                    .code = static_cast<std::uint32_t>(protection) | sharing,
                    .address = static_cast<std::uint64_t>(offset),
                    .size = size}};
  if (call.finish() < 0) return MAP_FAILED;
  return real<void*(void*, std::size_t, int, int, int, off_t)>(Function::libc_mmap)(
      address, size, protection, flags, call.received().get(), offset);
}

OwnedDescriptor start_poll(int node, unsigned events) {
  return start_call(node, {.operation = Operation::poll, .code = events});
}

unsigned finish_poll(int channel) {
  // A reader that is told to call DQBUF gets ENODEV from it, and so learns that the camera is gone.
  constexpr unsigned gone =
      POLLIN | POLLRDNORM | POLLOUT | POLLWRNORM | POLLPRI | POLLERR | POLLHUP;
  Reply reply{};
  const auto receive = [&](int flags) {
    return despite_signals([&] {
      return system_call(SYS_recvfrom, channel, &reply, sizeof reply, flags, nullptr, nullptr);
    });
  };
  if (receive(MSG_PEEK) != sizeof reply) return gone;
  if (reply.error != 0) return POLLERR;
  if (reply.result == 0) receive(0);
  return reply.result;
}

void end_poll(int channel) {
  const KeptErrno kept;
  system_call(SYS_shutdown, channel, SHUT_RDWR);
  close_quietly(channel);
}

}  // namespace cscam::preload
