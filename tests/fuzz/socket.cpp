// What a client can send on a connection of the preload transport: calls, broken calls, data, and
// descriptors of any kind.
#include <fcntl.h>
#include <fuzzer/FuzzedDataProvider.h>
#include <sys/socket.h>

#include <array>
#include <cstring>
#include <filesystem>
#include <thread>
#include <vector>

#include "../v4l2/rig.hpp"
#include "node/socket/connection.hpp"
#include "require.hpp"
#include "v4l2/ioctl/table.hpp"

namespace cscam::test {
namespace {

using preload::Operation;
using preload::Reply;

std::array<Descriptor, 2> socket_pair(int type) {
  std::array<int, 2> ends{};
  require(socketpair(AF_UNIX, type, 0, ends.data()) == 0, "no socket pair");
  return {Descriptor{ends[0]}, Descriptor{ends[1]}};
}

std::ptrdiff_t open_descriptors() {
  return std::distance(std::filesystem::directory_iterator{"/proc/self/fd"}, {});
}

class Client {
 public:
  Client(FuzzedDataProvider& input, Descriptor connection)
      : input_(input), connection_(std::move(connection)) {}

  void step() {
    switch (input_.ConsumeIntegralInRange(0, 15)) {
      case 0:
        return send_on(connection_, some_bytes(), {});
      case 1: {
        const Pipe pipe;
        const auto stream = socket_pair(SOCK_STREAM);
        std::vector<int> strays{pipe.reader.get(), stream[0].get(), stream[1].get()};
        strays.resize(input_.ConsumeIntegralInRange(1, 3));
        return send_on(connection_, Bytes(1), strays);
      }
      case 2:
        return call(some_bytes());
      default:
        return call(some_request());
    }
  }

  void open() {
    preload::Request request{.operation = Operation::open, .flags = O_RDWR};
    const auto bytes = bytes_of(request);
    call({bytes.begin(), bytes.end()});
  }

 private:
  Bytes some_bytes() {
    return input_.ConsumeBytes<std::uint8_t>(input_.ConsumeIntegralInRange(0, 100));
  }

  std::uint64_t some_number() {
    return input_.ConsumeBool() ? input_.ConsumeIntegral<std::uint64_t>()
                                : std::uint64_t{input_.ConsumeIntegral<std::uint16_t>()} << 12;
  }

  Bytes some_request() {
    const int kind = input_.ConsumeIntegralInRange(0, 15);
    preload::Request request{.operation = kind > 6 ? Operation::ioctl : Operation(kind),
                             .flags = input_.ConsumeIntegral<std::uint32_t>(),
                             .thread = input_.ConsumeIntegral<std::uint32_t>(),
                             .code = input_.ConsumeIntegral<std::uint32_t>(),
                             .address = some_number(),
                             .size = some_number()};
    Bytes argument;
    if (kind > 7) {
      const auto rows = v4l2::ioctls();
      request.code = rows[request.code % rows.size()].code;
    }
    if (request.operation == Operation::ioctl && (_IOC_DIR(request.code) & _IOC_WRITE)) {
      // Small numbers are the likeliest to be valid.
      argument.resize(_IOC_SIZE(request.code));
      for (std::size_t at = 0; at < std::min<std::size_t>(argument.size(), 80); at += 4)
        argument[at] = input_.ConsumeIntegralInRange(0, 10);
    }
    const auto header = bytes_of(request);
    argument.insert(argument.begin(), header.begin(), header.end());
    return argument;
  }

  static void send_on(const Descriptor& socket, Bytes bytes, const std::vector<int>& descriptors) {
    iovec part{bytes.data(), bytes.size()};
    alignas(cmsghdr) std::array<char, CMSG_SPACE(3 * sizeof(int))> control{};
    msghdr message{.msg_iov = &part, .msg_iovlen = 1};
    if (const std::size_t size = descriptors.size() * sizeof(int)) {
      message.msg_control = control.data();
      message.msg_controllen = CMSG_SPACE(size);
      *CMSG_FIRSTHDR(&message) = {CMSG_LEN(size), SOL_SOCKET, SCM_RIGHTS};
      std::memcpy(CMSG_DATA(CMSG_FIRSTHDR(&message)), descriptors.data(), size);
    }
    sendmsg(socket.get(), &message, MSG_NOSIGNAL);
  }

  /// Sends the call and whatever memory it may ask for, interrupts it, and checks its replies.
  void call(const Bytes& request) {
    auto [ours, theirs] = socket_pair(SOCK_SEQPACKET);
    send_on(ours, request, {});
    for (int count = input_.ConsumeIntegralInRange(0, 2); count > 0; --count) {
      Bytes memory = some_bytes();
      memory.resize(input_.ConsumeIntegralInRange(0, 9000));
      send_on(ours, memory, {});
    }
    send_on(connection_, Bytes(1), {theirs.get()});
    theirs = {};
    shutdown(ours.get(), SHUT_WR);
    if (input_.ConsumeIntegralInRange(0, 7) == 7) return;

    Reply reply{};
    for (ssize_t size = 0; (size = recv(ours.get(), &reply, sizeof reply, MSG_TRUNC)) > 0;) {
      const std::size_t carried = reply.kind == Reply::Kind::load ? 0 : reply.size;
      require(std::cmp_equal(size, sizeof reply + carried),
              "a reply's size is not the one it states");
      require(carried <= preload::largest_piece, "a reply is too large");
      if (reply.kind == Reply::Kind::done) break;
    }
  }

  FuzzedDataProvider& input_;
  const Descriptor connection_;
};

void serve_one_connection(FuzzedDataProvider& input) {
  Rig rig{{.planes = input.ConsumeBool() ? v4l2::Planes::multi : v4l2::Planes::single,
           .limits = {.size = {70, 50}, .stride = 512, .buffers = 4, .client_memory = 1 << 18}},
          {.size_limit = {70, 50}}};
  node::ConnectionContext context{rig.device, input.ConsumeBool() ? Role::input : Role::capture};
  auto [ours, theirs] = socket_pair(SOCK_STREAM);
  {
    // As in the daemon, the connection is destroyed as soon as it has ended.
    const std::jthread server{[&context, socket = std::move(theirs)]() mutable {
      node::Connection{context, std::move(socket)}.serve();
    }};
    Client client{input, std::move(ours)};
    if (input.ConsumeIntegralInRange(0, 7) != 7) client.open();
    for (int steps = 0; steps < 40 && input.remaining_bytes() != 0; ++steps) client.step();
  }
  const MutexLock lock{rig.device.mutex};
  require(rig.device.handles.empty(), "a handle has outlived its connection");
}

}  // namespace
}  // namespace cscam::test

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::ptrdiff_t before = cscam::test::open_descriptors();
  FuzzedDataProvider input{data, size};
  cscam::test::serve_one_connection(input);
  cscam::test::require(cscam::test::open_descriptors() == before, "a descriptor has leaked");
  return 0;
}
