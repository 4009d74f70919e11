#include "preload/descriptors.hpp"

#include <poll.h>
#include <unistd.h>

#include <array>
#include <ctime>

#include "preload/call.hpp"
#include "preload/libc.hpp"
#include "preload/protocol.hpp"
#include "preload/streams.hpp"

namespace cscam::preload {
namespace {

std::optional<unsigned> number_of_peer(int descriptor) {
  // fstat() comes first, because a browser's sandbox may kill a process for getpeername().
  struct stat status {};
  if (real_fstat(descriptor, status) != 0 || !S_ISSOCK(status.st_mode)) return std::nullopt;
  sockaddr_un peer{};
  socklen_t size = sizeof peer;
  constexpr std::size_t digits = 3;
  if (system_call(SYS_getpeername, descriptor, &peer, &size) != 0 || peer.sun_family != AF_UNIX ||
      size < offsetof(sockaddr_un, sun_path) + socket_prefix.size() + digits || size > sizeof peer)
    return std::nullopt;
  std::string_view name{peer.sun_path, size - offsetof(sockaddr_un, sun_path)};
  if (!name.starts_with(socket_prefix) || !is_trusted_peer(descriptor)) return std::nullopt;
  name.remove_prefix(name.size() - digits);
  unsigned number = 0;
  for (const char digit : name) number = 10 * number + (digit - '0');
  return number % node_limit;
}

// The program that called exec() may have left a node open, as a shell does for `< /dev/video0`.
// One poll() finds the candidates, since the daemon has shut down its direction of each connection.
// A higher descriptor, or one that arrives over a socket, is recognised at its first V4L2 ioctl.
[[gnu::constructor]] void find_inherited_nodes() {
  const KeptErrno kept;
  std::array<pollfd, 256> descriptors{};
  for (std::size_t number = 0; number < descriptors.size(); ++number)
    descriptors[number] = {static_cast<int>(number), POLLRDHUP};
  timespec no_wait{};
  // poll() refuses more descriptors than RLIMIT_NOFILE allows.
  for (std::size_t count = descriptors.size(); count != 0; count /= 2) {
    if (system_call(SYS_ppoll, descriptors.data(), count, &no_wait, nullptr, 0) >= 0) break;
  }
  for (const pollfd& descriptor : descriptors) {
    if (descriptor.revents & POLLRDHUP) examine_descriptor(descriptor.fd);
  }
  if (!node_descriptors.contains(STDIN_FILENO)) return;
  if (FILE* const stream = stream_on_node(STDIN_FILENO, "r")) stdin = stream;
}

}  // namespace

constinit DescriptorSet node_descriptors;
constinit DescriptorSet entry_descriptors;

bool DescriptorSet::add(int descriptor) {
  const auto number = static_cast<unsigned>(descriptor);
  if (number >= capacity) return false;
  words_[number / 64] |= std::uint64_t{1} << (number % 64);
  for (unsigned end = end_; end <= number && !end_.compare_exchange_weak(end, number + 1);) {
  }
  return true;
}

void DescriptorSet::remove(int descriptor) {
  if (contains(descriptor)) words_[descriptor / 64] &= ~(std::uint64_t{1} << (descriptor % 64));
}

std::optional<unsigned> examine_descriptor(int descriptor) {
  const KeptErrno kept;
  std::optional<unsigned> number = number_of_peer(descriptor);
  if (!number && node_descriptors.contains(descriptor)) {
    node_descriptors.remove(descriptor);
    // Another thread may have opened a node with this number meanwhile.
    number = number_of_peer(descriptor);
  }
  if (number) node_descriptors.add(descriptor);
  return number;
}

int note_duplicate(int original, int duplicate) {
  for (DescriptorSet* const set : {&node_descriptors, &entry_descriptors}) {
    if (set->contains(original)) set->add(duplicate);
  }
  return duplicate;
}

}  // namespace cscam::preload
