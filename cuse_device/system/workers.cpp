#include "system/workers.hpp"

#include <algorithm>
#include <exception>
#include <utility>

namespace cscam {
namespace {

constexpr std::size_t most_idle = 8;

}  // namespace

Workers::~Workers() {
  {
    const MutexLock lock{mutex_};
    stopping_ = true;
  }
  posted_.notify_all();
  // No lock is needed: once `stopping_` is set, no thread changes `threads_` or `ended_`.
  for (std::thread& thread : threads_) thread.join();
  if (ended_.joinable()) ended_.join();
}

bool Workers::post(Job& job) {
  {
    const MutexLock lock{mutex_};
    if (queued_ >= idle_ && threads_.size() < limit_) {
      try {
        threads_.emplace_back([this] { work(); });
        ++idle_;
      } catch (const std::exception&) {
        return false;
      }
    }
    job.next_ = nullptr;
    if (first_) {
      last_->next_ = &job;
    } else {
      first_ = &job;
    }
    last_ = &job;
    ++queued_;
  }
  posted_.notify_one();
  return true;
}

void Workers::work() {
  MutexLock lock{mutex_};
  while (first_ || idle_ <= most_idle || stopping_) {
    while (!first_ && !stopping_) posted_.wait(lock.for_waiting());
    if (!first_) return;
    Job* job = std::exchange(first_, first_->next_);
    --queued_;
    --idle_;
    lock.unlock();
    job->run();
    lock.lock();
    ++idle_;
  }
  --idle_;
  const auto self = std::ranges::find(threads_, std::this_thread::get_id(), &std::thread::get_id);
  std::thread previous = std::exchange(ended_, std::move(*self));
  threads_.erase(self);
  lock.unlock();
  if (previous.joinable()) previous.join();
}

}  // namespace cscam
