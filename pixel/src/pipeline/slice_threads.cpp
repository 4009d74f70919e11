#include "cscam/pixel/slice_threads.hpp"

#include <condition_variable>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

namespace cscam::pixel {

struct SliceThreads::Implementation {
  /// The body of each helper thread.
  void help(std::size_t thread) {
    std::unique_lock lock(mutex);
    while (!stopping) {
      take_slices(thread, lock);
      finished.notify_one();
      begun.wait(lock, [this] { return stopping || taken < slices; });
    }
  }

  void take_slices(std::size_t thread, std::unique_lock<std::mutex>& lock) {
    while (taken < slices) {
      const std::size_t slice = taken++;
      lock.unlock();
      work(thread, slice);
      lock.lock();
      ++done;
    }
  }

  Work work;
  std::vector<std::thread> helpers;
  std::condition_variable begun;
  std::condition_variable finished;

  /// Guards the members after it.
  std::mutex mutex;
  std::size_t slices = 0;
  std::size_t taken = 0;
  std::size_t done = 0;
  bool stopping = false;
};

SliceThreads::SliceThreads(std::size_t threads, Work work)
    : implementation_(std::make_unique<Implementation>()) {
  Implementation& pool = *implementation_;
  pool.work = std::move(work);
  pool.helpers.reserve(threads);
  try {
    for (std::size_t thread = 1; thread < threads; ++thread) {
      pool.helpers.emplace_back(&Implementation::help, &pool, thread);
    }
  } catch (const std::system_error&) {
    return;
  }
}

SliceThreads::~SliceThreads() {
  Implementation& pool = *implementation_;
  {
    const std::lock_guard lock(pool.mutex);
    pool.stopping = true;
  }
  pool.begun.notify_all();
  for (std::thread& helper : pool.helpers) helper.join();
}

void SliceThreads::run(std::size_t slices) {
  Implementation& pool = *implementation_;
  std::unique_lock lock(pool.mutex);
  pool.slices = slices;
  pool.taken = 0;
  pool.done = 0;
  pool.begun.notify_all();
  pool.take_slices(0, lock);
  pool.finished.wait(lock, [&] { return pool.done == pool.slices; });
}

}  // namespace cscam::pixel
