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
#include <stdexcept>
#include <utility>

#include "node/fuse/passthrough.hpp"
#include "node/fuse/request.hpp"

namespace cscam::node {

namespace {

ssize_t send(int device, iovec* parts, int count, void* /*node*/) {
  amend_init_reply({parts, static_cast<std::size_t>(count)});
  return writev(device, parts, count);
}

/// The session that this thread reads for. libfuse passes its I/O hooks only the node.
thread_local Session* current_session = nullptr;

}  // namespace

// libfuse's read hook. The bytes after a write's headers go to the expected write target. If the
// request turns out to be something else, they are copied back into libfuse's buffer.
ssize_t Session::receive(int device, void* to, std::size_t size, void* /*node*/) {
  constexpr std::size_t header_size = sizeof(fuse_in_header) + sizeof(fuse_write_in);
  const std::span<std::uint8_t> target = current_session->next_write_.bytes.first(
      std::min(current_session->next_write_.bytes.size(), size - header_size));
  auto* const body = static_cast<std::uint8_t*>(to) + header_size;
  const std::array<iovec, 3> parts{{{to, header_size},
                                    {target.data(), target.size()},
                                    {body + target.size(), size - header_size - target.size()}}};
  const ssize_t count = readv(device, parts.data(), parts.size());
  if (count < 0) return count;
  v4l2::WriteTarget write_target = std::exchange(current_session->next_write_, {});
  const std::size_t data = std::max<std::size_t>(count, header_size) - header_size;
  if (static_cast<const fuse_in_header*>(to)->opcode == FUSE_WRITE && data <= target.size()) {
    current_session->current_write_ = std::move(write_target);
  } else {
    std::ranges::copy(target.first(std::min(data, target.size())), body);
  }
  return count;
}

std::span<const std::uint8_t> Session::write_data(const char* data, std::size_t size) const {
  return current_write_.frame ? current_write_.bytes.first(size) : bytes_at(data, size);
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

void Session::handle_init() {
  const Step step = serve_one();
  pollfd state{descriptor()};
  if (step != Step::served || poll(&state, 1, 0) != 0) {
    throw std::runtime_error("the kernel refused the node: is its name in use?");
  }
}

std::span<const std::uint8_t> Session::current_request() const {
  return bytes_at(buffer_.mem, buffer_.size);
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
  current_session = this;
  for (;;) {
    std::array watched{pollfd{descriptor(), POLLIN}, stop_.watch()};
    wait_for(watched);
    if (watched[1].revents) return Step::stopped;
    const int size = fuse_session_receive_buf(get(), &buffer_);
    if (size == -EAGAIN || size == -EINTR) continue;
    if (size <= 0) return Step::lost;
    busy_since_ = Clock::now();
    fuse_session_process_buf(get(), &buffer_);
    current_write_ = {};
    busy_since_ = Clock::time_point::max();
    return Step::served;
  }
}

bool Session::responsive() const {
  return busy_since_.load() > Clock::now() - std::chrono::seconds{5};
}

}  // namespace cscam::node
