#include "node/socket/open_and_close.hpp"

#include <sys/epoll.h>

#include <algorithm>
#include <array>
#include <chrono>

namespace cscam::node {

void OpenDelay::begin() {
  set(true);
}

void OpenDelay::end() {
  set(false);
}

void OpenDelay::set(bool active) {
  const MutexLock lock{mutex_};
  active_ = active;
  changed_.notify_all();
}

bool OpenDelay::wait(const std::stop_token& stop) {
  MutexLock lock{mutex_};
  return changed_.wait(lock.for_waiting(), stop,
                       [this]() CSCAM_REQUIRES(mutex_) { return !active_; });
}

PendingCloses::PendingCloses() : epoll_(epoll_create1(EPOLL_CLOEXEC)) {
  if (!epoll_) throw_errno("cannot make an epoll instance");
}

void PendingCloses::add(const Descriptor& connection) const {
  epoll_event closed{EPOLLRDHUP, {.fd = connection.get()}};
  epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, connection.get(), &closed);
}

void PendingCloses::remove(const Descriptor& connection) {
  const MutexLock lock{mutex_};
  epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, connection.get(), nullptr);
  removed_.notify_all();
}

void PendingCloses::wait(const Descriptor& own) {
  if (!must_wait(own)) return;
  MutexLock lock{mutex_};
  removed_.wait_for(lock.for_waiting(), std::chrono::seconds{1}, [&] { return !must_wait(own); });
}

bool PendingCloses::must_wait(const Descriptor& own) const {
  std::array<epoll_event, 64> closed;
  const int count = epoll_wait(epoll_.get(), closed.data(), closed.size(), 0);
  return count > 0 && std::none_of(closed.begin(), closed.begin() + count,
                                   [&](epoll_event event) { return event.data.fd == own.get(); });
}

}  // namespace cscam::node
