#include "node/fuse/deferred_opens.hpp"

#include <chrono>
#include <utility>

#include "node/proc/procfs.hpp"

namespace cscam::node {

DeferredOpens::~DeferredOpens() {
  finish(ENODEV);
}

void DeferredOpens::begin() {
  const std::scoped_lock lock{mutex_};
  thread_ = std::thread{[this] { answer_killed_clients(); }};
  deferring_ = true;
}

// After ESTALE the kernel looks the path up and opens it once more, unseen by the client.
void DeferredOpens::end() {
  finish(ESTALE);
}

bool DeferredOpens::take(Request& request) {
  const std::scoped_lock lock{mutex_};
  if (deferring_) requests_.push_back(std::move(request));
  return deferring_;
}

void DeferredOpens::finish(int error) {
  {
    const std::scoped_lock lock{mutex_};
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
  std::unique_lock lock{mutex_};
  while (!ended_.wait_for(lock, interval, [this] { return !deferring_; })) {
    for (Request& request : requests_) {
      if (pending_signal(request.thread()) == PendingSignal::fatal) request.reply_error(EINTR);
    }
    requests_.remove_if([](const Request& request) { return request.get() == nullptr; });
  }
}

}  // namespace cscam::node
