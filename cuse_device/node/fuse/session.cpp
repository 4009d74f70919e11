#include "node/fuse/session.hpp"

#include <fcntl.h>
#include <linux/fuse.h>
#include <poll.h>
#include <pthread.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdlib>
#include <cstring>
#include <stdexcept>
#include <utility>

#include "node/fuse/request.hpp"

namespace cscam::node {

namespace {

/// What the answer that this thread is making to INIT must ask for.
thread_local std::uint32_t wanted_extensions = 0;

ssize_t send(int device, iovec* parts, int count, void* /*node*/) {
  if (wanted_extensions != 0 && count == 2 && parts[1].iov_len == sizeof(fuse_init_out)) {
    auto& answer = *static_cast<fuse_init_out*>(parts[1].iov_base);
    answer.flags |= FUSE_INIT_EXT;
    answer.flags2 |= wanted_extensions;
    // From Linux 6.9 the next field is max_stack_depth. One allows passthrough to a plain file.
    constexpr std::uint32_t depth = 1;
    std::memcpy(
        reinterpret_cast<char*>(&answer) + offsetof(fuse_init_out, flags2) + sizeof answer.flags2,
        &depth, sizeof depth);
  }
  return writev(device, parts, count);
}

/// libfuse tells its hooks only of the node.
thread_local Session* receiver = nullptr;

}  // namespace

ssize_t Session::receive(int device, void* to, std::size_t size, void* /*node*/) {
  constexpr std::size_t head = sizeof(fuse_in_header) + sizeof(fuse_write_in);
  const std::span<std::uint8_t> room =
      receiver->expected_.bytes.first(std::min(receiver->expected_.bytes.size(), size - head));
  auto* const body = static_cast<std::uint8_t*>(to) + head;
  const std::array<iovec, 3> parts{
      {{to, head}, {room.data(), room.size()}, {body + room.size(), size - head - room.size()}}};
  const ssize_t count = readv(device, parts.data(), parts.size());
  if (count < 0) return count;
  v4l2::WriteTarget write_target = std::exchange(receiver->expected_, {});
  const std::size_t data = std::max<std::size_t>(count, head) - head;
  if (static_cast<const fuse_in_header*>(to)->opcode == FUSE_WRITE && data <= room.size()) {
    receiver->landed_ = std::move(write_target);
  } else {
    std::ranges::copy(room.first(std::min(data, room.size())), body);
  }
  return count;
}

std::span<const std::uint8_t> Session::written(const char* data, std::size_t size) const {
  return landed_.frame ? landed_.bytes.first(size) : bytes_at(data, size);
}

Session::Session(fuse_session* session, Descriptor device)
    : session_(session, fuse_session_destroy) {
  static constexpr fuse_custom_io io{.writev = send, .read = receive};
  // A request can be withdrawn between poll() and read().
  fcntl(device.get(), F_SETFL, O_NONBLOCK);
  if (!session || fuse_session_custom_io(session, &io, device.get()) != 0) {
    throw std::runtime_error("libfuse cannot start a session");
  }
  device.release();
}

Session::~Session() {
  stop();
  std::free(buffer_.mem);
}

std::uint32_t Session::greet(std::uint32_t extensions) {
  wanted_extensions = extensions;
  const Step step = serve_one();
  wanted_extensions = 0;
  pollfd state{descriptor()};
  if (step != Step::served || poll(&state, 1, 0) != 0) {
    throw std::runtime_error("the kernel refused the node: is its name in use?");
  }
  fuse_init_in offer{};
  std::memcpy(&offer, static_cast<const char*>(buffer_.mem) + sizeof(fuse_in_header),
              std::min(sizeof offer, buffer_.size - sizeof(fuse_in_header)));
  return offer.flags & FUSE_INIT_EXT ? offer.flags2 & extensions : 0;
}

void Session::start(const std::string& name, std::function<void()> on_lost) {
  thread_ = std::thread{[this, name, lost = std::move(on_lost)] {
    pthread_setname_np(pthread_self(), name.c_str());
    Step step = Step::served;
    while (step == Step::served) step = serve_one();
    if (step == Step::lost) lost();
  }};
}

void Session::stop() {
  if (!thread_.joinable()) return;
  stop_.signal();
  thread_.join();
}

Session::Step Session::serve_one() {
  receiver = this;
  for (;;) {
    std::array watched{pollfd{descriptor(), POLLIN}, stop_.watch()};
    wait_for(watched);
    if (watched[1].revents) return Step::stopped;
    const int size = fuse_session_receive_buf(get(), &buffer_);
    if (size == -EAGAIN || size == -EINTR) continue;
    if (size <= 0) return Step::lost;
    busy_since_ = Clock::now();
    fuse_session_process_buf(get(), &buffer_);
    landed_ = {};
    busy_since_ = Clock::time_point::max();
    return Step::served;
  }
}

bool Session::responsive() const {
  return busy_since_.load() > Clock::now() - std::chrono::seconds{5};
}

}  // namespace cscam::node
