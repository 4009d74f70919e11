#include "node/socket/groups.hpp"

#include <fmt/format.h>
#include <sys/random.h>
#include <sys/socket.h>

#include <cstdint>
#include <cstdlib>

namespace cscam::node {
namespace {

Descriptor new_socket() {
  Descriptor made{socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0)};
  if (!made) throw_errno("cannot make a socket");
  return made;
}

}  // namespace

std::string current_group() {
  const char* const group = secure_getenv(preload::group_variable);
  return group ? group : "";
}

// Containers can share a network namespace, so a process id would not be unique.
std::string new_group() {
  std::uint64_t random = 0;
  if (getrandom(&random, sizeof random, 0) != sizeof random)
    throw_errno("cannot get a random number");
  return fmt::format("{:016x}", random);
}

std::string group_of_id(uid_t user, std::string_view id) {
  return fmt::format("{}/id/{}", user, id);
}

Descriptor bind_socket(std::string_view group, unsigned number) {
  Descriptor bound = new_socket();
  const preload::SocketName name{group, number};
  if (bind(bound.get(), name.address(), name.size()) == 0) return bound;
  if (errno != EADDRINUSE) throw_errno("cannot bind a socket");
  return {};
}

bool is_listening(std::string_view group, unsigned number) {
  const preload::SocketName name{group, number};
  return connect(new_socket().get(), name.address(), name.size()) == 0 || errno == EAGAIN;
}

}  // namespace cscam::node
