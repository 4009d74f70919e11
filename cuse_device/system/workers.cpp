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
    const std::scoped_lock lock{mutex_};
    stopping_ = true;
  }
  posted_.notify_all();
  for (std::thread& thread : threads_) thread.join();
  if (ended_.joinable()) ended_.join();
}

bool Workers::post(Job& job) {
  {
    const std::scoped_lock lock{mutex_};
    if (queued_ >= idle_ && threads_.size() < limit_) {
      try {
        threads_.emplace_back([this] { work(); });
        ++idle_;
      } catch (const std::exception&) {
        return false;
      }
    }
    job.next_ = nullptr;
    (first_ ? last_->next_ : first_) = &job;
    last_ = &job;
    ++queued_;
  }
  posted_.notify_one();
  return true;
}

void Workers::work() {
  std::unique_lock lock{mutex_};
  while (first_ || idle_ <= most_idle || stopping_) {
    posted_.wait(lock, [this] { return first_ || stopping_; });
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
