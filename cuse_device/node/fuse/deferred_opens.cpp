#include "node/fuse/deferred_opens.hpp"

#include <chrono>
#include <utility>

#include "node/proc/procfs.hpp"

namespace cscam::node {

DeferredOpens::~DeferredOpens() {
  finish(ENODEV);
}

void DeferredOpens::begin() {
  const MutexLock lock{mutex_};
  thread_ = std::thread{[this] { answer_killed_clients(); }};
  deferring_ = true;
}

// After ESTALE the kernel repeats the lookup and the open, and the client does not notice.
void DeferredOpens::end() {
  finish(ESTALE);
}

bool DeferredOpens::take(Request& request) {
  const MutexLock lock{mutex_};
  if (deferring_) requests_.push_back(std::move(request));
  return deferring_;
}

void DeferredOpens::finish(int error) {
  {
    const MutexLock lock{mutex_};
    deferring_ = false;
    for (Request& request : requests_) request.reply_error(error);
    requests_.clear();
  }
  ended_.notify_one();
  if (thread_.joinable()) thread_.join();
}

// FUSE reports only a request's first signal, and apps do not expect EINTR from open(). So this
// asks /proc whether a signal is fatal.
void DeferredOpens::answer_killed_clients() {
  constexpr std::chrono::milliseconds interval{50};
  MutexLock lock{mutex_};
  const auto has_ended = [this]() CSCAM_REQUIRES(mutex_) { return !deferring_; };
  while (!ended_.wait_for(lock.for_waiting(), interval, has_ended)) {
    for (Request& request : requests_) {
      if (pending_signal(request.thread()) == PendingSignal::fatal) request.reply_error(EINTR);
    }
    requests_.remove_if([](const Request& request) { return request.get() == nullptr; });
  }
}

}  // namespace cscam::node
