#include "node/session.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <pthread.h>

#include <array>
#include <cstdlib>
#include <stdexcept>
#include <utility>

namespace cscam::node {

Session::Session(fuse_session* session, Descriptor device)
    : session_(session, fuse_session_destroy) {
  // A request can be withdrawn between poll() and read().
  fcntl(device.get(), F_SETFL, O_NONBLOCK);
  if (!session ||
      fuse_session_mount(session, fmt::format("/dev/fd/{}", device.get()).c_str()) != 0) {
    throw std::runtime_error("libfuse cannot start a session");
  }
  device.release();
}

Session::~Session() {
  stop();
  std::free(buffer_.mem);
}

void Session::greet() {
  pollfd state{descriptor()};
  if (serve_one() != Step::served || poll(&state, 1, 0) != 0) {
    throw std::runtime_error("the kernel refused the node: is its name in use?");
  }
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
  for (;;) {
    std::array watched{pollfd{descriptor(), POLLIN}, stop_.watch()};
    wait_for(watched);
    if (watched[1].revents) return Step::stopped;
    const int size = fuse_session_receive_buf(get(), &buffer_);
    if (size == -EAGAIN || size == -EINTR) continue;
    if (size <= 0) return Step::lost;
    busy_since_ = Clock::now();
    fuse_session_process_buf(get(), &buffer_);
    busy_since_ = Clock::time_point::max();
    return Step::served;
  }
}

bool Session::responsive() const {
  return busy_since_.load() > Clock::now() - std::chrono::seconds{5};
}

}  // namespace cscam::node
