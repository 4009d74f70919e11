#include "node/socket/call_channel.hpp"

#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstring>

namespace cscam::node {
namespace {

using preload::Reply;

/// Room for one descriptor in a message, and for a second one because of padding.
struct alignas(cmsghdr) ControlBuffer {
  char bytes[CMSG_SPACE(sizeof(int))];
};

template <class Value>
std::optional<Value> socket_option(const Descriptor& socket, int name) {
  Value value{};
  socklen_t size = sizeof value;
  if (getsockopt(socket.get(), SOL_SOCKET, name, &value, &size) != 0) return std::nullopt;
  return value;
}

}  // namespace

std::optional<CallRequest> CallChannel::receive_request() const {
  if (socket_option<int>(socket_, SO_DOMAIN) != AF_UNIX ||
      socket_option<int>(socket_, SO_TYPE) != SOCK_SEQPACKET)
    return std::nullopt;
  std::array<std::uint8_t, sizeof(preload::Request) + _IOC_SIZEMASK> bytes;
  // With MSG_TRUNC, the result is the size of the whole message.
  const ssize_t size = recv(socket_.get(), bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_TRUNC);
  if (size < static_cast<ssize_t>(sizeof(preload::Request))) return std::nullopt;
  preload::Request header{};
  std::memcpy(&header, bytes.data(), sizeof header);
  const bool is_ioctl = header.operation == preload::Operation::ioctl;
  const std::size_t argument_size = is_ioctl ? _IOC_SIZE(header.code) : 0;
  const std::size_t input_size = _IOC_DIR(header.code) & _IOC_WRITE ? argument_size : 0;
  if (size - sizeof header != input_size) return std::nullopt;
  CallRequest request{header, std::vector<std::uint8_t>(argument_size)};
  std::copy_n(bytes.begin() + sizeof header, input_size, request.argument.begin());
  return request;
}

pid_t CallChannel::process() const {
  return socket_option<ucred>(socket_, SO_PEERCRED).value_or(ucred{}).pid;
}

bool CallChannel::load(v4l2::Address from, std::span<std::uint8_t> to) const {
  const Reply reply{
      .kind = Reply::Kind::load, .address = static_cast<std::uint64_t>(from), .size = to.size()};
  if (!send(reply, {}, Waiting::allowed)) return false;
  while (!to.empty()) {
    const ssize_t size = TEMP_FAILURE_RETRY(recv(socket_.get(), to.data(), to.size(), 0));
    if (size <= 0) return false;
    to = to.subspan(size);
  }
  return true;
}

bool CallChannel::store(v4l2::Address to, std::span<const std::uint8_t> from) const {
  for (std::size_t offset = 0; offset < from.size(); offset += preload::largest_piece) {
    const auto piece = from.subspan(offset, std::min(preload::largest_piece, from.size() - offset));
    const Reply reply{.kind = Reply::Kind::store,
                      .address = static_cast<std::uint64_t>(to) + offset,
                      .size = piece.size()};
    if (!send(reply, piece, Waiting::allowed)) return false;
  }
  return true;
}

void CallChannel::announce_wait() const {
  send({.kind = Reply::Kind::waiting}, {}, Waiting::never);
}

bool CallChannel::finish(v4l2::Address address, const CallResult& result, Waiting waiting) const {
  const bool fits = result.bytes.size() <= preload::largest_piece;
  if (!fits && !store(address, result.bytes)) return false;
  const auto last = result.bytes.first(fits ? result.bytes.size() : 0);
  // The kernel refuses some addresses even for a copy of no bytes.
  const std::uint64_t target = last.empty() ? 0 : static_cast<std::uint64_t>(address);
  return send({Reply::Kind::done, result.error, result.value, target, last.size()}, last, waiting,
              result.descriptor);
}

void CallChannel::abort() const {
  shutdown(socket_.get(), SHUT_RDWR);
}

bool CallChannel::send(Reply reply, std::span<const std::uint8_t> bytes, Waiting waiting,
                       const Descriptor* descriptor) const {
  std::array parts{iovec{&reply, sizeof reply},
                   iovec{const_cast<std::uint8_t*>(bytes.data()), bytes.size()}};
  msghdr message{.msg_iov = parts.data(), .msg_iovlen = parts.size()};
  ControlBuffer control{};
  if (descriptor) {
    message.msg_control = &control;
    message.msg_controllen = sizeof control;
    cmsghdr* const header = CMSG_FIRSTHDR(&message);
    header->cmsg_len = CMSG_LEN(sizeof(int));
    header->cmsg_level = SOL_SOCKET;
    header->cmsg_type = SCM_RIGHTS;
    const int number = descriptor->get();
    std::memcpy(CMSG_DATA(header), &number, sizeof number);
  }
  const int flags = MSG_NOSIGNAL | (waiting == Waiting::never ? MSG_DONTWAIT : 0);
  return TEMP_FAILURE_RETRY(sendmsg(socket_.get(), &message, flags)) >= 0;
}

std::optional<ConnectionInput> receive_input(const Descriptor& connection,
                                             std::span<std::uint8_t> buffer) {
  iovec part{buffer.data(), buffer.size()};
  ControlBuffer control{};
  msghdr message{
      .msg_iov = &part, .msg_iovlen = 1, .msg_control = &control, .msg_controllen = sizeof control};
  const ssize_t size = recvmsg(connection.get(), &message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC);
  if (size < 0 && errno == EAGAIN) return ConnectionInput{};
  if (size <= 0) return std::nullopt;

  ConnectionInput input{buffer.first(size)};
  const cmsghdr* const header = CMSG_FIRSTHDR(&message);
  if (header && header->cmsg_type == SCM_RIGHTS) {
    // If a client sends several descriptors, each one closes the one before.
    for (std::size_t at = 0; CMSG_LEN(at + sizeof(int)) <= header->cmsg_len; at += sizeof(int)) {
      int number = -1;
      std::memcpy(&number, CMSG_DATA(header) + at, sizeof number);
      input.channel.emplace(Descriptor{number});
    }
  }
  // A read ends at a byte that carries a descriptor, even if we have no room for that descriptor.
  if (input.channel || (message.msg_flags & MSG_CTRUNC)) input.data = buffer.first(size - 1);
  return input;
}

}  // namespace cscam::node
