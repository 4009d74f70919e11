#include "pipeline/slice_threads.hpp"

#include <system_error>

namespace cscam::pixel {

SliceThreads::SliceThreads(std::size_t members, Work work) : work_(std::move(work)) {
  helpers_.reserve(members - 1);
  try {
    for (std::size_t member = 1; member < members; ++member) {
      helpers_.emplace_back(&SliceThreads::help, this, member);
    }
  } catch (const std::system_error&) {
    return;
  }
}

SliceThreads::~SliceThreads() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  begun_.notify_all();
  for (std::thread& helper : helpers_) helper.join();
}

void SliceThreads::run(std::size_t parts) {
  std::unique_lock lock(mutex_);
  parts_ = parts;
  taken_ = 0;
  done_ = 0;
  begun_.notify_all();
  take_parts(0, lock);
  finished_.wait(lock, [this] { return done_ == parts_; });
}

void SliceThreads::help(std::size_t member) {
  std::unique_lock lock(mutex_);
  while (!stopping_) {
    take_parts(member, lock);
    finished_.notify_one();
    begun_.wait(lock, [this] { return stopping_ || taken_ < parts_; });
  }
}

void SliceThreads::take_parts(std::size_t member, std::unique_lock<std::mutex>& lock) {
  while (taken_ < parts_) {
    const std::size_t part = taken_++;
    lock.unlock();
    work_(member, part);
    lock.lock();
    ++done_;
  }
}

}  // namespace cscam::pixel
